"""Constant and linear functions of the history, in steps of an output port."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.nodes import Node
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.fixedpoint.lowering.average import Weights, weighted_average
from fis_hw.fixedpoint.lowering.context import Lowering, real_values
from fis_hw.fixedpoint.lowering.digits import Rows, few_digits
from fis_hw.model.part import Part, Tap
from fis_hw.support.arrays import Floats


@dataclass(frozen=True)
class Linear:
    """`constant + slopes . x`, where x holds the values of `taps`."""

    constant: float
    taps: Sequence[Tap] = ()
    slopes: Sequence[float] = ()

    def on_codes(self, inputs: Sequence[Port], output: Port, *, dense: bool = False) -> "Linear":
        """The same function from input codes to output codes. Only `dense` keeps zero slopes."""
        terms = [(t, s) for t, s in zip(self.taps, self.slopes, strict=True) if s or dense]
        at_zero = math.fsum([self.constant, *(s * inputs[t.column].offset for t, s in terms)])
        return Linear(
            float(output.exact_code(at_zero)),
            [tap for tap, _ in terms],
            [slope * inputs[tap.column].scale / output.scale for tap, slope in terms],
        )

    def reach(self, ends: Floats) -> tuple[float, float]:
        """The least and the greatest value, where `ends[column]` holds a column's two ends."""
        if not self.taps:
            return self.constant, self.constant
        terms = ends[[tap.column for tap in self.taps]] * np.array(self.slopes)[:, None]
        terms.sort(axis=1)
        return self.constant + terms[:, 0].sum(), self.constant + terms[:, 1].sum()


def guard_for(part: Part) -> int:
    """A search seldom finds the input on which the roundings of many terms all add up."""
    return len(part.taps).bit_length()


def linear_values(
    lowering: Lowering,
    axis: Axis,
    functions: Sequence[Linear],
    name: str,
    *,
    lift: float = 0,
    guard: int = 0,
    swing: float | None = None,
    unsigned: bool = False,
) -> Node:
    """One function of the input codes for each element of `axis`, with some fraction bits.

    `lift` is added to each, to make up for a later rounding. With a `guard`, no word length is
    searched: up to 2**guard terms are within half a step, on every input.
    Another model's functions may move by `swing` across the input ports, or else by all that an
    output holds. `unsigned` says that no model has a negative constant function.
    """
    swing = swing or lowering.output_codes
    lengths, rows = lowering.lengths, lowering.rows
    guard = 0 if rows else guard
    point = guard - 1 if guard else lengths.bits(name, 3)
    constants = np.array([function.constant for function in functions])
    if not any(function.taps for function in functions):
        values = lowering.parameter(
            name, axis, constants + lift, point=point, reach=swing, unsigned=unsigned
        )
        values.ideal = constants * 2.0**point
        return values
    # Every element needs a term, if only a zero.
    filled = [f if f.taps else Linear(f.constant, [Tap(0, 0)], [0.0]) for f in functions]
    if rows:
        rounded = [_in_few_digits(lowering, rows, function, name) for function in filled]
        return exact_sums(lowering, axis, filled, rounded, name, lift=lift).floor_to(point)
    terms = axis.child("term", [[lowering.label(tap) for tap in f.taps] for f in filled])
    taps = [tap for function in filled for tap in function.taps]
    slope_point = lowering.input_bits + guard
    if not guard:
        slope_point = lengths.bits(f"{name}_slope", slope_point + 4)
    exact = np.concatenate([function.slopes for function in filled])
    slopes = lowering.parameter(
        f"{name}_slope", terms, exact, point=slope_point, reach=_steepest(lowering, swing)
    )
    product_point = min(slope_point, point + 2)
    products = (lowering.history(terms, taps) * slopes).floor_to(product_point)
    products.named(f"{name}_term", "Each input times its slope")
    # The constant makes up for the slopes' rounding at mid-range, and for the rounding down.
    middles = np.array(
        [lowering.inputs[t.column].low + lowering.inputs[t.column].high for t in taps]
    )
    lost = (exact - real_values(slopes)) * middles / 2
    lost += (exact != 0) * (2.0**-product_point - 2.0**-slope_point) / 2
    adjusted = constants + lift + np.bincount(terms.owners, lost)
    # A plain constant is rounded as it would be with no linear function beside it.
    plain = [not function.taps for function in functions]
    adjusted[plain] = np.rint(adjusted[plain] * 2.0**point) * 2.0**-point
    offsets = lowering.parameter(
        f"{name}_constant", axis, adjusted, point=product_point, reach=swing
    )
    offsets.ideal = constants * 2.0**product_point
    return (products.sum() + offsets).floor_to(point).named(name, "The linear functions")


