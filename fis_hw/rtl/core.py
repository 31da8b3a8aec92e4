"""Chooses a folding from what the user asked for, and builds that core."""

from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from fis_hw.files.atomic import PathLike
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.progress import log
from fis_hw.rtl.assembly import Core, build
from fis_hw.rtl.component import Forecaster
from fis_hw.rtl.devices import DEFAULT_DEVICE, Device, device_named
from fis_hw.rtl.estimate import estimate
from fis_hw.rtl.folder import FIXED
from fis_hw.rtl.folding import foldings
from fis_hw.rtl.manifest import MANIFEST, Manifest

# A named device may be filled this far; routing gets hard beyond it, and the estimate is rough.
_NAMED_SHARE = 0.8
# With no device named, the core leaves room for the design around it.
_DEFAULT_SHARE = 0.4


@dataclass(frozen=True)
class Target:
    cycles: int | None = None
    device: Device | None = None


def sized_core(fixed: FixedModel, name: str, target: Target) -> Core:
    """The smallest core within the target's clocks a sample, or else the fastest that fits."""
    device, graph = target.device or DEFAULT_DEVICE, fixed.graph
    if cycles := target.cycles:
        *_, folding = takewhile(lambda each: each.period <= cycles, foldings(graph, device))
        return build(fixed, graph, folding, device, name)
    share = _NAMED_SHARE if target.device else _DEFAULT_SHARE
    options = list(foldings(graph, device))
    for folding in options:
        if folding.luts <= share * device.luts or folding is options[-1]:
            core = build(fixed, graph, folding, device, name)
            if estimate(core.netlist, device.family).share(device) <= share:
                break
    if not target.device and folding.period > 1:
        log.info(
            "Folded to %d clocks a sample, to take under %d%% of an %s. --cycles or --device "
            "chooses otherwise.",
            *(folding.period, 100 * share, device.name),
        )
    return core


def rebuild(folder: PathLike) -> Forecaster:
    """The Amaranth component from which a folder's Verilog came."""
    manifest = Manifest.load(Path(folder) / MANIFEST)
    target = Target(manifest.cycles_per_sample, device_named(manifest.device))
    return Forecaster(sized_core(FixedModel.load(Path(folder) / FIXED), manifest.top, target))
