"""Builds a graph's arithmetic on the lanes of a folding."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Protocol

from fis_hw.devices.catalogue import FpgaFamily
from fis_hw.fixedpoint.graph.graph import Graph, is_loop
from fis_hw.fixedpoint.graph.nodes import Node
from fis_hw.fixedpoint.graph.operations import REDUCTIONS, width
from fis_hw.rtl.netlist import expressions as logic
from fis_hw.rtl.netlist.dividers import FEWEST_CLOCKS, divide, divide_in_loops, looping_stages
from fis_hw.rtl.netlist.expressions import Constant, Expression, Value, choose, wrap
from fis_hw.rtl.netlist.labels import node_names, real, with_commas
from fis_hw.rtl.netlist.matrices import Matrix
from fis_hw.rtl.netlist.netlist import Section, Signal, Unit
from fis_hw.rtl.netlist.operations import ONE_STAGE, WIRING, maximum, minimum
from fis_hw.rtl.netlist.pipeline import (
    Combine,
    Pipeline,
    Range,
    Timed,
)
from fis_hw.rtl.netlist.products import Products
from fis_hw.rtl.schedule.history import History, StoredTaps, Tap, taps_of
from fis_hw.rtl.schedule.lanes.folding import Folding, lane_range
from fis_hw.rtl.schedule.lanes.placement import Group, Lane
from fis_hw.rtl.schedule.lanes.sharing import Element, constant_sums
from fis_hw.rtl.schedule.routing import Origin, Route, Source
from fis_hw.rtl.schedule.sequencer import Sequencer

_COMBINE: dict[str, Combine] = {"sum": Value.__add__, "min": minimum, "max": maximum}


class Feed(Protocol):
    """An operand of one lane, which can be had for any start from `earliest`."""

    earliest: int

    @property
    def at(self) -> Callable[[int], Value]: ...


# Gives the feed of a reloadable parameter: its node, a name, and its element in each step.
Parameters = Callable[[Node, str, Mapping[int, int]], Feed]


def place(origins: list[Origin], lane: Lane, result: Timed) -> None:
    """Note where and when a lane's elements appear."""
    source = Source(result.value, tuple(result.time + step for step in lane.elements))
    for step, element in lane.elements.items():
        is_fixed = logic.is_constant(result.value)
        origins[element] = result.value.low if is_fixed else (source, result.time + step)


