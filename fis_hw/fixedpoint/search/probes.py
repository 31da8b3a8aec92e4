"""Seeks the input codes on which one part's graph strays farthest from the float model."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fis_hw.fixedpoint.graph import golden
from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.fixedpoint.graph.ports import Port, limited
from fis_hw.fixedpoint.lowering.whole import family_of
from fis_hw.model.model import Model, training_windows
from fis_hw.model.part import Tap
from fis_hw.support.arrays import Floats, Ints

_CLIMBING_ROUNDS = 8
_CLIMBERS = 96
_CELLS_AT_ONCE = 1 << 22
_ROWS_AT_ONCE = 1 << 13

# The float model's values, and its jumps.
Expected = tuple[Floats, Floats | None]


def _by_rows(work: Callable[..., NDArray[Any]], *arrays: NDArray[Any]) -> NDArray[Any]:
    """Work that treats each row alone, in pieces that stay in the processor's cache."""
    count = max(1, round(len(arrays[0]) / _ROWS_AT_ONCE))
    pieces = zip(*(np.array_split(each, count) for each in arrays), strict=True)
    return np.concatenate([work(*piece) for piece in pieces])


class Prober:
    """The worst-case search for one part. Points are codes `[row, tap]` for the taps of a model
    with one part.

    It keeps a set of points for quick checks, which grows by the worst that each search finds.
    Its `model` has the lags packed together, so that a long history costs nothing.
    """

    def __init__(self, model: Model, inputs: Sequence[Port], count: int, seed: int) -> None:
        self._original, self.inputs, self.met_jumps = model, inputs, False
        self._lags = sorted({tap.lag for tap in model.parts[0].taps})
        taps = [Tap(column, self._lags.index(lag)) for column, lag in model.parts[0].taps]
        self._part = model.parts[0].replace(taps=taps)
        self.model = model.replace(parts=[self._part], training=None)
        self._random = np.random.default_rng(seed)
        self._taps = list(dict.fromkeys(self._part.taps))
        self._to_part = [self._taps.index(tap) for tap in self._part.taps]
        ports = [inputs[tap.column] for tap in self._taps]
        self._low = np.array([port.low for port in ports])
        self._high = np.array([port.high for port in ports])
        self._scale = np.array([port.scale for port in ports])
        self._offset = np.array([port.offset for port in ports])
        self._spans = np.array([output.span for output in model.outputs])
        self._code_count = math.prod(1 << port.bits for port in ports)
        self._keep(self._every_code() if self._code_count <= count else self._explore(count))

    @property
    def is_exhaustive(self) -> bool:
        return self._code_count <= family_of(self._part).all_tried

    def packed(self, windows: NDArray[Any]) -> NDArray[Any]:
        """The whole model's windows, as this one's."""
        return windows[..., self._lags]

    def check(self, graph: Graph, outputs: Sequence[Port]) -> float:
        """The largest error on the kept points."""
        return float(self._errors(graph, outputs, self._points, self._expected).max())

    def worst_case(self, graph: Graph, outputs: Sequence[Port], count: int) -> tuple[float, Ints]:
        """The largest error among about `count` new points, and the worst few, as windows."""
        points, errors = self._points, self._errors(graph, outputs, self._points, self._expected)
        every = [self._every_code()] if self.is_exhaustive else None
        for fresh in every or map(self._explore, self._batches(count // 4)):
            found = self._fresh_errors(graph, outputs, fresh)
            points, errors = np.concatenate([points, fresh]), np.concatenate([errors, found])
            worst = np.argsort(-errors, kind="stable")[:_CLIMBERS]
            points, errors = points[worst], errors[worst]
        climbs = self._batches(count * 3 // 4 // _CLIMBING_ROUNDS) * _CLIMBING_ROUNDS
        for size in () if self.is_exhaustive else climbs:
            worst = np.argsort(-errors, kind="stable")[:_CLIMBERS]
            near = self._around(points[worst], size)
            found = self._fresh_errors(graph, outputs, near)
            points, first = np.unique(
                np.concatenate([points[worst], near[np.argsort(-found)[:_CLIMBERS]]]),
                axis=0,
                return_index=True,
            )
            errors = np.concatenate([errors[worst], -np.sort(-found)[:_CLIMBERS]])[first]
        worst = np.argsort(-errors, kind="stable")[:_CLIMBERS]
        self._keep(np.concatenate([self._points, points[worst]]))
        packed = self._windows(points[worst[:4]])
        windows = np.zeros((*packed.shape[:2], self._original.history), np.int64)
        windows[..., self._lags] = packed
        return float(errors.max()), windows

    def _batches(self, count: int) -> list[int]:
        """Sizes that add up to about `count`, so that a long window takes no more memory."""
        batches = math.ceil(count * len(self.inputs) * self.model.history / _CELLS_AT_ONCE)
        return [math.ceil(count / batches)] * batches

    def _keep(self, points: Ints) -> None:
        self._points, self._expected = points, self._float(points)

    def _errors(
        self, graph: Graph, outputs: Sequence[Port], points: Ints, expected: Expected
    ) -> Floats:
        codes, _ = golden.evaluate(graph, self._windows(points))
        values, sides = expected
        if sides is not None:
            values = across_jumps(values, sides, codes, outputs)
        return relative_errors(codes, values, outputs, self._spans).max(axis=1)

    def _fresh_errors(self, graph: Graph, outputs: Sequence[Port], points: Ints) -> Floats:
        return _by_rows(lambda own: self._errors(graph, outputs, own, self._float(own)), points)

    def _windows(self, points: Ints) -> Ints:
        windows = np.zeros((len(self.inputs), self.model.history, len(points)), dtype=np.int64)
        windows[[tap.column for tap in self._taps], [tap.lag for tap in self._taps]] = points.T
        return windows.transpose(2, 0, 1)

    def _real(self, points: Ints) -> Floats:
        return (points * self._scale + self._offset)[:, self._to_part]

    def _float(self, points: Ints) -> Expected:
        x = self._real(points)
        sides = self._part.jumps(x)
        self.met_jumps |= sides is not None and not np.isnan(sides).all()
        return self._part.evaluate(x), sides

    def _every_code(self) -> Ints:
        sizes = self._high - self._low + 1
        return np.indices(tuple(sizes)).reshape(len(sizes), -1).T + self._low

    def _explore(self, count: int) -> Ints:
        plain = self._anywhere(count // 4)
        pairs = count - len(plain)
        return np.concatenate([plain, self._borders(self._anywhere(pairs), self._anywhere(pairs))])

    def _anywhere(self, count: int) -> Ints:
        """Points in the corners, on the faces and inside, a quarter within the training range."""
        shape = (count, len(self._taps))
        points = self._random.integers(self._low, self._high, shape, endpoint=True)
        at_an_end = self._random.random(shape) < self._random.choice([0, 0.3, 0.7, 1], (count, 1))
        ends = np.where(self._random.random(shape) < 0.5, self._low, self._high)
        points = np.where(at_an_end, ends, points)
        for tap, values in zip(
            self._to_part, family_of(self._part).landmarks(self._part), strict=True
        ):
            if len(values):
                rows = np.flatnonzero(self._random.random(count) < 0.3)
                near = (self._random.choice(values, len(rows)) - self._offset[tap]) / self._scale[
                    tap
                ]
                near += self._random.normal(size=len(rows)) * 4.0 ** self._random.integers(
                    -1, 3, len(rows)
                )
                points[rows, tap] = np.clip(np.rint(near), self._low[tap], self._high[tap])
        columns = [self.model.columns[tap.column] for tap in self._taps]
        usual = self._random.uniform([c.low for c in columns], [c.high for c in columns], shape)
        within = self._random.random((count, 1)) < 0.25
        points = np.where(within, self._clipped((usual - self._offset) / self._scale), points)
        some, ends = slice(count * 3 // 4), self._real(np.array([self._low, self._high])).T
        given = self._real(points[some])
        x = family_of(self._part).steered(self._part, given, ends, self._random)
        places = self._to_part
        points[some, places] += np.rint((x - given) / self._scale[places]).astype(np.int64)
        return np.clip(points, self._low, self._high)

    def _borders(self, a: Ints, b: Ints) -> Ints:
        """Bisect each pair towards a change of the dominant rule, where it has one."""

        def region(points: Ints) -> Ints:
            return family_of(self._part).regions(self._part, self._real(points))

        def bisected(inner: Ints, outer: Ints, home: Ints, stops: Ints) -> Ints:
            for step in range(steps):
                middle = (inner + outer) >> 1
                is_home = region(middle) == home
                inner = np.where((is_home & (step < stops))[:, None], middle, inner)
                outer = np.where((~is_home & (step < stops))[:, None], middle, outer)
            return inner

        home = _by_rows(region, a)
        crossing = np.flatnonzero(home != _by_rows(region, b))
        # Some stop short, since the error may peak beside a border.
        steps = int(np.abs(a - b)[crossing].max(initial=0)).bit_length()
        stops = self._random.integers(min(3, steps), 2 * steps + 1, len(crossing))
        a = a.copy()
        a[crossing] = _by_rows(bisected, a[crossing], b[crossing], home[crossing], stops)
        return a

    def _around(self, points: Ints, count: int) -> Ints:
        """Neighbours at all distances. The far ones are led back to a border."""
        starts = points[self._random.integers(len(points), size=count)]
        far = count // 4
        widest = int((self._high - self._low).max()).bit_length()
        reach = self._random.uniform(0, widest - 1, (count, 1))
        reach[far:] *= 0.7

        def moved(origins: Ints) -> Ints:
            steps = self._random.normal(size=origins.shape) * 2.0 ** reach[: len(origins)]
            return self._clipped(origins + steps * (self._random.random(origins.shape) < 0.6))

        near = moved(starts)
        near[:far] = self._borders(near[:far], moved(starts[:far]))
        return near

    def _clipped(self, codes: Floats) -> Ints:
        return np.clip(np.rint(codes), self._low, self._high).astype(np.int64)


class DataProber(Prober):
    """Keeps to the model's stored training sample."""

    @property
    def is_exhaustive(self) -> bool:
        return False

    def _every_code(self) -> Ints:
        return self._explore(self._code_count)

    def _explore(self, count: int) -> Ints:
        windows = self.packed(training_windows(self._original))
        real = windows[:, [tap.column for tap in self._taps], [tap.lag for tap in self._taps]]
        return self._clipped((real - self._offset) / self._scale)

    def _around(self, points: Ints, count: int) -> Ints:
        return points


def across_jumps(values: Floats, sides: Floats, codes: Ints, outputs: Sequence[Port]) -> Floats:
    """The float model's values. At a jump, the one between its sides that is nearest the code."""
    given = np.column_stack([port.decode(own) for port, own in zip(outputs, codes.T, strict=True)])
    return np.where(np.isnan(sides[0]), values, np.clip(given, sides[0], sides[1]))


def relative_errors(
    codes: Ints, expected: Floats, outputs: Sequence[Port], spans: Floats
) -> Floats:
    """|codes - expected| for `[row, output]`, as a share of each output's range."""
    scales = np.array([port.scale for port in outputs])
    offsets = np.array([port.offset for port in outputs])
    return np.abs(codes * scales - (limited(expected, outputs) - offsets)) / spans
