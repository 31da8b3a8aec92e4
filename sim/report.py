"""What one simulation found."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

REPORT = "report.json"
PROGRESS = "progress.txt"
# The variable that tells the bench, inside its simulator, where to write those two.
RESULTS_VARIABLE = "BENCH_RESULTS"
WAVES = {"icarus": "icarus.fst", "ghdl": "ghdl.ghw", "verilator": "verilator.vcd"}


def results_folder(core_folder: Path, simulator: str) -> Path:
    """Where a simulation leaves its report, its logs and its waveform."""
    return core_folder / "sim_build" / simulator


@dataclass
class Report:
    """A simulation's result. `error_measured` is the largest error against the float model, as a
    share of the range.
    """

    samples: int = 0
    mismatches: int = 0
    error_measured: float | None = None
    faults: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return self.samples > 0 and not self.mismatches and not self.faults

    def save(self, folder: Path) -> None:
        (folder / REPORT).write_text(json.dumps(asdict(self)))

    @classmethod
    def load(cls, folder: Path) -> Self:
        return cls(**json.loads((folder / REPORT).read_text()))
