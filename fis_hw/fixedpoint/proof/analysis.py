"""Error analysis of a graph over boxes of input codes.

Each node stands for an exact value: the same formula with no rounding and the constants' `ideal`
values. The analysis follows each node's integer range and its deviation from that value.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from fis_hw.fixedpoint.graph import golden
from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.graph import Graph, in_order
from fis_hw.fixedpoint.graph.nodes import Node
from fis_hw.fixedpoint.graph.operations import Span, reduce_axis
from fis_hw.fixedpoint.graph.tables import Tabulated
from fis_hw.fixedpoint.lowering.average import CAPPED, Average, Weights
from fis_hw.fixedpoint.lowering.limits import Limited
from fis_hw.fixedpoint.proof.deviation import Deviation
from fis_hw.support.arrays import Floats, Ints

# The weight function is checked on every excess, up to this many.
_MOST_EXCESS_CODES = 1 << 23
_REFINEMENTS = 3


class NoProofError(Exception):
    """The graph holds something that this analysis doesn't cover."""


class Analysis:
    """The error bound on some boxes. `low` and `high` are the corners of the boxes, as `[column,
    lag, box]`.
    """

    def __init__(
        self,
        graph: Graph,
        low: Ints,
        high: Ints,
        weight_error: Callable[[Weights], float],
        exact: Node | None = None,
    ) -> None:
        """The node `exact` is taken to have no error."""
        self._graph, self._corners, self._weight_error = graph, (low, high), weight_error
        self._exact = exact
        self._span = cache(self._find_span)
        self.deviation = cache(self._find_deviation)

    def _find_span(self, node: Node) -> Span:
        low, high = self._corners
        if node.op == "history":
            columns, lags = list(node.data[::2]), list(node.data[1::2])
            return low[columns, lags], high[columns, lags]
        if node.op in ("constant", "divide"):
            low, high = (np.repeat(e[:, None], low.shape[2], 1) for e in (node.low, node.high))
        else:
            spans = [self._span(operand) for operand in node.operands]
            if max(node.bits, *(operand.bits for operand in node.operands)) > golden.MACHINE_BITS:
                spans = [(a.astype(object), b.astype(object)) for a, b in spans]
            low, high = node.bounds(spans)
        return golden.typed(node, low), golden.typed(node, high)

    def _range(self, node: Node) -> tuple[Floats, Floats]:
        low, high = self._span(node)
        return low.astype(np.float64), high.astype(np.float64)

    def _find_deviation(self, node: Node) -> Deviation:
        stage, like = self._graph.steps[node].name, self._range(node)[0]

        def own(bias: object, radius: object = 0.0) -> Deviation:
            return Deviation.of(stage, bias, radius, like)

        if node is self._exact:
            return Deviation()
        if isinstance(node.ideal, Average):
            return self._average(node.ideal) + own(-0.5, 0.5)
        if isinstance(table := node.ideal, Tabulated):
            moved = self.deviation(table.index).map(
                lambda b, r: (b[table.sources], r[table.sources])
            )
            return moved.times(0, table.steepest[:, None]) + own(0, table.error[:, None])
        errors = [self.deviation(operand) for operand in node.operands]
        match node.op:
            case "history":
                return Deviation()
            case "constant":
                return Deviation() if node.ideal is None else own(like - node.ideal[:, None])
            case "gather":
                return self._gathered(node, errors)
            case "add":
                return errors[0] + errors[1]
            case "subtract":
                return errors[0] + errors[1].times(-1)
            case "sum":
                return errors[0].map(lambda bias, radius: (node.move([bias]), node.move([radius])))
            case "shift":
                lost = (1 - 2.0 ** min(node.data[0], 0)) / 2
                return errors[0].times(2.0 ** node.data[0]) + own(-lost, lost)
            case "midpoint":
                return errors[0].times(2) + own(1)
            case "magnitude":
                return (errors[0] + own(0.5)).unsigned() + own(-0.5)
            case "multiply" | "square":
                return self._product(node.operands[0], node.operands[-1])
            case "max":
                return self._largest(node.operands[0])
            case "select" if node.operands[0].op == "constant":
                flag = self._range(node.operands[0])[0]
                return errors[1].times(flag) + errors[2].times(1 - flag)
            case "saturate" if isinstance(node.ideal, Limited):
                return self._saturated(node, errors[0]) + own(0, node.ideal.gap)
            case "saturate":
                return self._saturated(node, errors[0])
        raise NoProofError(node.op)

    def _gathered(self, node: Node, errors: list[Deviation]) -> Deviation:
        terms = {}
        for stage in dict.fromkeys(stage for error in errors for stage in error.terms):
            zeros = [np.zeros(self._span(operand)[0].shape) for operand in node.operands]
            parts = [e.terms.get(stage, (z, z)) for e, z in zip(errors, zeros, strict=True)]
            terms[stage] = node.move([p[0] for p in parts]), node.move([p[1] for p in parts])
        return Deviation(terms)

    def _product(self, a: Node, b: Node) -> Deviation:
        """ab - (a - ea)(b - eb) = a eb + (b - eb) ea."""
        (a_low, a_high), (b_low, b_high) = self._range(a), self._range(b)
        a_error, b_error = self.deviation(a), self.deviation(b)
        return b_error.times((a_high + a_low) / 2, (a_high - a_low) / 2) + a_error.times(
            (b_high + b_low) / 2, (b_high - b_low) / 2 + b_error.size
        )

    def _largest(self, operand: Node) -> Deviation:
        (low, high), error, axis = self._range(operand), self.deviation(operand), operand.axis
        floor = reduce_axis(np.maximum, axis, low - error.size)[axis.owners]
        return error.either(axis, high + error.size >= floor)

    def _saturated(self, node: Node, error: Deviation) -> Deviation:
        """Clipping to limits that hold the exact value can only shrink an error towards zero."""
        if node.ideal is CAPPED:
            return error
        low, high = self._range(node.operands[0])
        active = (low < node.data[0]) | (high > node.data[1])
        if not active.any():
            return error
        low_end = np.minimum(error.bias - (error.size - abs(error.bias)), 0)
        high_end = np.maximum(error.bias + (error.size - abs(error.bias)), 0)
        # Where the error's interval misses zero, stretch it to there.
        stretch = np.where(active, (high_end - low_end) / 2 - (error.size - abs(error.bias)), 0)
        stage = self._graph.steps[node].name
        return error + Deviation.of(stage, -np.sign(error.bias) * stretch, stretch, low)

    def _average(self, average: Average) -> Deviation:
        """With weights w, their sum S, proposals c and errors dw and dc, exactly:

            error = sum(w dc) / S + sum(dw (c - dc - exact result)) / S

        Only differences between energies count, since the exact weights may share any factor.
        """
        weights, votes, rules = average.weights, average.proposals.axis, list(average.rules)
        unit = 2.0**-average.proposals.point
        least, most, by_table, by_energy = self._weight_errors(weights)
        least, most, by_table = least[rules], most[rules], by_table[rules]
        by_energy = by_energy.map(lambda bias, radius: (bias[rules], radius[rules]))
        mean = _Mean(votes, least, most, weights.strongest - self._weight_error(weights))

        low, high = (end * unit for end in self._range(average.proposals))
        gap = np.maximum(
            high + mean.at_most(-low)[votes.owners], mean.at_most(high)[votes.owners] - low
        )
        spread = mean.largest(high) + mean.largest(-low)
        relative = by_energy.size
        # A mean absolute deviation is at most half the spread.
        from_energy = np.minimum(mean.at_most(relative * gap), mean.largest(relative) * spread / 2)
        from_table = mean.total(by_table * gap)

        own = self.deviation(average.proposals).times(unit)
        loop = mean.largest(relative) + mean.total(by_table)
        if (loop >= 1).any():
            raise NoProofError("the weights are too coarse")
        # The gaps were between rounded values. The exact ones differ by the errors themselves.
        rest = 2 * loop * reduce_axis(np.maximum, votes, own.size + 0 * low)
        gain = 1 / (1 - loop)
        shares = {s: mean.largest(r) for s, (_, r) in by_energy.terms.items()}
        whole = np.maximum(sum(shares.values()), 1e-300)
        terms = {s: (0 * loop, gain * from_energy * share / whole) for s, share in shares.items()}
        stage = self._graph.steps[weights.weight].name
        table = Deviation.of(stage, 0, gain * (from_table + rest), loop)
        return Deviation(terms) + table + own.either(votes, most > 0)

    def _weight_errors(self, weights: Weights) -> tuple[Floats, Floats, Floats, Deviation]:
        """Each weight's least and greatest value, and its error: a fixed and a relative part."""
        energy, top, table = weights.energy, weights.strongest, self._weight_error(weights)
        axis, unit = energy.axis, 2.0**-energy.point
        low, high = (end * unit for end in self._range(energy))
        best_low, best_high = (reduce_axis(np.minimum, axis, e)[axis.owners] for e in (low, high))
        strongest = top * np.exp2(-np.maximum(low - best_high, 0))
        most = np.floor(strongest + table)
        # Shifted by more than its width, a weight is zero.
        most[low - best_high >= top.bit_length()] = 0
        least = np.maximum(top * np.exp2(best_low - high) - table, 0)

        error = self.deviation(energy).times(unit)
        # Take out what the rules that can count have in common.
        common = error.either(axis, most > 0).map(lambda bias, _: (-bias[axis.owners], 0 * low))
        error = (error + common).unsigned()
        size = np.maximum(error.size, 1e-300)
        counting = np.minimum(
            size, self._error_below(weights, best_high + top.bit_length(), common)
        )
        ratio, ratio_counting = (np.expm1(np.minimum(e, 99) * np.log(2)) for e in (size, counting))
        if size.max() > 99:
            raise NoProofError("the energies are too coarse")
        rounding = np.minimum(table, np.maximum(strongest, most))
        # A capped energy is too low, so the exact weight lies anywhere below this one.
        capped = np.where(
            high >= weights.cap, top * np.exp2(np.minimum(best_high - weights.cap, 0)), 0
        )
        return least, most, (rounding + capped) * (1 + ratio), error.times(ratio_counting / size)

    def _error_below(self, weights: Weights, ceiling: Floats, common: Deviation) -> Floats:
        """A second bound on an energy's error, for energies below the ceiling.

        Not every root can then be large: sum(2 z e) is at most 2 sqrt(sum(z^2) sum(e^2)).
        """
        roots, energy = weights.roots, weights.energy
        if roots is None:
            return np.full_like(ceiling, np.inf)
        squares = (self.deviation(roots).size * 2.0**-roots.point) ** 2
        if roots.axis is not energy.axis:
            squares = reduce_axis(np.add, roots.axis, squares)
        after = Analysis(self._graph, *self._corners, self._weight_error, exact=roots)
        after._span = self._span
        own = after.deviation(energy).times(2.0**-energy.point)
        return 2 * np.sqrt(squares * (ceiling + own.size)) + squares + (own + common).size


