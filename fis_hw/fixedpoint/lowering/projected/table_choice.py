"""Chooses a rule base's table: its direction's digits, its length and its span.

A table takes up any scale of its direction, so that is chosen for the fewest digits.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from fis_hw.devices.catalogue import DEFAULT_DEVICE
from fis_hw.devices.cost import table_luts
from fis_hw.fixedpoint.lowering.consequents import Linear
from fis_hw.fixedpoint.lowering.context import Lowering
from fis_hw.fixedpoint.lowering.digits import Rows, few_digits
from fis_hw.fixedpoint.lowering.projected.directions import LIMITS
from fis_hw.model.families.projected.additive import MOST_CURVATURE, AdditiveRules, label_weights
from fis_hw.support.arrays import Floats

_GRID = np.linspace(*LIMITS, 513)
_GRID_STEP = _GRID[1] - _GRID[0]
_STARTS = _GRID[::4]
_INDEX_BITS = range(2, 12)
# A table's step is one of these, over a power of two.
_STEPS = 2.0 ** -(np.arange(12) / 12)
_OCTAVES = range(10)
# The share of the rows that are taken to lie anywhere along a direction, for data not seen.
_ANYWHERE = 0.005
_ENTRY_BITS, _ADDER_SPARE_BITS, _OFFSET_BITS = 10, 2, 4


@dataclass(frozen=True)
class Table:
    """A rule base's table. Entry i serves the direction from `first + i * step`. `index` finds it
    from input codes.
    """

    index: Linear
    bits: int
    first: float
    step: float

    def directions(self, index: Floats) -> Floats:
        """What the entry at each unrounded, unclipped index stands for."""
        entry = np.clip(np.floor(index), 0, (1 << self.bits) - 1)
        return np.clip(self.first + (entry + 0.5) * self.step, *LIMITS)


def exact_direction(lowering: Lowering, part: AdditiveRules, base: int) -> Linear:
    """From input codes, with a slope for every tap."""
    scales, offsets = lowering.coding(part.taps)
    weights = np.array(part.directions[base])
    return Linear(part.offsets[base] + weights @ offsets, part.taps, (weights * scales).tolist())


def digit_luts(lowering: Lowering) -> int:
    """An adder, less what it shares."""
    return lowering.input_bits + _ADDER_SPARE_BITS


@cache
def _table_luts(bits: int) -> float:
    """With its adder."""
    return table_luts(1 << bits, _ENTRY_BITS, DEFAULT_DEVICE.family) + _ENTRY_BITS


def best_table(
    lowering: Lowering, rows: Rows, part: AdditiveRules, base: int, price: float
) -> Table:
    """The least error plus `price` for each LUT. Errors are squared shares of the range."""
    exact = exact_direction(lowering, part, base)
    slopes, x = np.array(exact.slopes), rows.at(part.taps)
    cells = np.rint((np.clip(exact.constant + x @ slopes, *LIMITS) - _GRID[0]) / _GRID_STEP)
    cells = cells.astype(np.int64)
    shares = np.bincount(cells, minlength=len(_GRID)) / len(x) + _ANYWHERE / len(_GRID)
    curves = label_weights(_GRID) @ (np.array(part.singletons)[:, base].T / lowering.spans)
    steepness = (np.gradient(curves, _GRID_STEP, axis=0) ** 2).sum(axis=1)
    mean_steepness = shares @ steepness + 1e-300

    used, fraction = np.flatnonzero(slopes), 2.0 ** (lowering.input_bits + _OCTAVES[-1])
    digit = price * digit_luts(lowering)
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
    options = [(gaps[middle].sum(), Table(nothing, 0, _GRID[middle] - 0.5, 1))]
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
                    options.append((total, Table(index, bits, firsts[best], step)))
    return options[-1][1]


def table_errors(table: Table, singletons: Floats, entries: Floats) -> tuple[float, float]:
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
        entries[starts <= LIMITS[0]] - values[0],
        entries[ends >= LIMITS[1]] - values[-1],
    ]
    error = np.abs(np.concatenate(misses)).max() + bend * _GRID_STEP**2 / 8
    steepest = np.abs(np.diff(label_weights(_GRID) @ singletons)).max() / _GRID_STEP
    return error, (steepest + bend * _GRID_STEP) * table.step
