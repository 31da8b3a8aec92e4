"""Chiu's subtractive clustering of inputs and output together, on values scaled to 0..1."""

import numpy as np
from scipy.spatial.distance import cdist

from fis_hw.support.arrays import Floats
from fis_hw.train.pouzols.singletons import SIGMA_PER_WIDTH, Rules

_RADIUS = 0.1
_SUPPRESSION_RADIUS = 1.25 * _RADIUS
_LEAST_POTENTIAL = 0.15
# The work grows with the square of this.
_MOST_POINTS = 2500
_ROWS_AT_ONCE = 256


def identify_subtractive(x: Floats, y: Floats, count: int, rng: np.random.Generator) -> Rules:
    """A rule at each of the `count` densest points, or fewer if the density runs out."""
    points = np.column_stack([x, y])
    if len(points) > _MOST_POINTS:
        points = rng.choice(points, _MOST_POINTS, replace=False)
    blocks = np.split(points, range(_ROWS_AT_ONCE, len(points), _ROWS_AT_ONCE))
    potentials = np.concatenate([_closeness(b, points, _RADIUS).sum(axis=1) for b in blocks])
    least = _LEAST_POTENTIAL * potentials.max()
    chosen: list[int] = []
    while len(chosen) < count and potentials.max() >= least:
        chosen.append(best := int(potentials.argmax()))
        potentials -= potentials[best] * _closeness(points[[best]], points, _SUPPRESSION_RADIUS)[0]
    centres = points[chosen, :-1]
    return Rules(centres, np.full_like(centres, SIGMA_PER_WIDTH * _RADIUS / 2), points[chosen, -1])


def _closeness(some: Floats, points: Floats, radius: float) -> Floats:
    # The cap spares exp its slow path for results that underflow.
    return np.exp(-np.minimum(cdist(some, points, "sqeuclidean") * (4 / radius**2), 50))