def _steepest(lowering: Lowering, swing: float) -> float:
    return swing / min(port.high - port.low for port in lowering.inputs)


def _in_few_digits(lowering: Lowering, rows: Rows, function: Linear, name: str) -> Linear:
    """The searched word sets what a digit must gain, as a share of the function's variance."""
    lengths, slopes = lowering.lengths, np.array(function.slopes)
    step = 2.0 ** -lengths.bits(f"{name}_slope", lowering.input_bits + 4)
    share = 2.0 ** -lengths.bits(f"{name}_digits", 2 * lengths.accuracy + 2)
    means, metric = rows.moments(function.taps)
    return rounded_line(function, means, metric, step, share * slopes @ metric @ slopes)


def rounded_line(
    function: Linear, means: Floats, metric: Floats, step: float, price: float
) -> Linear:
    """With slopes of few digits in multiples of `step`, and the same value at the `means`."""
    slopes = np.array(function.slopes)
    rounded = (
        few_digits(slopes[None] / step, metric, np.array([price / step**2 + 1e-300]))[0][0] * step
    )
    return Linear(function.constant + (slopes - rounded) @ means, function.taps, rounded.tolist())


def exact_sums(
    lowering: Lowering,
    axis: Axis,
    functions: Sequence[Linear],
    rounded: Sequence[Linear],
    name: str,
    *,
    lift: float = 0,
) -> Node:
    """The `rounded` functions, whose slopes are binary fractions, standing for the `functions`.

    No product is rounded, so at full rate they are one constant matrix that shares its adders.
    """
    terms = axis.child("term", [[lowering.label(tap) for tap in f.taps] for f in functions])
    values = np.concatenate([function.slopes for function in rounded])
    points = [
        max(1, *(float(slope).as_integer_ratio()[1].bit_length() - 1 for slope in function.slopes))
        for function in rounded
    ]
    point, units = max(points), 2.0 ** np.array(points)
    swing = lowering.output_codes
    slopes = lowering.parameter(
        f"{name}_slope", terms, values, point=point, reach=_steepest(lowering, swing)
    )
    slopes.ideal = np.concatenate([function.slopes for function in functions]) * 2.0**point
    products = lowering.history(terms, [tap for each in functions for tap in each.taps]) * slopes
    products.named(f"{name}_term", "Each input times its slope")
    # Each constant is rounded as it would be with no other function beside it.
    constants = np.rint([function.constant + lift for function in rounded] * units) / units
    offsets = lowering.parameter(f"{name}_constant", axis, constants, point=point, reach=swing)
    offsets.ideal = np.array([function.constant for function in functions]) * 2.0**point
    return (products.sum() + offsets).named(name, "The linear functions")


def averaged_outputs(
    lowering: Lowering,
    votes: Axis,
    proposals: Sequence[Linear],
    rules: list[int],
    weights: Weights | None,
    guard: int = 0,
) -> Node:
    """The output codes, as the weighted average of each output's proposals.

    `votes` lies below an axis of outputs. Each has a proposal, in the data's units, and a rule.
    `weights` is None where every output has one rule.
    """
    outputs = votes.parent
    assert outputs is not None
    coded = [
        proposal.on_codes(lowering.inputs, lowering.outputs[output], dense=lowering.lengths.dense)
        for proposal, output in zip(proposals, votes.owners, strict=True)
    ]
    # Counting from the least proposal keeps the division unsigned and short.
    ends = np.array([(port.low, port.high) for port in lowering.inputs], dtype=np.float64)
    lowest = np.floor(np.minimum.reduceat([f.reach(ends)[0] for f in coded], votes.starts))
    if weights is None:
        lowest[:] = 0
    shifted = [
        Linear(f.constant - lowest[output], f.taps, f.slopes)
        for f, output in zip(coded, votes.owners, strict=True)
    ]
    # The added half turns the last rounding down into rounding to nearest.
    values = linear_values(
        lowering, votes, shifted, "consequent", lift=0.5, guard=guard, unsigned=weights is not None
    )
    if weights is None:
        return values.sum().floor_to(0)
    if values.op != "constant":
        values = values.saturate(0, (1 << (lowering.outputs[0].bits + values.point)) - 1)
    note = "is the code from which the rules' outputs count"
    base = lowering.parameter(
        "base", outputs, lowest, point=0, reach=lowering.output_codes, note=note
    )
    return weighted_average(weights, values, rules) + base
