"""Additive rules as a constant matrix, plain tables and a sum, each cut to what real data needs.

A table takes up any scale of its direction, so that is chosen for the fewest digits. The table
spans only as much of the direction as pays. Its singletons are refitted, to make up for all that.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from fis_hw.fixedpoint.graph import golden
from fis_hw.fixedpoint.graph.nodes import Node, constant, gather, in_order
from fis_hw.fixedpoint.graph.tables import Tabulated
from fis_hw.fixedpoint.lowering.consequents import Linear, exact_sums, rounded_line
from fis_hw.fixedpoint.lowering.context import Lowering
from fis_hw.fixedpoint.lowering.digits import Rows, few_digits
from fis_hw.fixedpoint.lowering.projected.directions import LIMITS, direction_axis, lines_of
from fis_hw.model.families.projected.additive import MOST_CURVATURE, AdditiveRules, label_weights
from fis_hw.support.arrays import Floats

_GRID = np.linspace(*LIMITS, 513)
_GRID_STEP = _GRID[1] - _GRID[0]
_STARTS = _GRID[::4]
_HALF_BLOCK = 100
_INDEX_BITS = range(2, 12)
# A table's step is one of these, over a power of two.
_STEPS = 2.0 ** -(np.arange(12) / 12)
_OCTAVES = range(10)
# The share of the rows that are taken to lie anywhere along a direction, for data not seen.
_ANYWHERE = 0.005
# A singleton stays where it is unless more than this many rows speak against it.
_STEADYING_ROWS = 4
_ENTRY_BITS, _ADDER_SPARE_BITS, _OFFSET_BITS = 10, 2, 4
# The tables can stand in for most of what rounding takes from the line, but only near the data.
_ABSORBED = 0.995


@dataclass(frozen=True)
class _Table:
    """Entry i serves the direction from `first + i * step`. `index` finds it from input codes."""

    index: Linear
    bits: int
    first: float
    step: float

    def directions(self, index: Floats) -> Floats:
        """What the entry at each unrounded, unclipped index stands for."""
        entry = np.clip(np.floor(index), 0, (1 << self.bits) - 1)
        return np.clip(self.first + (entry + 0.5) * self.step, *LIMITS)


def trimmed_codes(lowering: Lowering, rows: Rows, part: AdditiveRules) -> Node:
    """The output codes of one part."""
    lengths, outputs = lowering.lengths, lowering.output_axis()
    # In steps of half a bit of error, since this one word sets nearly all the size.
    price = 2.0 ** -(lengths.bits("tables", 4 * lengths.accuracy + 16) / 2)
    if (key := (part.offsets, price)) not in rows.known:
        rows.known[key] = [_table(lowering, rows, part, k, price) for k in range(part.rule_count)]
    tables = cast(list[_Table], rows.known[key])

    # Every index is clipped as the widest, and then drops the bits that its table doesn't have.
    widest = max(table.bits for table in tables)
    exact = [_direction(lowering, part, k) for k in range(part.rule_count)]
    gains = [2.0 ** (widest - table.bits) for table in tables]
    unclipped = exact_sums(
        lowering,
        direction_axis(lowering, [part]),
        [_scaled(z, g / t.step, -t.first) for z, t, g in zip(exact, tables, gains, strict=True)],
        [_scaled(table.index, gain) for table, gain in zip(tables, gains, strict=True)],
        "direction",
    )
    clipped = unclipped.floor_to(0).saturate(0, (1 << widest) - 1)
    clipped.named("clipped_direction", "Kept within its table")
    index = clipped.shift_down(constant(clipped.axis, [widest - table.bits for table in tables]))

    x, found = rows.at(part.taps), _values(unclipped, rows) / gains
    z = np.clip(np.array([each.constant + x @ each.slopes for each in exact]).T, *LIMITS)
    served = np.array([t.directions(own) for t, own in zip(tables, found.T, strict=True)]).T
    before, after = (label_weights(each).reshape(len(z), -1) for each in (z, served))
    # Maps what is missing on each row to the change of singletons that makes up for it best.
    refit = np.linalg.solve(after.T @ after + _STEADYING_ROWS * np.eye(len(after.T)), after.T)

    lines = [
        line.on_codes(lowering.inputs, port, dense=True)
        for line, port in zip(lines_of(part), lowering.outputs, strict=True)
    ]
    means, metric = rows.moments(part.taps)
    metric = metric - _ABSORBED * ((x - means).T @ after) @ (refit @ (x - means)) / len(x)
    scales = np.array([port.scale for port in lowering.outputs])
    prices = price * _digit_luts(lowering) * (lowering.spans / scales) ** 2
    step = 2.0 ** -(lowering.input_bits + 1)
    rounded = [
        rounded_line(line, means, metric, step, own)
        for line, own in zip(lines, prices, strict=True)
    ]
    # The added half turns the last rounding down into rounding to nearest.
    line = exact_sums(lowering, outputs, lines, rounded, "line", lift=0.5)
    missed = (
        np.array([each.constant + x @ each.slopes for each in lines]).T + 0.5 - _values(line, rows)
    )

    point = lengths.bits("correction", 2)
    singletons = np.reshape(part.singletons, (len(lines), -1)) / scales[:, None] * 2.0**point
    change = refit @ ((before - after) @ singletons.T + missed * 2.0**point)
    refitted = (singletons + change.T).reshape(np.shape(part.singletons))

    labels = [f"base{k + 1}" for k in range(part.rule_count)]
    bases = outputs.child("base", [labels] * part.output_count)
    sources = np.tile(np.arange(part.rule_count), part.output_count)
    entries = [
        np.rint(label_weights(table.directions(np.arange(2.0**table.bits))) @ own[k])
        for own in refitted
        for k, table in enumerate(tables)
    ]
    # The longest first, so that each table starts at a multiple of its length.
    order = np.argsort([-len(each) for each in entries], kind="stable")
    starts = np.cumsum([0, *(len(entries[i]) for i in order)])[np.argsort(order)]
    address = gather([index], bases, sources) + constant(bases, starts)
    added = address.table(0, np.concatenate([entries[i] for i in order]), point=point)
    flat = singletons.reshape(len(entries), -1)
    errors, slopes = np.transpose(
        [_errors(tables[k], *each) for k, *each in zip(sources, flat, entries, strict=True)]
    )
    per_code = slopes / np.array(gains)[sources] * 2.0**-unclipped.point
    added.ideal = Tabulated(unclipped, errors, per_code, sources)
    return (
        line.floor_to(point) + added.named("rule_base", "What each rule base adds").sum()
    ).floor_to(0)


def _table_luts(bits: int) -> float:
    """In logic, or in one port's half of a block RAM. It also has an adder."""
    entries = 1 << bits
    return min(entries * _ENTRY_BITS / 14, _HALF_BLOCK * max(1, entries / 512)) + _ENTRY_BITS


