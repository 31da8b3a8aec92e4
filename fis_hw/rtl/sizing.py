"""Chooses a folding from what the user asked for, and builds that core."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain

from fis_hw.devices.catalogue import DEFAULT_DEVICE, Device, device_named
from fis_hw.errors import InputError
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.rtl.assembly import Core, build
from fis_hw.rtl.manifest import Manifest
from fis_hw.rtl.netlist.estimate import Estimate, estimate
from fis_hw.rtl.options import CoreOptions
from fis_hw.rtl.schedule.engine.schedule import engine_schedules
from fis_hw.rtl.schedule.interface import Schedule
from fis_hw.rtl.schedule.lanes.folding import foldings
from fis_hw.rtl.schedule.lanes.schedule import LaneSchedule, has_feedback
from fis_hw.support.progress import log

# A named device may be filled this far; routing gets hard beyond it, and the estimate is rough.
NAMED_SHARE = 0.8
# With no device named, the core leaves room for the design around it.
_DEFAULT_SHARE = 0.5
# Less arithmetic can need more routing, so this many of the slowest cores are built and compared.
_COMPARED = 3
# The limits of AMD's AXI DMA (PG021).
_WIDEST_DMA_WORD, _LONGEST_TRANSFER = 1024, (1 << 26) - 1


@dataclass(frozen=True)
class Option:
    """A core that can be built, with its clocks a sample. `luts` is a rough size, for free."""

    period: int
    luts: float
    core: Callable[[], Core]
    size: Callable[[Device], Estimate]


def options(
    fixed: FixedModel, name: str, device: Device, *, reloadable: bool, dma: int | None = None
) -> Iterator[Option]:
    """Fastest first, and none with more arithmetic than the one before."""
    graphs = fixed.rebuilt(reloadable=reloadable)
    graph, step = graphs.whole, graphs.step
    parameters = {node: i for i, node in enumerate(graphs.nodes)} if reloadable else None

    @cache
    def option(schedule: Schedule) -> Option:
        core = cache(partial(build, fixed, schedule, device, name, parameters, dma))
        size = cache(lambda on: estimate(core().netlist, on.family))
        return Option(schedule.period, schedule.luts, core, size)

    last: Option | None = None
    lanes: Iterable[LaneSchedule] = (
        LaneSchedule.of(fixed, graph, each, device.family) for each in foldings(graph, device)
    )
    if has_feedback(graph):
        lanes = sorted(lanes, key=lambda each: (each.period, each.luts))
    for schedule in lanes:
        if not last or (schedule.period > last.period and schedule.luts <= last.luts):
            dsps = schedule.folding.dsps
            yield (last := option(schedule))
    assert last
    # A recursion's step can run in a loop, unless more outputs follow the forecasts.
    loops = foldings(step, device, dsps) if step.feedback and graph is graphs.forecasts else ()
    slower: list[Schedule] = [
        LaneSchedule.of(fixed, step, each, device.family)
        for each in loops
        if each.luts <= last.luts
    ]
    slower += engine_schedules(
        lambda variant: variant.schedule(fixed, graphs, device.family, dsps),
        fixed,
        device.family.dsp_bits if dsps else None,
        lambda each: _rank(option(each), device),
    )
    later = (option(each) for each in slower if last.period < each.period)
    for each in sorted(later, key=lambda each: (each.period, _rank(each, device))):
        if last.period < each.period and _rank(each, device) < _rank(last, device):
            yield (last := each)


def _rank(option: Option, device: Device) -> tuple[bool, float]:
    size = option.size(device)
    return not size.fits(device), size.weight(device)


def sized_core(fixed: FixedModel, name: str, target: CoreOptions) -> Core:
    """The smallest core within the target's clocks a sample, or else the fastest that fits."""
    device = target.device or DEFAULT_DEVICE
    offered = options(fixed, name, device, reloadable=target.reloadable, dma=target.dma)
    if target.cycles:
        within, beyond = _cut_at(target.cycles, offered)
        chosen = _smallest(within, device)
        smaller = (each.core() for each in beyond if _rank(each, device) < _rank(chosen, device))
        core = replace(chosen.core(), next_smaller=cache(lambda: next(smaller, None)))
    else:
        core = _fastest_that_fits(offered, target).core()
    if target.dma:
        _check_for_dma(core.manifest)
    return replace(core, manifest=core.manifest.replace(clock_mhz=target.clock))


def _check_for_dma(core: Manifest) -> None:
    if (bits := max(core.s_axis_bits, core.m_axis_bits)) > _WIDEST_DMA_WORD:
        remedy = (
            "Use fewer inputs, or"
            if core.s_axis_bits == bits
            else "Raise --cycles, which gives more beats, or"
        )
        raise InputError(
            f"a DMA engine takes words of at most {_WIDEST_DMA_WORD} bits, and this core's have "
            f"{bits}.\n{remedy} leave out --dma."
        )
    if (size := max(core.transfer_bytes)) > _LONGEST_TRANSFER:
        raise InputError(
            f"a DMA transfer has at most {_LONGEST_TRANSFER:,} bytes, and these would have "
            f"{size:,}.\nLower --dma."
        )


def _cut_at(cycles: int, offered: Iterator[Option]) -> tuple[list[Option], Iterable[Option]]:
    """Those within so many clocks a sample, and the others, which are yet to be worked out."""
    within: list[Option] = []
    for option in offered:
        if option.period > cycles and not within:
            raise InputError(
                f"this model's feedback takes {option.period} clocks a sample.\n"
                "Allow that many with --cycles, or lower --rate."
            )
        if option.period > cycles:
            return within, chain([option], offered)
        within.append(option)
    return within, ()


def _smallest(offered: list[Option], device: Device) -> Option:
    slowest = offered[::-1][:_COMPARED]
    # The ports' widths follow from the cycles, and don't hang on an estimate.
    beats = slowest[0].core().manifest.beats
    alike = (option for option in slowest if option.core().manifest.beats == beats)
    return min(alike, key=lambda option: _rank(option, device))


def _fastest_that_fits(offered: Iterable[Option], target: CoreOptions) -> Option:
    device = target.device or DEFAULT_DEVICE
    share = NAMED_SHARE if target.device else _DEFAULT_SHARE
    for option in offered:
        if option.luts <= share * device.luts and option.size(device).fits(device, share):
            if not target.device and option.period > 1:
                log.info(
                    "Folded to %d clocks a sample, to leave half of an %s free. --rate, --cycles "
                    "or --device chooses otherwise.",
                    *(option.period, device.name),
                )
            break
    return option


def described_core(fixed: FixedModel, manifest: Manifest) -> Core:
    """The core that this version builds for a folder's clocks a sample."""
    device, reloadable = device_named(manifest.device), bool(manifest.registers)
    offered = options(fixed, manifest.top, device, reloadable=reloadable, dma=manifest.dma)
    return _cut_at(manifest.cycles_per_sample, offered)[0][-1].core()