class Datapath:
    """The logic of the stateless nodes, which are added one by one, operands first.

    `origins[node][element]` says where and when each value appears.
    Samples come from the registers in `history`, or else from RAMs that follow `stored`.
    """

    def __init__(
        self,
        graph: Graph,
        folding: Folding,
        sequencer: Sequencer,
        history: Mapping[Tap, Value],
        *,
        stored: History | None = None,
        family: FpgaFamily,
        parameters: Parameters | None = None,
    ) -> None:
        self._graph, self._folding, self._sequencer = graph, folding, sequencer
        self._netlist, self._parameters = sequencer.netlist, parameters
        self._products = Products()
        self._family, self._stored = family, stored
        self._history = {tap: Source(value, held=True) for tap, value in history.items()}
        self._sums = constant_sums(graph, folding)
        self._rows = {element: row for row, element in enumerate(self._sums)}
        self._names = node_names(graph)
        self._in_loops = {node for block in graph.blocks if is_loop(block) for node in block}
        self._sample_readers = 0
        self._adders: dict[Node, Unit] = {}
        self._matrix = Matrix([factors for factors, _ in self._sums.values()])
        self.origins: dict[Node, Sequence[Origin]] = {}

    def add(self, node: Node) -> None:
        self.enter(node)
        if not self._is_reloadable(node):
            self.origins[node] = self._build(node)

    def enter(self, node: Node) -> None:
        """The signals that are made next belong to this node's step of the method."""
        step = self._graph.steps[node]
        self._netlist.section = Section(step.name, step.note)

    def lanes(self, node: Node) -> list[Lane]:
        return self._folding.placement[node.axis].lanes

    def pipeline(self, node: Node, lane: Lane, number: int) -> Pipeline:
        """It names the registers after the node, and after the lane or its only element."""
        own, elements = self._names[node], list(lane.elements.values())
        prefix = (
            node.axis.paths[elements[0]] if len(elements) == 1 else f"lane{number}" * bool(number)
        )
        return Pipeline(self._netlist, f"{prefix}_{own}", self._family, node.point, own)

    def _is_reloadable(self, node: Node) -> bool:
        return node.op == "constant" and bool((node.low != node.high).any())

    def _build(self, node: Node) -> Sequence[Origin]:
        if node.op == "history":
            return [(self._history[tap], 0) for tap in taps_of(node)]
        if node.op == "gather":
            pool = [origin for operand in node.operands for origin in self._gathered(operand)]
            return [pool[index] for index in node.data]
        origins: list[Origin] = list(node.low)
        if (node.low == node.high).all():
            return origins
        if node.op in REDUCTIONS:
            groups = self._folding.placement[node.operands[0].axis].groups
            for number, group in enumerate(groups):
                ends = Lane({segment.last: segment.parent for segment in group.segments})
                self._emit(node, ends, number, origins, group)
        else:
            for number, lane in enumerate(self.lanes(node)):
                self._emit(node, self._spaced(node, lane), number, origins, None)
        return origins

    def _gathered(self, node: Node) -> Sequence[Origin]:
        """A reloadable parameter has no place of its own, until a gather needs one."""
        if node not in self.origins:
            origins: list[Origin] = list(node.low)
            for number, lane in enumerate(self.lanes(node)):
                feed = self.feed(node, self.pipeline(node, lane, number), lane.elements)
                place(origins, lane, self.operand(feed, feed.earliest, node, lane))
            self.origins[node] = origins
        return self.origins[node]

    def _emit(
        self, node: Node, lane: Lane, number: int, origins: list[Origin], group: Group | None
    ) -> None:
        """Build one lane's result, and note where its elements appear."""
        if all(node.low[i] == node.high[i] for i in lane.elements.values()):
            return
        pipeline = self.pipeline(node, lane, number)
        known = len(self._netlist.signals)
        result = self._reduce(node, group, pipeline) if group else self._map(node, lane, pipeline)
        value = wrap(result.value, *lane_range(node, lane))
        note = self._note(node, lane, value)
        # Products by constants share their registers, so none of those is renamed.
        fresh = [] if node.op == "multiply" else self._netlist.signals[known:]
        value = self._labelled(value, node, pipeline.name, note, fresh)
        place(origins, lane, Timed(value, result.time))

    def _note(self, node: Node, lane: Lane, value: Value) -> str:
        """The real values that the logic doesn't show: fixed factors, and limits."""
        first = min(lane.elements.values())
        if (node, first) in self._sums:
            return " + ".join(
                f"{real(factor, node.point - term.point)} * {self._element_name(term, i)}"
                for (term, i), factor in self._sums[node, first][0].items()
            )
        if node.op == "saturate":
            return f"from {real(value.low, node.point)} to {real(value.high, node.point)}"
        spans = [(each, *lane_range(each, lane)) for each in node.operands if node.op == "multiply"]
        return with_commas(
            *(
                f"times the {factor.name or 'constant'} {real(low, factor.point)}"
                for factor, low, high in spans
                if low == high
            )
        )

    def _element_name(self, node: Node, index: int) -> str:
        own = "" if node.op == "history" else self._names[node]
        return f"{node.axis.paths[index]}_{own}".strip("_")

    def _labelled(
        self, value: Value, node: Node, name: str, note: str, fresh: list[Signal]
    ) -> Value:
        """Give the result the node's name and format. A unit's signals keep their own."""
        inner = value.operands[0] if isinstance(value, Expression) and value.op == "wrap" else value
        is_whole = isinstance(inner, Signal) and inner.bits == value.bits and not inner.line
        if isinstance(inner, Signal) and is_whole and inner in fresh and not inner.unit:
            inner.name, inner.note, inner.point = name, note, node.point
        elif node.name or node.op == "multiply" or (is_whole and inner in fresh):
            return self._netlist.wire(name, value, note, node.point)
        return value

    def feed(self, node: Node, user: Pipeline, elements: Mapping[int, int]) -> Feed:
        name = f"{user.name}_{node.name or 'operand'}"
        if node.op == "history":
            self._sample_readers += 1
            name = "sample" + str(self._sample_readers) * (self._sample_readers > 1)
        if node.name and node.op == "constant":
            name = user.name.removesuffix(user.step) + node.name
        if self._is_reloadable(node):
            assert self._parameters
            return self._parameters(node, name, elements)
        if node.op == "history" and self._stored:
            taps = taps_of(node)
            by_step = {step: taps[i] for step, i in elements.items()}
            return StoredTaps(self._stored, self._sequencer, name, by_step)
        origins = {step: self.origins[node][i] for step, i in elements.items()}
        labels = {step: node.axis.paths[i] for step, i in elements.items()}
        note = node.note if node.op == "constant" else "one element after another"
        return Route(self._sequencer, name, origins, note, point=node.point, labels=labels)

    def operand(self, feed: Feed, start: int, node: Node, lane: Lane) -> Timed:
        value = feed.at(start)
        if isinstance(value, Constant) and (node.name or abs(value.low) > 1):
            name = self._names[node]
            if node.name and len(lane.elements) == 1:
                name = self._element_name(node, *lane.elements.values())
            return Timed(replace(value, name=name, note=node.note, point=node.point), start)
        return Timed(wrap(value, *lane_range(node, lane)), start)

    def _map(self, node: Node, lane: Lane, pipeline: Pipeline) -> Timed:
        feeds = [self.feed(operand, pipeline, lane.elements) for operand in node.inputs]
        start = max(feed.earliest for feed in feeds)
        operands = [
            self.operand(f, start, n, lane) for f, n in zip(feeds, node.inputs, strict=True)
        ]
        within = lane_range(node, lane)
        if node.op in WIRING:
            return operands[0].rewired(lambda a: WIRING[node.op](node.data, a))
        if node.op in ONE_STAGE:
            function = ONE_STAGE[node.op]
            return pipeline.stage(lambda *a: function(node.data, *a), *operands, within=within)
        if node.op == "table":
            return pipeline.table(
                operands[0], node.data[0], node.data[1:], self._graph.steps[node].note
            )
        if node.op == "divide":
            a, b = operands
            with pipeline.unit("divider", "Long division, rounded down", numerator=a, divisor=b):
                return self._divide(pipeline, a, b, lane, width(*within))
        in_dsp = (node, lane) in self._folding.in_dsps
        return self._products.multiply(pipeline, operands[0], operands[-1], in_dsp=in_dsp)

    def _spaced(self, node: Node, lane: Lane) -> Lane:
        """A divider that loops takes its elements at even intervals, over the whole period."""
        if node.op != "divide":
            return lane
        clocks, bits = self._folding.period // len(lane.elements), width(*lane_range(node, lane))
        if not looping_stages(bits, clocks):
            return lane
        if node in self._in_loops:
            # Or a longer period would make the feedback loop longer too, without end.
            clocks = min(clocks, max(bits + 1, FEWEST_CLOCKS))
        return Lane({clocks * turn: i for turn, i in enumerate(lane.elements.values())})

    def _divide(self, pipeline: Pipeline, a: Timed, b: Timed, lane: Lane, bits: int) -> Timed:
        if not (stages := looping_stages(bits, self._folding.period // len(lane.elements))):
            return divide(pipeline, a, b, bits)

        def loads(name: str, time: int) -> Value:
            return self._sequencer.pulses(name, [time + step for step in lane.elements])

        return divide_in_loops(pipeline, (a, b), bits, stages, loads)

    def _reduce(self, node: Node, group: Group, pipeline: Pipeline) -> Timed:
        operand, combine = node.operands[0], _COMBINE[node.op]
        if (element := (node, group.segments[0].parent)) in self._sums:
            note = "Sums of products by constants, from shifts and adders that they share"
            unit = self._adders.setdefault(node, Unit("", f"{pipeline.step}_adders", note))
            with self._netlist.inside(unit):
                shared = self._matrix.row(
                    pipeline, self._rows[element], partial(self._fetch, pipeline)
                )
            others = [self._fetch(pipeline, (operand, term)) for term in self._sums[element][1]]
            return pipeline.tree(combine, [shared, *others])
        spans = [lane_range(operand, lane) for lane in group.lanes]
        every = min(low for low, _ in spans), max(high for _, high in spans)
        neutral = {"sum": 0, "min": every[1], "max": every[0]}[node.op]
        terms = []
        for lane in group.lanes:
            feed = self.feed(operand, pipeline, lane.elements)
            term = self.operand(feed, feed.earliest, operand, lane)
            if len(lane.elements) < group.steps:
                used = self._by_step(f"{pipeline.name}_used", term.time, group, set(lane.elements))
                term = pipeline.stage(
                    lambda a, used=used: choose(used, a, neutral), term, part="term"
                )
            terms.append(term)
        combined = pipeline.tree(combine, terms)
        if group.steps == len(group.segments):
            return combined
        results = lane_range(node, Lane(dict(enumerate(s.parent for s in group.segments))))
        return self._accumulate(
            combined, combine, group, results if node.op == "sum" else every, pipeline
        )

    def _fetch(self, user: Pipeline, element: Element) -> Timed:
        """As soon as it is there, in a core that isn't folded."""
        node, index = element
        with self._netlist.inside(None):
            feed = self.feed(node, user, {0: index})
            return self.operand(feed, feed.earliest, node, Lane({0: index}))

    def _accumulate(
        self, term: Timed, combine: Combine, group: Group, within: Range, pipeline: Pipeline
    ) -> Timed:
        """A partial sum may leave the range, but two's complement brings the total back."""
        firsts = {segment.first for segment in group.segments}
        restart = self._by_step(f"{pipeline.name}_restart", term.time, group, firsts)
        total = self._netlist.state(
            pipeline.name, within[1], "", low=within[0], resets=False, point=pipeline.point
        )
        total.drive(wrap(choose(restart, term.value, combine(total, term.value)), *within))
        return Timed(total, term.time + 1)

    def _by_step(self, name: str, start: int, group: Group, steps: set[int]) -> Value:
        flags = {start + step: int(step in steps) for step in range(group.steps)}
        return self._sequencer.values(name, flags)
