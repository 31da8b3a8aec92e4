"""Gathers the results that a core's folder holds, and tells which still apply to it."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Generic, Self, TypeVar

from fis_hw.core_folder.names import SCORES, SYNTHESES
from fis_hw.core_folder.read import CoreFolder
from fis_hw.devices.catalogue import DEVICES, Device, device_named
from fis_hw.files.documents import checksum
from fis_hw.rtl.manifest import Manifest
from fis_hw.rtl.netlist.estimate import Estimate, estimate
from fis_hw.rtl.netlist.netlist import Netlist
from fis_hw.rtl.sizing import described_core
from fis_hw.scoring.saved import Scores
from fis_hw.support.options import HDL
from fis_hw.synthesis.design import Design
from fis_hw.synthesis.results import Synthesis
from fis_hw.verification.saved import Simulation, checksums, saved_simulations

Result = TypeVar("Result")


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
    def of(cls, core: CoreFolder, netlist: Netlist | None = None) -> Self:
        manifest, device = core.manifest, device_named(core.manifest.device)
        # Without the folder's path, which must not get into the page.
        fault = replace(core, path=Path()).disagreement()
        netlist = None if fault else netlist or described_core(core.fixed, manifest).netlist
        designs = {hdl: Design.of(core, hdl).checksum for hdl in manifest.languages}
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
    scores = core.saved(Scores, SCORES)
    return Dated(scores, scores.sha256 == checksum(core.fixed)) if scores else None


def _syntheses(core: CoreFolder) -> list[Synthesis]:
    names = (f"{SYNTHESES}/{device}-{hdl}.json" for device in DEVICES for hdl in HDL.names)
    found = (core.saved(Synthesis, name) for name in names)
    return [each for each in found if each and each.device in DEVICES]
