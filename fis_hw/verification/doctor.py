"""The tools on this machine."""

import platform
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from importlib.metadata import version
from typing import Any

from fis_hw.sim.tools import C_COMPILER, LANGUAGES, NEEDS, Tool, lacking
from fis_hw.verification.simulators import AMARANTH, LANGUAGE_NAMES

_PACKAGES = ("fis-hw", "amaranth", "cocotb", "cocotbext-axi", "numba", "numpy")


@dataclass(frozen=True)
class FoundTool:
    """`install` is the command that gets the tool on Debian or Ubuntu."""

    name: str
    found: bool
    version: str | None
    path: str | None
    install: str

    def __str__(self) -> str:
        if not self.found:
            return f"{self.name:<16}{'missing':<9}get it with: {self.install}"
        return f"{self.name:<16}{self.version or 'found':<9}{self.path}"


@dataclass(frozen=True)
class Diagnosis:
    """`simulators` are the values that `--sim` can take here."""

    versions: dict[str, str]
    tools: tuple[FoundTool, ...]
    simulators: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "versions": self.versions,
            "tools": [asdict(tool) for tool in self.tools],
            "simulators": list(self.simulators),
        }

    def __str__(self) -> str:
        lines = [", ".join(f"{name} {number}" for name, number in self.versions.items()), ""]
        lines += [*map(str, self.tools), ""]
        for language in dict.fromkeys(LANGUAGES.values()):
            ready = [name for name in self.simulators if LANGUAGES.get(name) == language]
            state = f"can be simulated with {' or '.join(ready)}" if ready else "can't be simulated"
            lines.append(f"{LANGUAGE_NAMES[language]} {state}.")
        if self.simulators == (AMARANTH,):
            lines.append("verify falls back on Amaranth's simulator, which reads no HDL file.")
        return "\n".join(lines)


def diagnose(other_tools: Iterable[Tool] = ()) -> Diagnosis:
    tools = [*dict.fromkeys(tool for needs in NEEDS.values() for tool in needs), C_COMPILER]
    tools += other_tools
    paths = {tool: tool.locate() for tool in tools}
    return Diagnosis(
        {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES},
        tuple(FoundTool(t.name, bool(p), t.version(), p, t.install) for t, p in paths.items()),
        (*(name for name in LANGUAGES if not lacking(name)), AMARANTH),
    )
