"""Reads a core's manifest and vectors."""

import json
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

MANIFEST = "manifest.json"
VECTORS = "sim/vectors.json"
FORMAT = 1


@dataclass(frozen=True)
class Field:
    """A value inside a tdata word."""

    name: str
    bits: int
    signed: bool
    scale: float
    offset: float
    lsb: int
    beat: int = 0

    def code(self, word: int) -> int:
        raw = (word >> self.lsb) & ((1 << self.bits) - 1)
        return raw - (1 << self.bits) if self.signed and raw >> (self.bits - 1) else raw

    def describe(self, word: int) -> str:
        code = self.code(word)
        return f"{code * self.scale + self.offset:.10g} (code {code})"

    @property
    def label(self) -> str:
        return self.name if self.name.isprintable() else repr(self.name)


@dataclass(frozen=True)
class Core:
    """What the manifest states."""

    top: str
    verilog: list[str]
    vhdl: list[str]
    registers: str | None
    history: int
    latency: int
    cycles_per_sample: int
    beats: int
    s_axis_bits: int
    m_axis_bits: int
    dma: int | None
    inputs: list[Field]
    outputs: list[Field]

    @classmethod
    def load(cls, folder: Path) -> Self:
        manifest = _read(folder / MANIFEST)
        manifest = {"registers": None, "dma": None} | manifest
        for side in ("inputs", "outputs"):
            manifest[side] = [
                Field(**{key.name: field[key.name] for key in fields(Field) if key.name in field})
                for field in manifest[side]
            ]
        return cls(**{field.name: manifest[field.name] for field in fields(cls)})


@dataclass(frozen=True)
class Scenario:
    """A reset, the samples that follow it, and the forecasts that they must give."""

    name: str
    reset_clocks: int
    stalls: str
    cut_after_beats: int | None
    s_axis_tdata: list[int]
    s_axis_tlast: list[int]
    within_tolerance: bool
    m_axis_tdata: list[int]
    m_axis_tuser: list[int]
    float_codes: list[float]

    @property
    def beats_to_take(self) -> int:
        return len(self.m_axis_tdata) if self.cut_after_beats is None else self.cut_after_beats


@dataclass(frozen=True)
class Vectors:
    """The stimuli and their answers. `tolerance` is a share of each output's range, and `ranges`
    gives those in codes.
    """

    tolerance: float
    ranges: list[float]
    scenarios: list[Scenario]

    @classmethod
    def load(cls, folder: Path) -> Self:
        content = _read(folder / VECTORS)
        for scenario in content["scenarios"]:
            scenario.update(scenario.pop("expected"))
            for port in ("s_axis_tdata", "m_axis_tdata"):
                scenario[port] = [int(word, 16) for word in scenario[port]]
        scenarios = [Scenario(**scenario) for scenario in content["scenarios"]]
        return cls(content["tolerance"], content["ranges"], scenarios)

    def forecast_count(self, core: Core) -> int:
        """How many forecasts a whole run compares."""
        return sum(scenario.beats_to_take // core.beats for scenario in self.scenarios)


def _read(path: Path) -> dict[str, Any]:
    content: dict[str, Any] = json.loads(path.read_bytes())
    if content["format"] != FORMAT:
        raise ValueError(f"{path} has format {content['format']}, not {FORMAT}")
    return content
