"""What `verify` found, as a core's folder keeps it. Each simulation knows what it was about."""

import re
from collections.abc import Sequence
from typing import ClassVar, Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt

from fis_hw.core_folder.names import SIMULATIONS, c_files
from fis_hw.core_folder.read import CoreFolder
from fis_hw.files.documents import Document, Record, checksum
from fis_hw.verification.results import Run
from fis_hw.verification.simulators import AMARANTH

# A simulator's messages name scratch folders, which differ from run to run.
_FOLDERS = re.compile(r"""(?<![\w.)\]])(?:[A-Za-z]:)?[/\\](?:[^\s/\\:"']+[/\\])+""")


class Simulation(Record):
    """A saved run. `sha256` covers the fixed-point model, the manifest and the HDL that was
    simulated.
    """

    sha256: str = Field(pattern="^[0-9a-f]{64}$")
    simulator: str
    hdl: Literal["verilog", "vhdl", "amaranth", "c"]
    batch: str | None
    check: str | None = None
    passed: bool
    samples: NonNegativeInt
    mismatches: NonNegativeInt
    error_measured: NonNegativeFloat | None
    faults: tuple[str, ...]


class Simulations(Document):
    noun: ClassVar[str] = "list of simulations"
    kind: Literal["fis-hw simulations"] = "fis-hw simulations"
    format: Literal[1] = 1
    runs: tuple[Simulation, ...] = ()

    def updated(self, core: CoreFolder, runs: Sequence[Run]) -> "Simulations":
        """New runs replace older ones of the same kind, and those that are out of date."""
        sums = checksums(core)
        fresh = [_recorded(run, sums[run.hdl]) for run in runs]
        outcomes = {(run.simulator, run.batch, run.check): run for run in fresh}

        def still_counts(old: Simulation) -> bool:
            if old.sha256 != sums[old.hdl]:
                return all(run.hdl != old.hdl for run in fresh)
            new = outcomes.get((old.simulator, old.batch, old.check))
            # Passing on other stimuli doesn't undo a wrong answer from the same files.
            return new is None or (old.mismatches > 0 and not new.mismatches)

        kept = [*filter(still_counts, self.runs), *fresh]
        return Simulations(
            runs=tuple(
                sorted(kept, key=lambda r: (r.hdl, r.simulator, r.batch or "", r.check or ""))
            )
        )


def saved_simulations(core: CoreFolder) -> Simulations:
    return core.saved(Simulations, SIMULATIONS) or Simulations()


def keep_simulations(core: CoreFolder, runs: Sequence[Run]) -> None:
    if runs:
        core.keep(SIMULATIONS, saved_simulations(core).updated(core, runs).to_json())


def checksums(core: CoreFolder) -> dict[str, str]:
    """By language, the checksum that a simulation of the folder as it stands would have."""
    files = {"verilog": core.manifest.verilog, "vhdl": core.manifest.vhdl, AMARANTH: ()}
    sources = {hdl: b"".join(core.hdl[name] for name in names) for hdl, names in files.items()}
    sources["c"] = b"".join(core.extras.get(name, b"") for name in c_files(core.manifest.top))
    return {hdl: checksum(core.fixed, core.manifest, sources=each) for hdl, each in sources.items()}


def _recorded(run: Run, sha256: str) -> Simulation:
    found = {name: getattr(run, name) for name in Simulation.model_fields if name != "sha256"}
    faults = [_FOLDERS.sub("", fault) for fault in run.faults]
    return Simulation.model_validate(found | {"sha256": sha256, "faults": faults})
