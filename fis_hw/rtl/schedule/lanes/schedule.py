"""The schedules on lanes: each folding, at the shortest period that its feedback allows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

from fis_hw.devices.catalogue import FpgaFamily
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.rtl.axi.reloading import Reloader
from fis_hw.rtl.axi.streams import FLOW, input_fields, intake
from fis_hw.rtl.netlist.netlist import Netlist
from fis_hw.rtl.schedule.history import History, taps_of
from fis_hw.rtl.schedule.lanes.datapath import Datapath
from fis_hw.rtl.schedule.lanes.folding import Folding
from fis_hw.rtl.schedule.lanes.recursion import Loop
from fis_hw.rtl.schedule.lanes.states import States, is_pipelined
from fis_hw.rtl.schedule.routing import Origin
from fis_hw.rtl.schedule.sequencer import Sequencer

Outputs = tuple[Sequence[Origin], Origin]


def has_feedback(graph: Graph) -> bool:
    """Whether a loop through the pipeline bounds the initiation interval."""
    return bool(graph.feedback) or any(map(is_pipelined, graph.blocks))


@dataclass(frozen=True, eq=False)
class LaneSchedule:
    """A `Schedule`. A graph that is one step of a recursion runs once for each forecast."""

    fixed: FixedModel
    graph: Graph
    folding: Folding
    family: FpgaFamily

    @classmethod
    def of(cls, fixed: FixedModel, graph: Graph, folding: Folding, family: FpgaFamily) -> Self:
        """The folding, with its period raised to the latency of its longest feedback loop."""
        schedule = cls(fixed, graph, folding, family)
        # A longer period may route values otherwise, which changes that latency.
        while has_feedback(graph) and (least := schedule._loop_latency()) > schedule.folding.period:
            schedule = replace(schedule, folding=replace(folding, period=least))
        return schedule

    @property
    def period(self) -> int:
        return self.folding.period * (self.beats if self.graph.feedback else 1)

    @property
    def beats(self) -> int:
        return len(self.fixed.outputs) if self.graph.feedback else self.folding.beats

    @property
    def luts(self) -> float:
        return self.folding.luts

    def listing(self) -> None:
        return None

    def sequencers(self, netlist: Netlist) -> list[Sequencer]:
        whole = Sequencer(netlist, self.period)
        if self.graph.feedback:
            return [whole, Sequencer(netlist, self.folding.period, "step_")]
        return [whole]

    def build(
        self, sequencers: Sequence[Sequencer], history: History, reloader: Reloader | None
    ) -> Outputs:
        return self._laid_out(sequencers, history, reloader)[1]()

    def _loop_latency(self) -> int:
        netlist, inputs = Netlist(FLOW), input_fields(self.fixed.inputs)
        history = intake(netlist, inputs, self.fixed.history, self.graph.warmups, None).history
        sequencers = self.sequencers(netlist)
        return self._laid_out(sequencers, history, Reloader(sequencers[-1], {}))[0]

    def _laid_out(
        self, sequencers: Sequence[Sequencer], history: History, reloader: Reloader | None
    ) -> tuple[int, Callable[[], Outputs]]:
        """The clocks around the longest loop, and what finishes a core whose period has them."""
        graph, fixed, inner = self.graph, self.fixed, sequencers[-1]
        taps = [tap for node in graph.used if node.op == "history" for tap in taps_of(node)]
        registers = history.registers(
            [(0, lag) for lag in range(fixed.history)] if graph.feedback else taps
        )
        loop = (
            Loop(sequencers[0], inner, registers, fixed.feedback_bits) if graph.feedback else None
        )
        datapath = Datapath(
            graph,
            self.folding,
            inner,
            loop.window if loop else registers,
            stored=history if self.folding.history_in_ram else None,
            family=self.family,
            parameters=reloader.feed if reloader else None,
        )
        states = States(datapath, inner, history.warm)
        for block in graph.blocks:
            if block[0].op == "state":
                states.add(block)
            else:
                datapath.add(block[0])
        if loop:
            routes = loop.routes(graph, datapath)
            return 1 + max(route.earliest for route in routes), lambda: loop.close(routes)
        origins = datapath.origins
        return states.least_period, lambda: (origins[graph.result], origins[graph.clipped][0])
