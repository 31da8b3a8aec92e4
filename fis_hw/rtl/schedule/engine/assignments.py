"""A graph as the engine sees it: vectors, and the assignments that use them."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from fis_hw.devices.cost import LUT_ENTRIES
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.graph.graph import depth_first, sources_of
from fis_hw.fixedpoint.graph.nodes import Node
from fis_hw.fixedpoint.graph.operations import REDUCTIONS, width
from fis_hw.fixedpoint.graph.stored import Graphs
from fis_hw.rtl.netlist.pipeline import Range
from fis_hw.rtl.schedule.engine.vectors import FIXED, Algebra, Vector, span_of
from fis_hw.rtl.schedule.history import FIRST_SAMPLE, Tap, taps_of

_LEAST_ROWS_SAVED = 64


class Assignment(NamedTuple):
    """The value goes into a line, from the row `first` on. With no line, it leaves the engine."""

    value: Vector
    line: Vector | None = None
    first: int = 0


class Block(NamedTuple):
    """Assignments in order, run `passes` times. All that they read from memory is made first."""

    assignments: Sequence[Assignment]
    passes: int = 1


class Assignments:
    """All that the engine does with a sample, in `blocks`. The last ends with the `outputs`.

    Without a `ring` for the history, a line holds it, and is shifted with each sample.
    `vectors` gives each node's, and `lines` each line's name or state.
    """

    def __init__(self, fixed: FixedModel, graphs: Graphs, algebra: Algebra, *, ring: bool) -> None:
        self.algebra, self._fixed = algebra, fixed
        self.vectors: dict[Node, Vector] = {}
        self.lines: dict[Vector, str | Node] = {}
        self.blocks: list[Block] = []
        self._window = None if ring or fixed.history == 1 else self._shifted_history()
        self._fed_back: Vector | None = None
        of_step = self._add_recursion(graphs) if graphs.step.feedback else {}
        self.clipped, self.outputs = self._add([graphs.whole.clipped, graphs.whole.result])
        self.vectors = of_step | self.vectors
        updates = [
            each
            for line, state in list(self.lines.items())
            if isinstance(state, Node)
            for each in self._shift_in(line, self._following(state))
        ]
        # Outputs leave in consecutive clocks, and after the states have changed.
        if updates or self.outputs.size > 1:
            self.outputs = self._settled(self.outputs)
        flag = [Assignment(self.clipped)] * (self.clipped.op != "constant")
        self.blocks.append(Block([*flag, *updates, Assignment(self.outputs)]))

    def _line(self, name: str | Node, rows: int, span: Range) -> Vector:
        line = Vector("line", (), (), rows, int(span[0]), int(span[1]))
        self.lines[line] = name
        return line

    def _settled(self, a: Vector) -> Vector:
        """The same, as one read that no later assignment can change."""
        is_read = a.op == "gather" and all(source.op != "line" for source in a.operands)
        return a if is_read or a.op in (*FIXED, "sample") else self.algebra.stored(a)

    def _shift_in(self, line: Vector, newest: Vector) -> Iterator[Assignment]:
        """A line has its oldest values first."""
        if line.size > newest.size:
            yield Assignment(self.algebra.gather([line], range(newest.size, line.size)), line)
        yield Assignment(self._settled(newest), line, line.size - newest.size)

    def _samples(self, taps: Sequence[Tap]) -> Vector:
        ports = self._fixed.inputs
        span = span_of((ports[column].low, ports[column].high) for column, _ in taps)
        if not self._window:
            return self.algebra.make("sample", (), taps, span, len(taps))
        newest = self._window.size - len(ports)
        rows = (newest - lag * len(ports) + column for column, lag in taps)
        return self.algebra.gather([self._window], rows)

    def _shifted_history(self) -> Vector:
        self._window = None
        newest = self._samples([(column, 0) for column in range(len(self._fixed.inputs))])
        rows = newest.size * self._fixed.history
        line = self._line("history", rows, span_of([newest.span, (0, 0)]))
        older, arrival = self._shift_in(line, newest)
        cleared = self.algebra.warm(older.value, FIRST_SAMPLE)
        self.blocks.append(Block([older._replace(value=cleared), arrival]))
        return line

    def _add_recursion(self, graphs: Graphs) -> dict[Node, Vector]:
        """One pass for each forecast, on a copy of the history into which it is fed back.

        Returns the step's vectors, which mean nothing after the last pass.
        """
        algebra, step, whole, fixed = self.algebra, graphs.step, graphs.forecasts, self._fixed
        assert step.feedback
        real = self._samples([(0, lag) for lag in reversed(range(fixed.history))])
        real = algebra.unary("shift", real, fixed.feedback_bits)
        window = self._line("fed_back", real.size, span_of([real.span, _span(step.feedback)]))
        forecasts = self._line("forecasts", len(fixed.outputs), _span(step.result))
        flag = self._line("any_clipped", 1, (0, 1))
        self.blocks.append(
            Block([Assignment(real, window), Assignment(algebra.constant([0]), flag)])
        )
        self._fed_back = window
        result, clipped, feedback = self._add(step.ends)
        self._fed_back, so_far = None, algebra.gather([flag], [0])
        either = Assignment(algebra.extreme("max", so_far, clipped), flag)
        shifts = *self._shift_in(window, feedback), *self._shift_in(forecasts, result)
        self.blocks.append(Block([either, *shifts], forecasts.size))
        every = algebra.gather([forecasts], range(forecasts.size))
        of_step, self.vectors = self.vectors, {whole.result: every, whole.clipped: so_far}
        return of_step

    def _add(self, ends: Sequence[Node]) -> list[Vector]:
        def needed(node: Node) -> tuple[Node, ...]:
            is_known = node in self.vectors or (node.low == node.high).all()
            return () if is_known else sources_of(node)

        for each in depth_first(ends, needed):
            # A state's next value may read the state, so it comes later.
            for node in depth_first([each], lambda n: () if n.op == "state" else needed(n)):
                if node not in self.vectors:
                    self.vectors[node] = self._vector(node).narrowed(*_span(node))
        return [self.vectors[node] for node in ends]

    def _vector(self, node: Node) -> Vector:
        algebra, size = self.algebra, node.axis.size
        if (node.low == node.high).all():
            return algebra.constant(node.low)
        if node.op == "history" and self._fed_back:
            newest = self._fed_back.size - 1
            return algebra.gather([self._fed_back], (newest - lag for _, lag in taps_of(node)))
        if node.op == "history":
            return self._samples(taps_of(node))
        if node.op == "constant":
            return algebra.make(
                "parameter", (), ((node, i) for i in range(size)), _span(node), size
            )
        if node.op == "state":
            return self._state(node)
        own = [self.vectors[operand] for operand in node.inputs]
        a, b = own[0], own[-1]
        if node.op in REDUCTIONS:
            return algebra.reduced(node.op, a, node.operands[0].axis.counts)
        match node.op:
            case "gather":
                return algebra.gather(own, node.data)
            case "add" | "subtract":
                return algebra.sum(own, (1, 1 if node.op == "add" else -1))
            case "multiply" | "square":
                return algebra.product(a, b)
            case "minimum" | "maximum":
                return algebra.extreme(node.op[:3], a, b)
            case "saturate":
                return algebra.saturated(a, *node.data)
            case "less":
                return algebra.unary("negative", algebra.sum(own, (1, -1)))
            case "select":
                return algebra.selected(*own)
            case "shift_down":
                return algebra.shifted_down(a, b)
            case "divide":
                return algebra.quotient(a, b, width(0, node.high.max()))
            case "table":
                return self._entries(a, node)
        return algebra.unary(node.op, a, *node.data)

    def _entries(self, index: Vector, table: Node) -> Vector:
        """Elements that reach equal stretches of the table share one."""
        algebra, (first, *entries), (source,) = self.algebra, table.data, table.operands
        ends = zip(source.low - first, source.high - first + 1, strict=True)
        stretches = [tuple(entries[low:high]) for low, high in ends]
        # Stretches that are aligned stay so, since equal runs of entries share their LUTs.
        grain = math.gcd(LUT_ENTRIES, *(source.low - first))
        distinct = {own: own + own[-1:] * (-len(own) % grain) for own in stretches}
        kept = [entry for rows in distinct.values() for entry in rows]
        if len(kept) > index.high - index.low - _LEAST_ROWS_SAVED:
            return algebra.looked_up(index, first, entries)
        starts = dict(
            zip(distinct, accumulate(map(len, distinct.values()), initial=0), strict=False)
        )
        moves = algebra.constant([starts[stretch] for stretch in stretches] - source.low)
        return algebra.looked_up(algebra.sum([index, moves]).narrowed(0, len(kept) - 1), 0, kept)

    def _state(self, node: Node) -> Vector:
        """It is stored less its initial value, since a warm-up reads as 0."""
        algebra, size, (following,) = self.algebra, node.axis.size, sources_of(node)
        if (following.low == following.high).all():
            held = algebra.constant(following.low - node.initial)
        else:
            span = (node.low - node.initial).min(), (node.high - node.initial).max()
            held = algebra.gather([self._line(node, size * node.delay, span)], range(size))
        return algebra.sum([algebra.warm(held, node.warmup), algebra.constant(node.initial)])

    def _following(self, state: Node) -> Vector:
        terms = self.vectors[sources_of(state)[0]], self.algebra.constant(state.initial)
        return self.algebra.sum(terms, (1, -1))


def _span(node: Node) -> Range:
    return node.low.min(), node.high.max()
