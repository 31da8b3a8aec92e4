"""Gathers the results that a core's folder holds, and tells which still apply to it."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Generic, Self, TypeVar

from fis_hw.core_folder.read import CoreFolder
from fis_hw.errors import InputError
from fis_hw.files.documents import Document
from fis_hw.files.ledger import inside
from fis_hw.reports.simulations import SIMULATIONS, Simulation, Simulations, checksums
from fis_hw.rtl.devices import DEVICES, Device, device_named
from fis_hw.rtl.manifest import Manifest
from fis_hw.rtl.netlist.estimate import Estimate, estimate
from fis_hw.rtl.netlist.netlist import Netlist
from fis_hw.rtl.sizing import described_core
from fis_hw.scoring.saved import SCORES, Scores, checksum
from fis_hw.support.progress import log
from fis_hw.synthesis.design import Design
from fis_hw.synthesis.results import RESULTS, Synthesis

Result = TypeVar("Result")
Saved = TypeVar("Saved", bound=Document)


@dataclass(frozen=True)
class Dated(Generic[Result]):
    """A result is `current` if what it was about has not changed since."""

    result: Result
    current: bool


@dataclass(frozen=True)
class Hardware:
    """A core and its results. With a `fault` in the folder, there is no netlist or estimate."""

    manifest: Manifest
    device: Device
    checksums: dict[str, str]
    fault: str | None
    netlist: Netlist | None
    estimate: Estimate | None
    simulations: list[Dated[Simulation]]
    syntheses: list[Dated[Synthesis]]

    @classmethod
    def of(cls, core: CoreFolder) -> Self:
        manifest, device = core.manifest, device_named(core.manifest.device)
        # Without the folder's path, which must not get into the page.
        fault = replace(core, path=Path()).disagreement()
        netlist = None if fault else described_core(core.fixed, manifest).netlist
        languages = [hdl for hdl in ("verilog", "vhdl") if getattr(manifest, hdl)]
        designs = {hdl: Design.of(core, hdl).checksum for hdl in languages}
        simulated = checksums(core)
        return cls(
            manifest,
            device,
            designs,
            fault,
            netlist,
            estimate(netlist, device.family) if netlist else None,
            [Dated(run, run.sha256 == simulated[run.hdl]) for run in saved_simulations(core).runs],
            [Dated(each, each.hdl_sha256 == designs.get(each.hdl)) for each in _syntheses(core)],
        )


def saved_scores(core: CoreFolder) -> Dated[Scores] | None:
    scores = _load(Scores, core.path, SCORES)
    return Dated(scores, scores.sha256 == checksum(core.fixed)) if scores else None


def saved_simulations(core: CoreFolder) -> Simulations:
    return _load(Simulations, core.path, SIMULATIONS) or Simulations()


def _syntheses(core: CoreFolder) -> list[Synthesis]:
    names = (f"{RESULTS}/{device}-{hdl}.json" for device in DEVICES for hdl in ("verilog", "vhdl"))
    found = (_load(Synthesis, core.path, name) for name in names)
    return [each for each in found if each and each.device in DEVICES]


def _load(kind: type[Saved], folder: Path, name: str) -> Saved | None:
    """A damaged result counts as none, so that the others can still be shown."""
    if not (folder / name).is_file():
        return None
    try:
        return kind.load(inside(folder, name))
    except InputError as error:
        log.warning("%s\nIt is left out.", error)
        return None
