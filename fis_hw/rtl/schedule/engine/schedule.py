"""The schedules of one engine: a program for each variant of its hardware."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from fis_hw.devices.catalogue import Device, FpgaFamily
from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.rtl.axi.reloading import Reloader
from fis_hw.rtl.netlist.netlist import Netlist
from fis_hw.rtl.schedule.engine.listing import Listing
from fis_hw.rtl.schedule.engine.program import Program
from fis_hw.rtl.schedule.engine.scalars import Factors
from fis_hw.rtl.schedule.engine.unit import Engine
from fis_hw.rtl.schedule.history import History
from fis_hw.rtl.schedule.routing import Origin
from fis_hw.rtl.schedule.sequencer import DECODER_ROWS, Sequencer

# An instruction takes about this many bits of the program's memory.
_INSTRUCTION_BITS = 30
_FACTORS_IN_ADDERS = (9, 5)


@dataclass(frozen=True)
class EngineSchedule:
    """A `Schedule`. If `is_decoded`, controls that repeat stand in a short ROM of their own."""

    program: Program
    family: FpgaFamily
    is_decoded: bool = False
    luts = 0.0

    @property
    def graph(self) -> Graph:
        return self.program.graph

    @property
    def period(self) -> int:
        return self.program.period

    @property
    def beats(self) -> int:
        return self.graph.result.axis.size

    def listing(self) -> Listing:
        return Listing(self.program)

    def sequencers(self, netlist: Netlist) -> list[Sequencer]:
        return [Sequencer(netlist, self.period)]

    def build(
        self, sequencers: Sequence[Sequencer], history: History, reloader: Reloader | None
    ) -> tuple[Sequence[Origin], Origin]:
        engine = Engine(
            self.program,
            sequencers[0],
            history,
            family=self.family,
            is_decoded=self.is_decoded,
            parameters=reloader.pool if reloader else None,
        )
        return engine.results, engine.clipped


def engine_schedules(graph: Graph, device: Device, most_dsps: int) -> Iterator[EngineSchedule]:
    """Every variant whose program the device could hold. Their sizes then choose among them."""
    family, dsp = device.family, device.family.dsp_bits
    rows, bits = family.block_shapes[0]
    longest = device.block_rams * rows * bits // _INSTRUCTION_BITS
    products = (node for node in graph.used if node.op in ("multiply", "square", "table"))
    if sum(graph.live[node].sum() for node in products) > longest:
        return
    narrower: list[Factors] = [(None, dsp), (dsp, dsp)]
    if not most_dsps:
        narrower = [(None, limit) for limit in _FACTORS_IN_ADDERS]
    variants = [(factors, 0) for factors in [(None, None), *narrower]]
    # Shifts made of products spare the multiplexer that would choose among them.
    variants += [((dsp, dsp), dsp - 1)] * bool(most_dsps)
    seen = set()
    for factors, limb in variants:
        program = Program(graph, family, factors, most_dsps, limb)
        if program.period <= longest and (key := (program.period, program.factors)) not in seen:
            seen.add(key)
            yield EngineSchedule(program, family)
            # A decoder as long as the program could save nothing.
            if program.period > DECODER_ROWS:
                yield EngineSchedule(program, family, is_decoded=True)