def _digit_luts(lowering: Lowering) -> int:
    """An adder, less what it shares."""
    return lowering.input_bits + _ADDER_SPARE_BITS


def _direction(lowering: Lowering, part: AdditiveRules, base: int) -> Linear:
    """From input codes, with a slope for every tap."""
    scales, offsets = lowering.coding(part.taps)
    weights = np.array(part.directions[base])
    return Linear(part.offsets[base] + weights @ offsets, part.taps, (weights * scales).tolist())


def _scaled(function: Linear, gain: float, added: float = 0) -> Linear:
    slopes = [slope * gain for slope in function.slopes]
    return Linear((function.constant + added) * gain, function.taps, slopes)


def _values(node: Node, rows: Rows) -> Floats:
    """The node's real values, as `[row, element]`."""
    nodes = in_order([node])
    taps = {
        each: golden.typed(each, rows.at(each.data).T.astype(np.int64))
        for each in nodes
        if each.op == "history"
    }
    values = golden.propagate(nodes, taps)[node].astype(np.float64).T * 2.0**-node.point
    return np.broadcast_to(values, (len(rows), node.axis.size))


def _table(lowering: Lowering, rows: Rows, part: AdditiveRules, base: int, price: float) -> _Table:
    """The least error plus `price` for each LUT. Errors are squared shares of the range."""
    exact = _direction(lowering, part, base)
    slopes, x = np.array(exact.slopes), rows.at(part.taps)
    cells = np.rint((np.clip(exact.constant + x @ slopes, *LIMITS) - _GRID[0]) / _GRID_STEP)
    cells = cells.astype(np.int64)
    shares = np.bincount(cells, minlength=len(_GRID)) / len(x) + _ANYWHERE / len(_GRID)
    curves = label_weights(_GRID) @ (np.array(part.singletons)[:, base].T / lowering.spans)
    steepness = (np.gradient(curves, _GRID_STEP, axis=0) ** 2).sum(axis=1)
    mean_steepness = shares @ steepness + 1e-300

    used, fraction = np.flatnonzero(slopes), 2.0 ** (lowering.input_bits + _OCTAVES[-1])
    digit = price * _digit_luts(lowering)
    weights, costs = np.zeros((len(_STEPS), len(slopes))), np.zeros(len(_STEPS))
    means = np.zeros(len(slopes))
    if len(used):
        taps = [part.taps[i] for i in used]
        means[used], metric = rows.moments(taps, steepness[cells] + mean_steepness / 2)
        unit = mean_steepness * (_STEPS / fraction) ** 2
        scaled = np.outer(fraction / _STEPS, slopes[used])
        weights[:, used], costs = few_digits(scaled, metric, digit / unit)
        costs = costs * unit

    # What it costs to end the table at each point of the grid.
    gaps = ((curves[:, None] - curves) ** 2).sum(axis=2) * shares
    below, above = np.tril(gaps).sum(axis=1), np.triu(gaps).sum(axis=1)
    # With no table at all, the rule base is its mean.
    middle = int(gaps.sum(axis=1).argmin())
    nothing = Linear(0.5, part.taps, [0.0] * len(slopes))
    options = [(gaps[middle].sum(), _Table(nothing, 0, _GRID[middle] - 0.5, 1))]
    for own, cost, mantissa in zip(weights, costs, _STEPS, strict=True):
        for octave in _OCTAVES:
            step, rounded = mantissa * 2.0**-octave, own / fraction * 2.0**octave
            level = (exact.constant + slopes @ means) / step - rounded @ means
            for bits in _INDEX_BITS:
                # The table starts where the offset has only high bits, so its adder is short.
                grain = 2.0 ** max(bits - _OFFSET_BITS, 0)
                offsets = grain * np.round((level - _STARTS / step) / grain)
                firsts = (level - offsets) * step
                outside = np.interp(firsts, _GRID, below) + np.interp(
                    firsts + step * 2**bits, _GRID, above
                )
                luts = _table_luts(bits) * part.output_count + 3 * bits
                total = cost + outside.min() + mean_steepness * step**2 / 12 + price * luts
                if total < options[-1][0]:
                    best = outside.argmin()
                    index = Linear(offsets[best], part.taps, rounded.tolist())
                    options.append((total, _Table(index, bits, firsts[best], step)))
    return options[-1][1]


def _errors(table: _Table, singletons: Floats, entries: Sequence[float]) -> tuple[float, float]:
    """The most that the entries are off at any index, and that the rule base moves in a step."""
    edges = table.first + np.arange(1, len(entries)) * table.step
    z = np.union1d(_GRID, np.clip(edges, *LIMITS))
    values, bend = label_weights(z) @ singletons, MOST_CURVATURE * np.ptp(singletons)
    # Each stretch between two points lies within one entry. Beyond the limits, more entries serve.
    serving = np.take(entries, np.searchsorted(edges, (z[1:] + z[:-1]) / 2))
    starts = np.concatenate([[-np.inf], edges])
    ends = np.concatenate([edges, [np.inf]])
    misses = [
        serving - values[1:],
        serving - values[:-1],
        np.array(entries)[starts <= LIMITS[0]] - values[0],
        np.array(entries)[ends >= LIMITS[1]] - values[-1],
    ]
    error = np.abs(np.concatenate(misses)).max() + bend * _GRID_STEP**2 / 8
    steepest = np.abs(np.diff(label_weights(_GRID) @ singletons)).max() / _GRID_STEP
    return error, (steepest + bend * _GRID_STEP) * table.step
