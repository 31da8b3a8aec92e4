"""The schedules of one engine: a program for each variant of its hardware."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from fis_hw.devices.catalogue import FpgaFamily
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.fixedpoint.graph.stored import Graphs
from fis_hw.rtl.axi.reloading import Reloader
from fis_hw.rtl.netlist.netlist import Netlist
from fis_hw.rtl.schedule.engine.assignments import Assignments
from fis_hw.rtl.schedule.engine.listing import Listing
from fis_hw.rtl.schedule.engine.loops import Loops
from fis_hw.rtl.schedule.engine.program import Program
from fis_hw.rtl.schedule.engine.unit import Engine
from fis_hw.rtl.schedule.engine.vectors import Algebra, Factors
from fis_hw.rtl.schedule.history import History
from fis_hw.rtl.schedule.routing import Origin
from fis_hw.rtl.schedule.sequencer import Sequencer

_FACTORS_IN_ADDERS = (9, 5)
# A longer history is always in a ring.
_MOST_SHIFTED = 256


@dataclass(frozen=True, eq=False)
class EngineSchedule:
    """A `Schedule`."""

    graphs: Graphs
    program: Program
    family: FpgaFamily
    luts = 0.0

    @property
    def graph(self) -> Graph:
        return self.graphs.whole

    @property
    def period(self) -> int:
        return self.program.period

    @property
    def beats(self) -> int:
        return self.graph.result.axis.size

    def listing(self) -> Listing:
        return Listing(self.program, self.graphs)

    def sequencers(self, netlist: Netlist) -> list[Sequencer]:
        return [Sequencer(netlist, self.period)]

    def build(
        self, sequencers: Sequence[Sequencer], history: History, reloader: Reloader | None
    ) -> tuple[Sequence[Origin], Origin]:
        pool = reloader.pool if reloader else None
        engine = Engine(self.listing(), sequencers[0], history, self.family, pool)
        return engine.results, engine.clipped


class Variant(NamedTuple):
    """A choice of hardware. The default is the fastest."""

    factors: Factors = (None, None)
    has_bypass: bool = True
    interpolates: bool = False
    has_ring: bool = True
    shifts_totals: bool = True
    word_bits: int | None = None

    def schedule(
        self, fixed: FixedModel, graphs: Graphs, family: FpgaFamily, most_dsps: int
    ) -> EngineSchedule:
        algebra = Algebra(self.factors, interpolates=self.interpolates)
        work = Assignments(fixed, graphs, algebra, ring=self.has_ring)
        loops = Loops(work, shifts_totals=self.shifts_totals, word_bits=self.word_bits)
        program = Program(work, loops.blocks, family, most_dsps, has_bypass=self.has_bypass)
        return EngineSchedule(graphs, program, family)


def engine_schedules(
    planned: Callable[[Variant], EngineSchedule],
    fixed: FixedModel,
    dsp_bits: int | None,
    size: Callable[[EngineSchedule], Any],
) -> Iterator[EngineSchedule]:
    """The fastest first. Each change that costs clocks is then tried on the smallest so far.

    `dsp_bits` is None where there are no DSP blocks.
    """
    narrower: list[dict[str, Any]] = [{"factors": (None, bits)} for bits in _FACTORS_IN_ADDERS]
    if dsp_bits:
        narrower = [
            {"factors": (dsp_bits, None)},
            {"factors": (dsp_bits, dsp_bits), "has_bypass": True},
            {"factors": (dsp_bits, dsp_bits), "has_bypass": False, "word_bits": dsp_bits},
        ]
    changes = [
        *[{"has_bypass": False}] * bool(dsp_bits),
        {"interpolates": True},
        *[{"has_ring": False}] * (1 < fixed.history <= _MOST_SHIFTED // len(fixed.inputs)),
        *narrower,
        {"shifts_totals": False},
    ]
    yield (smallest := planned(best := Variant()))
    for change in changes:
        tried = planned(variant := best._replace(**change))
        if (
            tried.period != smallest.period
            or tried.program.multiplier != smallest.program.multiplier
        ):
            yield tried
            if size(tried) < size(smallest):
                best, smallest = variant, tried
