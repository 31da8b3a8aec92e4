"""Additive rules as a constant matrix, plain tables and a sum, each cut to what real data needs.

The directions and the line are rounded to few digits, and refitted singletons make up for it.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from typing import cast

import numpy as np

from fis_hw.fixedpoint.graph import golden
from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.graph import in_order
from fis_hw.fixedpoint.graph.nodes import Node, constant, gather
from fis_hw.fixedpoint.graph.tables import Tabulated
from fis_hw.fixedpoint.lowering.consequents import Linear, exact_sums, rounded_line
from fis_hw.fixedpoint.lowering.context import Lowering
from fis_hw.fixedpoint.lowering.digits import Rows
from fis_hw.fixedpoint.lowering.projected.directions import LIMITS, direction_axis, lines_of
from fis_hw.fixedpoint.lowering.projected.table_choice import (
    Table,
    best_table,
    digit_luts,
    exact_direction,
    table_errors,
)
from fis_hw.model.families.projected.additive import AdditiveRules, label_weights
from fis_hw.support.arrays import Floats, Ints

# A singleton stays where it is unless more than this many rows speak against it.
_STEADYING_ROWS = 4
# The tables can stand in for most of what rounding takes from the line, but only near the data.
_ABSORBED = 0.995


def trimmed_codes(lowering: Lowering, rows: Rows, parts: Sequence[AdditiveRules]) -> Node:
    """The output codes."""
    codes, first = [], 0
    for part in parts:
        own = slice(first, first := first + part.output_count)
        alone = replace(lowering, outputs=lowering.outputs[own], spans=lowering.spans[own])
        codes.append(_codes(alone, rows, part))
    return gather(codes, lowering.output_axis(), range(first)) if len(parts) > 1 else codes[0]


def _codes(lowering: Lowering, rows: Rows, part: AdditiveRules) -> Node:
    lengths = lowering.lengths
    # In small steps, since this one word sets nearly all the size.
    price = 2.0 ** -(lengths.bits("tables", 4 * lengths.accuracy + 16) / 2)
    if (key := (part.offsets, price)) not in rows.known:
        rows.known[key] = [
            best_table(lowering, rows, part, k, price) for k in range(part.rule_count)
        ]
    tables = cast(list[Table], rows.known[key])
    exact = [exact_direction(lowering, part, k) for k in range(part.rule_count)]
    indices = _indices(lowering, part, tables, exact)

    x, found = rows.at(part.taps), _values(indices, rows) / 2.0 ** _spare_bits(tables)
    z = np.clip(np.array([each.constant + x @ each.slopes for each in exact]).T, *LIMITS)
    served = np.array([t.directions(own) for t, own in zip(tables, found.T, strict=True)]).T
    before, after = (label_weights(each).reshape(len(z), -1) for each in (z, served))
    # Maps what is missing on each row to the change of singletons that makes up for it best.
    refit = np.linalg.solve(after.T @ after + _STEADYING_ROWS * np.eye(len(after.T)), after.T)
    centred = x - rows.moments(part.taps)[0]
    line, missed = _line(lowering, rows, part, price, (centred.T @ after) @ (refit @ centred))

    point, scales = lengths.bits("correction", 2), np.array([p.scale for p in lowering.outputs])
    singletons = np.reshape(part.singletons, (len(scales), -1)) / scales[:, None] * 2.0**point
    refitted = singletons + (refit @ ((before - after) @ singletons.T + missed * 2.0**point)).T
    labels = [f"base{k + 1}" for k in range(part.rule_count)]
    bases = line.axis.child("base", [labels] * part.output_count)
    added = _looked_up(indices, bases, tables, (singletons, refitted), point)
    return (
        line.floor_to(point) + added.named("rule_base", "What each rule base adds").sum()
    ).floor_to(0)


def _spare_bits(tables: Sequence[Table]) -> Ints:
    """Every index is clipped as the widest, and then drops the bits that its table doesn't have."""
    bits = np.array([table.bits for table in tables])
    return bits.max() - bits


def _indices(
    lowering: Lowering, part: AdditiveRules, tables: Sequence[Table], exact: Sequence[Linear]
) -> Node:
    """Before rounding and clipping."""
    gains = 2.0 ** _spare_bits(tables)
    return exact_sums(
        lowering,
        direction_axis(lowering, [part]),
        [_scaled(z, g / t.step, -t.first) for z, t, g in zip(exact, tables, gains, strict=True)],
        [_scaled(table.index, gain) for table, gain in zip(tables, gains, strict=True)],
        "direction",
    )


def _line(
    lowering: Lowering, rows: Rows, part: AdditiveRules, price: float, absorbed: Floats
) -> tuple[Node, Floats]:
    """The rounded line, and what it misses on each row. Tables make up for what is `absorbed`."""
    lines = [
        line.on_codes(lowering.inputs, port, dense=True)
        for line, port in zip(lines_of(part), lowering.outputs, strict=True)
    ]
    means, metric = rows.moments(part.taps)
    metric, step = metric - _ABSORBED * absorbed / len(rows), 2.0 ** -(lowering.input_bits + 1)
    rounded = [
        rounded_line(
            line, means, metric, step, price * digit_luts(lowering) * (span / port.scale) ** 2
        )
        for line, span, port in zip(lines, lowering.spans, lowering.outputs, strict=True)
    ]
    # The added half turns the last rounding down into rounding to nearest.
    node = exact_sums(lowering, lowering.output_axis(), lines, rounded, "line", lift=0.5)
    exact = np.array([each.constant + rows.at(part.taps) @ each.slopes for each in lines]).T
    return node, exact + 0.5 - _values(node, rows)


def _looked_up(
    indices: Node,
    bases: Axis,
    tables: Sequence[Table],
    singletons: tuple[Floats, Floats],
    point: int,
) -> Node:
    """The tables hold the second singletons, and stand for the first."""
    spare, sources = _spare_bits(tables), np.arange(bases.size) % len(tables)
    exact, refitted = (each.reshape(bases.size, -1) for each in singletons)
    clipped = indices.floor_to(0).saturate(0, (1 << max(table.bits for table in tables)) - 1)
    clipped.named("clipped_direction", "Kept within its table")
    index = gather([clipped.shift_down(constant(clipped.axis, spare))], bases, sources)
    entries = [
        np.rint(label_weights(table.directions(np.arange(2.0**table.bits))) @ own)
        for table, own in zip(cycle(tables), refitted)
    ]
    # The longest first, so that each table starts at a multiple of its length.
    order = np.argsort([-len(each) for each in entries], kind="stable")
    starts = np.cumsum([0, *(len(entries[i]) for i in order)])[np.argsort(order)]
    added = (index + constant(bases, starts)).table(
        0, np.concatenate([entries[i] for i in order]), point=point
    )
    errors, slopes = np.transpose(list(map(table_errors, cycle(tables), exact, entries)))
    added.ideal = Tabulated(
        indices, errors, slopes * 2.0 ** -(spare[sources] + indices.point), sources
    )
    return added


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
