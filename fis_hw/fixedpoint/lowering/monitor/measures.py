"""Lowers a monitor's measures. Each counts in its column's input codes, with one binary point."""

import math
from collections.abc import Hashable, Iterable, Sequence
from itertools import accumulate, count
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.nodes import Node, constant, gather
from fis_hw.fixedpoint.graph.recurrences import earlier, leaky_sum
from fis_hw.fixedpoint.lowering.context import Lowering, real_values
from fis_hw.model.model import Model
from fis_hw.model.monitor.measures import FAST, SLOW
from fis_hw.model.monitor.monitor import Monitor, target_column
from fis_hw.model.part import Tap
from fis_hw.support.arrays import Floats


class Element(NamedTuple):
    """One measure. Its real value is `node[position] * scale + offset`, the node's binary point
    aside.
    """

    node: Node
    position: int
    scale: float
    offset: float


class Pool:
    """Every measure, by its name in `Measures` and its column. What nothing takes isn't built."""

    def __init__(self, lowering: Lowering, model: Model, monitor: Monitor, point: int) -> None:
        self.lowering, self.point, self.warmup = lowering, point, model.warmup
        self._model, self._monitor = model, monitor
        self._elements: dict[Hashable, Element] = {}
        outputs, taps = lowering.outputs, monitor.taps
        ends = tuple(end for port in outputs for end in (port.low, port.high))
        self.forecasts = Node(
            "forecast", lowering.output_axis(), data=tuple(range(len(outputs))), limits=ends
        )
        samples = lowering.history(self.axis("tap", map(lowering.label, taps)), taps)
        for index, (tap, scale, offset) in enumerate(
            zip(taps, *lowering.coding(taps), strict=True)
        ):
            self._elements[tap] = Element(samples, index, scale, offset)
        # No measure of a signal within its port is larger than this, in its own codes.
        is_input = target_column(model, 0) is not None
        self.reach = 2 * max(1 << lowering.input_bits, lowering.output_codes * (not is_input))
        self._add_forecasts()
        self._add_movement()
        self._add_errors()

    def axis(self, name: str, labels: Iterable[str]) -> Axis:
        return self.lowering.root.child(name, [list(labels)])

    def take(self, axis: Axis, keys: Sequence[Hashable]) -> tuple[Node, Floats, Floats]:
        """The measures on this axis, and the scale and the offset of each."""
        elements = [self._elements[key] for key in keys]
        nodes = list(dict.fromkeys(each.node for each in elements))
        starts = dict(zip(nodes, accumulate((n.axis.size for n in nodes), initial=0), strict=False))
        taken = gather(nodes, axis, [starts[each.node] + each.position for each in elements])
        scales, offsets = np.array([each[2:] for each in elements]).T
        return taken, scales, offsets

    def in_codes(
        self, name: str, axis: Axis, values: Floats, note: str = "", *, unsigned: bool = False
    ) -> Node:
        """A parameter that a measure is compared with."""
        note = f"{note}, " * bool(note) + "in input codes"
        return self.lowering.parameter(
            name, axis, values, point=self.point, reach=self.reach, unsigned=unsigned, note=note
        )

    def once_warm(self, node: Node) -> Node:
        return earlier(node, self.warmup, 0)

    def _add(self, name: str, node: Node, columns: Sequence[int], offsets: ArrayLike = 0.0) -> None:
        for index, (column, offset) in enumerate(
            zip(columns, np.broadcast_to(offsets, len(columns)), strict=True)
        ):
            self._elements[name, column] = Element(
                node, index, self.lowering.inputs[column].scale, offset
            )

    def _add_forecasts(self) -> None:
        """In the target's input codes, or where that is no input, in their own."""
        lowering, axis = self.lowering, self.forecasts.axis
        columns = [target_column(self._model, output) for output in range(axis.size)]
        likes = [
            own if c is None else lowering.inputs[c]
            for c, own in zip(columns, lowering.outputs, strict=True)
        ]
        pairs = list(zip(lowering.outputs, likes, strict=True))
        ratios = [own.scale / like.scale for own, like in pairs]
        worst = self.point + lowering.outputs[0].bits + 2
        point = next(
            (p for p in range(worst) if all((r * 2**p).is_integer() for r in ratios)), worst
        )
        scaled = self.forecasts * constant(axis, [round(r * 2**point) for r in ratios], point=point)
        shifts = [round(float(like.exact_code(own.offset)) * 2**self.point) for own, like in pairs]
        coded = scaled.floor_to(self.point) + constant(axis, shifts, point=self.point)
        coded.named("expected", "The forecasts in input codes")
        for output, like in enumerate(likes):
            self._elements["forecast", output] = Element(coded, output, like.scale, like.offset)
        if None not in columns:
            newest = self.take(axis, [Tap(cast(int, column), 0) for column in columns])[0]
            change = (coded - newest).named("change", "Each forecast less the newest sample")
            for output, like in enumerate(likes):
                self._elements["change", output] = Element(change, output, like.scale, 0)

    def _columns(self, columns: Sequence[int]) -> tuple[Node, Floats, Floats]:
        inputs = self.lowering.inputs
        axis = self.axis("column", (inputs[c].name * (len(inputs) > 1) for c in columns))
        return self.take(axis, [Tap(column, 0) for column in columns])

    def _add_movement(self) -> None:
        watched, columns = self._monitor.watched, range(len(self._monitor.watched))
        samples, _, offsets = self._columns(columns)
        self._add("sample", samples, columns, offsets)
        note = "The running mean of the samples, less the typical one"
        self._add_mean(
            "level", note, samples, columns, [each.level for each in watched], SLOW, offsets
        )
        step = _size(samples - earlier(samples, self.warmup, 1))
        step.named("step", "How far each input moved")
        note = "The running mean of the steps, less the typical one"
        self._add_mean("motion", note, step, columns, [each.motion for each in watched], SLOW)

    def _add_errors(self) -> None:
        watched = {
            c: each for c, each in enumerate(self._monitor.watched) if each.output is not None
        }
        if not (columns := list(watched)):
            return
        samples = self._columns(columns)[0]
        expected = self.take(
            samples.axis, [("forecast", each.output) for each in watched.values()]
        )[0]
        if ahead := self._model.nearest_horizon:
            expected = earlier(expected, self.warmup, ahead)
        error = self.once_warm(samples - expected).named(
            "error", "The newest sample less its forecast"
        )
        self._add("error", error, columns)
        miss = _size(error).named("miss", "The size of the error")
        self._add("miss", miss, columns)
        for name, speed in (("fast_miss", FAST), ("slow_miss", SLOW)):
            note = f"The mean miss of about {1 << speed} samples, less the typical one"
            self._add_mean(
                name, note, miss, columns, [each.error for each in watched.values()], speed
            )

    def _add_mean(
        self,
        name: str,
        note: str,
        node: Node,
        columns: Sequence[int],
        typical: Sequence[float],
        speed: int,
        offsets: ArrayLike = 0.0,
    ) -> None:
        scales = np.array([self.lowering.inputs[column].scale for column in columns])
        codes = (np.array(typical) - offsets) / scales
        start = self.in_codes(f"typical_{name}", node.axis, codes)
        total = leaky_sum(self.once_warm(node - start), self.warmup, speed)
        mean = total.times_power_of_two(-speed).floor_to(self.point).named(name, note)
        self._add(name, mean, columns, real_values(start) * scales + offsets)


def _size(node: Node) -> Node:
    """Unlike `magnitude`, it takes no logic of its own in an engine."""
    return node.maximum(constant(node.axis, 0, point=node.point) - node).at_least(0)


def weight_point(pool: Pool, name: str, weights: Floats, operand: Node, allowed: float) -> int:
    """The fewest fraction bits with which rounding moves no product by more than `allowed`."""
    lengths = pool.lowering.lengths
    reach = np.maximum(-operand.low, operand.high).astype(float) * 2.0**-operand.point
    if lengths.dense:
        # The operand's range depends on the model's parameters.
        return lengths.settle(f"{name} point", math.ceil(math.log2(pool.reach / allowed + 1)))
    fits = (
        p
        for p in count()
        if (np.abs(np.rint(weights * 2.0**p) * 2.0**-p - weights) * reach <= allowed).all()
    )
    return lengths.settle(f"{name} point", next(fits))
