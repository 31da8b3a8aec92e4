"""The delta test by one SciPy k-d tree for each subset of the lags, which serves all horizons."""

from collections.abc import Iterable

import numpy as np
from scipy.spatial import KDTree

from fis_hw.support.arrays import Floats, Ints

# Distances that are equal on paper differ by rounding.
_EQUAL = 1e-9


def inputs_of(subset: int) -> list[int]:
    return [index for index in range(subset.bit_length()) if subset >> index & 1]


def sweep(x: Floats, targets: Floats, subsets: Iterable[int], workers: int) -> Floats:
    """`delta[subset, horizon]`, with ties as the tree happens to break them. This one is timed."""
    rows, deltas = np.arange(len(x)), []
    for subset in subsets:
        points = x[:, inputs_of(subset)]
        pair = KDTree(points).query(points, k=2, workers=workers)[1]
        deltas.append(_delta(targets, np.where(pair[:, 0] == rows, pair[:, 1], pair[:, 0])))
    return np.array(deltas)


def sweep_with_rule(x: Floats, targets: Floats, subsets: Iterable[int]) -> Floats:
    """The same, but of equally near rows it takes the first from half the series away, onwards."""
    count, deltas = len(x), []
    for subset in subsets:
        points = x[:, inputs_of(subset)]
        tree = KDTree(points)
        distances, nearest = tree.query(points, k=3)
        neighbours = np.where(nearest[:, 0] == np.arange(count), nearest[:, 1], nearest[:, 0])
        reach = distances[:, 1] * (1 + _EQUAL)
        for row in np.flatnonzero(distances[:, 2] <= reach):
            tied = np.setdiff1d(tree.query_ball_point(points[row], reach[row]), row)
            neighbours[row] = tied[((tied - row - count // 2) % count).argmin()]
        deltas.append(_delta(targets, neighbours))
    return np.array(deltas)


def best_lags(deltas: Floats) -> list[tuple[int, ...]]:
    """For each horizon, from a sweep over subsets 1, 2, 3... Of equals, the smallest set wins."""
    equals = ((np.flatnonzero(each == each.min()) + 1).tolist() for each in deltas.T)
    return [tuple(inputs_of(min(subsets, key=int.bit_count))) for subsets in equals]


def _delta(targets: Floats, neighbours: Ints) -> Floats:
    misses = targets[neighbours] - targets
    return np.einsum("nh,nh->h", misses, misses) / (2 * len(targets))
