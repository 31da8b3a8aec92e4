"""What synthesis measured, as a core's folder keeps it in synth/DEVICE-HDL.json."""

import json
from typing import Any, ClassVar, Literal

from pydantic import Field

from fis_hw.devices.catalogue import device_named
from fis_hw.files.documents import Document, Record
from fis_hw.synthesis.design import Language
from fis_hw.synthesis.flows import RESOURCES


class CriticalPath(Record):
    start: str
    end: str
    logic_ns: float
    routing_ns: float


class Synthesis(Document):
    """The figures include `harness_cells`, each a logic cell with its flip-flop. The clock rate is
    None unless the design was routed. `problem` says why it doesn't fit, and what would help.
    """

    noun: ClassVar[str] = "synthesis result"
    kind: Literal["fis-hw synthesis"] = "fis-hw synthesis"
    format: Literal[1] = 1
    device: str
    hdl: Language
    hdl_sha256: str = Field(pattern="^[0-9a-f]{64}$")
    seed: int | None
    tools: dict[str, str | None]
    fits: bool
    routed: bool
    luts: int = Field(ge=0)
    flip_flops: int = Field(ge=0)
    dsps: int = Field(ge=0)
    block_rams: int = Field(ge=0)
    harness_cells: int = Field(ge=0)
    fmax_mhz: float | None = Field(gt=0)
    samples_per_second: float | None = Field(gt=0)
    critical_path: CriticalPath | None
    notes: tuple[str, ...]
    problem: str | None

    def to_dict(self) -> dict[str, Any]:
        return dict(json.loads(self.to_json()))

    def __str__(self) -> str:
        device = device_named(self.device)
        tools = ", ".join(f"{name} {version or ''}".strip() for name, version in self.tools.items())
        state = "doesn't fit" if not self.fits else "routed" if self.routed else "not routed"
        lines = [f"{self.device}, from the {self.hdl}: {state} ({tools})"]
        for resource, label in RESOURCES.items():
            used, available = getattr(self, resource), getattr(device, resource)
            share = f"{used / available:5.0%}" if available else ""
            lines.append(f"  {label:<12}{used:>7,} of {available:>7,} {share}".rstrip())
        if self.fmax_mhz and self.samples_per_second:
            lines.append(
                f"{self.fmax_mhz:.1f} MHz, {self.samples_per_second:,.0f} samples a second"
            )
        if path := self.critical_path:
            lines.append(
                f"Critical path: {path.logic_ns:.1f} ns of logic, {path.routing_ns:.1f} of routing"
                f"\n  from {path.start}\n  to   {path.end}"
            )
        return "\n".join([*lines, *self.notes])
