"""Hard and fuzzy c-means, Gustafson-Kessel and Gath-Geva, on values scaled to 0..1.

All four cluster inputs and output together, by updating `memberships[cluster, row]` and centres
in turn. They differ only in how memberships follow from the centres. The fuzziness is 2.
"""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import softmax

from fis_hw.support.arrays import Floats
from fis_hw.train.optimisers.c_means import Assignment, by_inverse, settle
from fis_hw.train.pouzols.singletons import SIGMA_PER_WIDTH, WIDEST_SIGMA, Rules

_OUTSIDE = 0.3
# Lags of a smooth series are nearly collinear, and a cluster may be flat.
_LEAST_VARIANCE = 1e-6
_TINY = 1e-12


def hard(points: Floats, centres: Floats, _: Floats) -> Floats:
    return np.eye(len(centres))[:, cdist(centres, points, "sqeuclidean").argmin(axis=0)]


def gustafson_kessel(points: Floats, centres: Floats, memberships: Floats) -> Floats:
    """Each cluster measures with its own covariance, scaled to a volume of 1."""
    distances, log_volumes = _mahalanobis(points, centres, memberships**2)
    return by_inverse(distances * np.exp(log_volumes / points.shape[1]))


def gath_geva(points: Floats, centres: Floats, memberships: Floats) -> Floats:
    """Each cluster is a normal distribution, weighted by its share of the points."""
    distances, log_volumes = _mahalanobis(points, centres, memberships)
    priors = memberships.mean(axis=1, keepdims=True) + _TINY
    return np.asarray(softmax(np.log(priors) - (log_volumes + distances) / 2, axis=0))


def identify_by_partition(
    stages: tuple[Assignment, ...], x: Floats, y: Floats, count: int, rng: np.random.Generator
) -> Rules:
    """One rule for each cluster. Each of the `stages` starts where the one before settled."""
    points = np.column_stack([x, y])
    distinct = np.unique(points, axis=0)
    centres = rng.choice(distinct, count, replace=count > len(distinct))
    memberships = np.full((count, len(points)), 1 / count)
    for assign in stages:
        centres, memberships, _ = settle(assign, points, centres, memberships)
    centres, singletons = centres[:, :-1], centres[:, -1]
    return Rules(centres, sigmas_from_memberships(x, centres, memberships), singletons)


def sigmas_from_memberships(x: Floats, centres: Floats, memberships: Floats) -> Floats:
    """On each axis, a width midway between the nearest outsider and the farthest member."""
    sigmas = np.full_like(centres, WIDEST_SIGMA)
    for cluster, outside in enumerate(memberships <= _OUTSIDE):
        if outside.any() and not outside.all():
            gaps = np.abs(x - centres[cluster])
            width = (gaps[outside].min(axis=0) + gaps[~outside].max(axis=0)) / 2
            sigmas[cluster] = SIGMA_PER_WIDTH * width
    return sigmas


def _mahalanobis(points: Floats, centres: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Squared `distances[cluster, row]`, and the log of each covariance's determinant."""
    distances, log_volumes = np.empty(weights.shape), np.empty((len(centres), 1))
    for cluster, (centre, weight) in enumerate(zip(centres, weights, strict=True)):
        offsets = points - centre
        variances, axes = np.linalg.eigh((offsets.T * weight) @ offsets / (weight.sum() + _TINY))
        variances = np.maximum(variances, _LEAST_VARIANCE)
        distances[cluster] = (offsets @ axes) ** 2 @ (1 / variances)
        log_volumes[cluster] = np.log(variances).sum()
    return distances, log_volumes
