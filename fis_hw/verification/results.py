"""What verify found, for a program and for a person."""

from dataclasses import dataclass, field
from textwrap import indent
from typing import Any

from fis_hw.verification.simulators import LANGUAGE_NAMES


@dataclass(frozen=True)
class Run:
    """One simulation. `error_measured` is against the float model, as a share of the range."""

    simulator: str
    hdl: str
    samples: int
    mismatches: int
    error_measured: float | None
    faults: tuple[str, ...]
    waveform: str | None = None
    # The stimulus, where this is a run of the batch harness.
    batch: str | None = None
    # Which plain bench, where this is one.
    check: str | None = None

    @property
    def passed(self) -> bool:
        return self.samples > 0 and not self.mismatches and not self.faults

    def __str__(self) -> str:
        matched = f"{self.samples - self.mismatches:,} of {self.samples:,} samples matched"
        outcome = f"{matched} bit for bit" if self.samples else "no sample was compared"
        details = [*self.faults, *([f"Waveform: {self.waveform}"] if self.waveform else [])]
        batch = f", batch of {self.batch}" if self.batch else f", {self.check}" * bool(self.check)
        lines = [f"{LANGUAGE_NAMES[self.hdl]} in {self.simulator}{batch}: {outcome}."]
        return "\n".join(lines + [indent(detail, "  ") for detail in details])


@dataclass(frozen=True)
class Verification:
    """The result of `verify`. `runs` are of the stream ports, and `checks` of the plain benches and
    the C model.

    `faults` are those of the folder itself, and `not_simulated` lists files.
    """

    tolerance: float
    runs: tuple[Run, ...] = ()
    faults: tuple[str, ...] = ()
    not_simulated: tuple[str, ...] = ()
    checks: tuple[Run, ...] = ()
    _advice: tuple[str, ...] = field(default=(), repr=False)
    _has_jumps: bool = field(default=False, repr=False)

    @property
    def passed(self) -> bool:
        everything = (*self.runs, *self.checks)
        return bool(self.runs) and not self.faults and all(run.passed for run in everything)

    @property
    def error_measured(self) -> float | None:
        errors = [run.error_measured for run in self.runs if run.error_measured is not None]
        return max(errors, default=None)

    def to_dict(self) -> dict[str, Any]:
        return {
            "passed": self.passed,
            "runs": [vars(run) | {"faults": list(run.faults)} for run in self.runs],
            "checks": [vars(run) | {"faults": list(run.faults)} for run in self.checks],
            "tolerance": self.tolerance,
            "error_measured": self.error_measured,
            "faults": list(self.faults),
            "not_simulated": list(self.not_simulated),
        }

    def __str__(self) -> str:
        lines = [*self.faults, *map(str, self.runs), *map(str, self.checks)]
        if self.error_measured is not None:
            lines.append(
                f"Largest error against the float model: {100 * self.error_measured:.3g}% "
                f"of the range (tolerance {100 * self.tolerance:g}%)."
            )
            if self._has_jumps:
                lines.append("Where the output jumps, that is the distance from the jump's sides.")
        if not self.passed:
            verdict = "Verification FAILED."
        elif self.not_simulated:
            verdict = "What was simulated passed."
        else:
            verdict = "Verification passed."
        return "\n".join([*lines, *self._advice, verdict])
