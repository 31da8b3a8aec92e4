"""Fuzzy c-means under the covariance norm."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from fis_hw.support.arrays import Floats
from fis_hw.train.optimisers import c_means

# The paper's comes first. With three or more inputs, it often draws every centre to the mean.
FUZZINESS = (2.0, 1.5, 1.25, 1.1)
# In standard deviations.
_DISTINCT = 0.05
# In rows.
_EMPTY = 1e-3
_SETTLED = 1e-5
_MOST_ITERATIONS = 500
# Of the largest variance. Less is rounding noise between inputs that are collinear.
_LEAST_VARIANCE = 1e-12
_TINY = 1e-30


class _Partition(NamedTuple):
    """`pulls[cluster, row]` sum to 1 for each cluster, and average the rows into its centre."""

    objective: float
    pulls: Floats
    sizes: Floats


def find_clusters(
    x: Floats, count: int, random: np.random.Generator, starts: int
) -> tuple[Floats, float]:
    """Up to `count` distinct centres, in order, and the fuzziness at which they stay apart."""
    points = _whitened(x)
    for fuzziness in FUZZINESS:
        tried = (_partition(points, count, fuzziness, random) for _ in range(starts))
        _, pulls, sizes = min(tried, key=lambda partition: partition.objective)
        pulls = pulls[sizes > _EMPTY]
        repeats = np.tril(cdist(pulls @ points, pulls @ points) < _DISTINCT, -1).any(axis=1)
        if (~repeats).sum() == count:
            break
    return np.unique(pulls[~repeats] @ x, axis=0), fuzziness


def _whitened(x: Floats) -> Floats:
    """Coordinates in which plain distance is the covariance norm."""
    centred = x - x.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred / len(x))
    floor = max(_LEAST_VARIANCE * variances[-1], _TINY)
    return centred @ axes / np.sqrt(np.maximum(variances, floor))


def _partition(
    points: Floats, count: int, fuzziness: float, random: np.random.Generator
) -> _Partition:
    def pulls(memberships: Floats) -> Floats:
        weights = memberships**fuzziness + _TINY
        return weights / weights.sum(axis=1, keepdims=True)

    start = random.dirichlet(np.ones(count), len(points)).T
    _, last, earlier = c_means.settle(
        partial(c_means.fuzzy, fuzziness=fuzziness),
        points,
        pulls(start) @ points,
        start,
        fuzziness=fuzziness,
        within=_SETTLED,
        most_steps=_MOST_ITERATIONS,
    )
    squares = cdist(pulls(earlier) @ points, points, "sqeuclidean")
    return _Partition(float((earlier**fuzziness * squares).sum()), pulls(earlier), last.sum(axis=1))
