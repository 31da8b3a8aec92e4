"""Nearest-neighbour kernels of the delta test, in exact integer arithmetic.

A candidate's key is its squared distance, shifted left, with its rank in the order of ties in the
low bits. The least key therefore names the one neighbour, with no second search. Rank 0 goes to
the row half the series after the query, and the ranks go on from there, round the end.

`grid[input, row]` holds the inputs as integers and `targets[row, horizon]` the outputs. Each
kernel returns sums over `queries` of the squared difference from the neighbour's targets.
"""

import numpy as np

from fis_hw.support.arrays import Bools, Floats, Ints
from fis_hw.support.compiling import kernel

_FAR = 1 << 62
# The subsets of this many inputs are compared side by side, in vector registers.
_BLOCK_INPUTS = 6


@kernel
def _fill_costs(grid: Ints, query: int, rank_bits: int, costs: Ints) -> None:
    """Set `costs[input, rank]` to what the input adds to that candidate's key."""
    inputs, rows = grid.shape
    first = (query + rows // 2) % rows
    for index in range(inputs):
        centre = grid[index, query]
        for values, out in (
            (grid[index, first:], costs[index, : rows - first]),
            (grid[index, :first], costs[index, rows - first :]),
        ):
            for row in range(len(values)):
                difference = values[row] - centre
                out[row] = (difference * difference) << rank_bits


@kernel
def _add_errors(
    targets: Floats, query: int, keys: Ints, rank_bits: int, totals: Floats, offset: int
) -> None:
    """Add the errors against the neighbour that `keys[i]` names to `totals[offset + i]`."""
    rows, horizons = targets.shape
    first = (query + rows // 2) % rows
    for index in range(len(keys)):
        row = first + (keys[index] & ((1 << rank_bits) - 1))
        neighbour = np.uint64(row - rows if row >= rows else row)
        slot = np.uint64(offset + index)
        for horizon in range(horizons):
            difference = targets[neighbour, horizon] - targets[np.uint64(query), horizon]
            totals[slot, horizon] += difference * difference


@kernel
def _narrow(
    ranks: Ints, keys: Ints, counts: Ints, level: int, cost: Ints, undecided: Ints, taken: int
) -> None:
    """Decide one input, and pass to the next level the candidates that can still be nearest.

    A key only grows as inputs are added. So a candidate is out once its key exceeds that which
    another would have with all the undecided inputs.
    """
    bound = _FAR
    for index in range(counts[level]):
        rank = np.uint64(ranks[level, index])
        bound = min(bound, keys[level, index] + taken * cost[rank] + undecided[rank])
    kept = np.uint64(0)
    for index in range(counts[level]):
        rank = np.uint64(ranks[level, index])
        key = keys[level, index] + taken * cost[rank]
        ranks[level + 1, kept] = rank
        keys[level + 1, kept] = key
        kept += np.uint64(key <= bound)
    counts[level + 1] = kept


@kernel
def errors_of_all_subsets(grid: Ints, targets: Floats, queries: Ints, rank_bits: int) -> Floats:
    """`totals[subset, horizon]`, where bit i of a subset stands for input i."""
    inputs, rows = grid.shape
    block_inputs = min(inputs, _BLOCK_INPUTS)
    block, levels = 1 << block_inputs, inputs - block_inputs
    totals = np.zeros((1 << inputs, targets.shape[1]))
    costs = np.zeros((inputs, rows), np.int64)
    costs_below = np.zeros((inputs + 1, rows), np.int64)
    block_costs = np.zeros((rows, block), np.int64)
    filled_for = np.zeros(rows, np.int64)
    ranks = np.zeros((levels + 1, rows), np.int64)
    keys = np.zeros((levels + 1, rows), np.int64)
    counts = np.zeros(levels + 1, np.int64)
    nearest = np.zeros(block, np.int64)

    own_rank = rows - rows // 2
    counts[0] = rows - 1
    for index in range(rows - 1):
        ranks[0, index] = keys[0, index] = index + (index >= own_rank)

    for query in queries:
        _fill_costs(grid, query, rank_bits, costs)
        for index in range(inputs):
            for row in range(rows):
                costs_below[index + 1, row] = costs_below[index, row] + costs[index, row]
        for upper in range(1 << levels):
            for level in range(levels):
                # Levels above the highest bit that changed still hold their candidates.
                bit = levels - 1 - level
                if upper & ((1 << bit) - 1) == 0:
                    index, taken = block_inputs + bit, (upper >> bit) & 1
                    _narrow(ranks, keys, counts, level, costs[index], costs_below[index], taken)
            for subset in range(block):
                nearest[subset] = _FAR
            for index in range(counts[levels]):
                rank, key = np.uint64(ranks[levels, index]), keys[levels, index]
                if filled_for[rank] != query + 1:
                    filled_for[rank] = query + 1
                    for bit in range(block_inputs):
                        for subset in range(1 << bit):
                            block_costs[rank, (1 << bit) + subset] = (
                                block_costs[rank, subset] + costs[bit, rank]
                            )
                for subset in range(block):
                    nearest[subset] = min(nearest[subset], key + block_costs[rank, subset])
            _add_errors(targets, query, nearest, rank_bits, totals, upper << block_inputs)
    return totals


@kernel
def errors_one_step_away(
    grid: Ints, targets: Floats, queries: Ints, rank_bits: int, chosen: Bools
) -> Floats:
    """`totals[i, horizon]` for the chosen inputs with input i toggled; last, for them as given."""
    inputs, rows = grid.shape
    totals = np.zeros((inputs + 1, targets.shape[1]))
    # The row of zeros at the end toggles nothing.
    costs = np.zeros((inputs + 1, rows), np.int64)
    keys = np.zeros(rows, np.int64)
    nearest = np.zeros(inputs + 1, np.int64)
    for query in queries:
        _fill_costs(grid, query, rank_bits, costs[:inputs])
        for rank in range(rows):
            keys[rank] = rank
        keys[rows - rows // 2] = _FAR
        for index in range(inputs):
            if chosen[index]:
                for rank in range(rows):
                    keys[rank] += costs[index, rank]
        for index in range(inputs + 1):
            sign = -1 if index < inputs and chosen[index] else 1
            least = _FAR
            for rank in range(rows):
                least = min(least, keys[rank] + sign * costs[index, rank])
            nearest[index] = least
        _add_errors(targets, query, nearest, rank_bits, totals, 0)
    return totals
