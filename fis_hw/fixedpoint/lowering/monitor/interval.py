"""Lowers the interval, and bounds its error."""

from collections.abc import Hashable, Sequence

import numpy as np

from fis_hw.fixedpoint.graph.nodes import Node, constant, gather
from fis_hw.fixedpoint.lowering.monitor.measures import Pool, weight_point
from fis_hw.model.model import Model
from fis_hw.model.monitor.interval import MOST_WEIGHT, Band
from fis_hw.model.monitor.monitor import known_target
from fis_hw.model.part import Tap
from fis_hw.support.arrays import Floats

# The terms of a half-width are summed with this many fraction bits.
_GUARD_BITS = 7
# In output codes: what rounding the weights may cost one half-width, and all its rounding.
_WEIGHTS_ERROR = 1 / 8
OWN_ERROR = 1 / 2 + _WEIGHTS_ERROR + 1 / 8
# In a measure's last bits: what rounding costs it, and the knots that it is compared with.
MEASURE_ERROR = 3


def bounds(pool: Pool, model: Model, bands: Sequence[Band]) -> Node:
    """The low and the high bound of each forecast in turn, as output codes."""
    lowering, forecasts = pool.lowering, pool.forecasts
    axis, units = forecasts.axis, np.array([port.scale for port in lowering.outputs])
    bases, parts = np.array([band.base for band in bands]), []
    if known_target(model, 0) is not None:
        part, typical = _recent(pool, model, bands, units)
        bases, parts = bases + typical, [part]
    if any(band.rules for band in bands):
        parts.append(_rules(pool, model, bands, units))
    # The added half turns rounding down into rounding to nearest.
    codes = bases / units + 0.5
    widest, note = lowering.output_codes, "in output codes"
    total = lowering.parameter(
        "width_base", axis, codes, point=_GUARD_BITS, reach=widest, note=note
    )
    codes = [band.least for band in bands] / units
    least = lowering.parameter(
        "least_width", axis, codes, point=0, reach=widest, unsigned=True, note=note
    )
    half = sum(parts, total).floor_to(0).maximum(least)
    half.named("half_width", "From the recent errors, and the rules of the width")
    lowest, highest = (
        constant(axis, ends)
        for ends in zip(*(port.allowed_codes for port in lowering.outputs), strict=True)
    )
    low = (forecasts - half).maximum(lowest).named("low", "The interval's low end")
    high = (forecasts + half).minimum(highest).named("high", "The interval's high end")
    both = pool.axis(
        "bound", (f"{label}_{end}".lstrip("_") for label in axis.labels for end in ("low", "high"))
    )
    return gather(
        [low, high], both, (side * axis.size + i for i in range(axis.size) for side in (0, 1))
    )


def _weighted(
    pool: Pool, model: Model, name: str, operand: Node, weights: Floats, note: str
) -> Node:
    lowering, allowed = pool.lowering, _WEIGHTS_ERROR / 2 / max(operand.axis.counts)
    point = weight_point(pool, name, weights, operand, allowed)
    results, samples = (
        [own.span / port.scale for own, port in zip(*each, strict=True)]
        for each in ((model.outputs, lowering.outputs), (model.columns, lowering.inputs))
    )
    factors = lowering.parameter(
        name,
        operand.axis,
        weights,
        point=point,
        reach=1 + MOST_WEIGHT * max(1, max(results) / min(samples)),
        note="in output codes for each input code",
    )
    return (operand * factors).floor_to(_GUARD_BITS).named(f"{name}_term", note).sum()


def _recent(pool: Pool, model: Model, bands: Sequence[Band], units: Floats) -> tuple[Node, Floats]:
    """Also gives what the typical errors, from which the means count, add to each width."""
    axis = pool.forecasts.axis.child("recent", [["fast", "slow"]] * len(bands))
    keys = [
        (f"{own}_miss", known_target(model, i))
        for i in range(len(bands))
        for own in ("fast", "slow")
    ]
    means, scales, offsets = pool.take(axis, keys)
    weights = np.ravel([(band.fast, band.slow) for band in bands])
    part = _weighted(
        pool,
        model,
        "miss_weight",
        means,
        weights * scales / units[axis.owners],
        "What the recent errors add to a width",
    )
    return part, (weights * offsets).reshape(-1, 2).sum(axis=1)


def _rules(pool: Pool, model: Model, bands: Sequence[Band], units: Floats) -> Node:
    """Between two labels' peaks, the rules give a straight piece of line."""
    labels: list[list[str]] = []
    keys: list[Hashable] = []
    pieces: list[tuple[float, float, float]] = []
    for output, band in enumerate(bands):
        labels.append([])
        for number, rules in enumerate(band.rules, 1):
            premise = rules.premise
            owner = known_target(model, output) if premise == "error" else output
            keys += [premise if isinstance(premise, Tap) else (premise, owner)] * len(rules.slopes)
            pieces += zip(rules.knots, rules.knots[1:], rules.slopes, strict=False)
            labels[-1] += [f"base{number}_piece{i + 1}" for i in range(len(rules.slopes))]
        if not band.rules:
            labels[-1], keys, pieces = ["none"], [*keys, ("forecast", output)], [*pieces, (0, 0, 0)]
    axis = pool.forecasts.axis.child("piece", labels)
    premises, scales, offsets = pool.take(axis, keys)
    starts, ends, slopes = np.array(pieces).T
    first, last = (
        np.rint((knots - offsets) / scales * 2**pool.point) / 2**pool.point
        for knots in (starts, ends)
    )
    start = pool.in_codes("knot", axis, first * (ends > starts))
    length = pool.in_codes("piece_length", axis, (last - first) * (ends > starts), unsigned=True)
    way = (premises - start).maximum(constant(axis, 0, point=pool.point)).minimum(length)
    way.named("progress", "How far a premise has gone from one label's peak to the next")
    return _weighted(
        pool,
        model,
        "width_slope",
        way,
        slopes * scales / units[axis.owners],
        "What the rules add to a width",
    )
