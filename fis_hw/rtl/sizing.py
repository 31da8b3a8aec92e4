"""Chooses a folding from what the user asked for, and builds that core."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import takewhile

from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.rtl.assembly import Core, build
from fis_hw.rtl.devices import DEFAULT_DEVICE, Device, device_named
from fis_hw.rtl.manifest import Manifest
from fis_hw.rtl.netlist.estimate import estimate
from fis_hw.rtl.schedule.folding import Folding, foldings
from fis_hw.support.progress import log

# A named device may be filled this far; routing gets hard beyond it, and the estimate is rough.
NAMED_SHARE = 0.8
# With no device named, the core leaves room for the design around it.
_DEFAULT_SHARE = 0.5


@dataclass(frozen=True)
class Target:
    cycles: int | None = None
    device: Device | None = None
    reloadable: bool = False


@dataclass(frozen=True)
class Option:
    """A core that can be built, with its clocks a sample."""

    period: int
    folding: Folding
    core: Callable[[], Core]


def options(fixed: FixedModel, name: str, device: Device, *, reloadable: bool) -> Iterator[Option]:
    """Fastest first, and none with more arithmetic than the one before it."""
    nodes = fixed.arithmetic.rebuild(reloadable=reloadable)
    step = fixed.arithmetic.graph_of(nodes)
    graph = fixed.whole(step)
    parameters = {node: i for i, node in enumerate(nodes)} if reloadable else None
    for folding in foldings(graph, device):
        core = cache(partial(build, fixed, graph, folding, device, name, parameters))
        yield (last := Option(folding.period, folding, core))
    for folding in foldings(step, device, last.folding.dsps) if step.feedback else ():
        if folding.luts <= last.folding.luts:
            core = cache(partial(build, fixed, step, folding, device, name, parameters))
            if (period := core().manifest.cycles_per_sample) > last.period:
                yield (last := Option(period, folding, core))


def sized_core(fixed: FixedModel, name: str, target: Target) -> Core:
    """The smallest core within the target's clocks a sample, or else the fastest that fits."""
    device = target.device or DEFAULT_DEVICE
    offered = options(fixed, name, device, reloadable=target.reloadable)
    if cycles := target.cycles:
        *_, option = takewhile(lambda each: each.period <= cycles, offered)
        return option.core()
    share = NAMED_SHARE if target.device else _DEFAULT_SHARE
    for option in offered:
        if option.folding.luts <= share * device.luts and estimate(
            option.core().netlist, device.family
        ).fits(device, share):
            if not target.device and option.period > 1:
                log.info(
                    "Folded to %d clocks a sample, to leave half of an %s free. --cycles or "
                    "--device chooses otherwise.",
                    *(option.period, device.name),
                )
            break
    return option.core()


def described_core(fixed: FixedModel, manifest: Manifest) -> Core:
    """The core from which a folder's HDL came, built again."""
    device = device_named(manifest.device)
    target = Target(manifest.cycles_per_sample, device, reloadable=bool(manifest.registers))
    return sized_core(fixed, manifest.top, target)