class _Mean:
    """Bounds on means under weights between `least` and `most`, with a sum of at least `floor`."""

    def __init__(self, axis: Axis, least: Floats, most: Floats, floor: float) -> None:
        self._axis, self._least, self._most = axis, least, most
        self._smallest_sum = np.maximum(self._sum(least), max(floor, 1))

    def _sum(self, values: Floats) -> Floats:
        return reduce_axis(np.add, self._axis, values)

    def total(self, values: Floats) -> Floats:
        """The plain sum over the sum of the weights."""
        return self._sum(values) / self._smallest_sum

    def largest(self, values: Floats) -> Floats:
        return reduce_axis(np.maximum, self._axis, np.where(self._most > 0, values, -np.inf))

    def at_most(self, values: Floats) -> Floats:
        """Every guess gives a bound: the guess, plus the most that the weights can add to it."""
        bound = self.largest(values)
        guess = self._sum(self._most * values) / self._sum(self._most)
        for _ in range(_REFINEMENTS):
            above = values - guess[self._axis.owners]
            weights = np.where(above > 0, self._most, self._least)
            pull = self._sum(weights * above)
            bound = np.minimum(bound, guess + np.maximum(pull, 0) / self._smallest_sum)
            guess = guess + pull / np.maximum(self._sum(weights), self._smallest_sum)
        return bound


def weight_error(weights: Weights) -> float:
    """The most that a weight differs from `strongest * 2**-excess`, by trying every excess."""
    excess, octaves = weights.excess, weights.strongest.bit_length()
    nodes = in_order([weights.weight], used_only=True)
    after = nodes[nodes.index(excess) :]
    if 1 << excess.point > _MOST_EXCESS_CODES:
        raise NoProofError("the weight table is too fine")
    worst = 0.0
    fraction = np.arange(1 << excess.point)
    for octave in range(octaves + 1):
        codes = (fraction + (octave << excess.point))[None, :]
        values = golden.propagate(after, {excess: codes})[weights.weight]
        exact = weights.strongest * np.exp2(-codes * 2.0**-excess.point)
        worst = max(worst, float(np.abs(values - exact).max()))
    return worst
