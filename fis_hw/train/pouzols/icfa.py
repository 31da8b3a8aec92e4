"""Improved clustering for function approximation (ICFA), on values scaled to 0..1.

It is fuzzy c-means in which each squared distance is multiplied by the squared gap between the
sample's output and the cluster's. That draws the centres to where the output varies.
"""

from typing import NamedTuple

import numpy as np

from fis_hw.support.arrays import Floats
from fis_hw.train.pouzols.singletons import SIGMA_PER_WIDTH, WIDEST_SIGMA, Rules

_SETTLED = 0.01
_MOST_ITERATIONS = 100
# Keeps a sample that lies exactly on a centre from dividing by zero.
_TINY = 1e-12


class Clusters(NamedTuple):
    centres: Floats
    outputs: Floats
    distortions: Floats


def identify_icfa(x: Floats, y: Floats, count: int, rng: np.random.Generator) -> Rules:
    """As ICFA_f, but on each axis a width reaches to the nearest other centre."""
    rules = identify_icfa_f(x, y, count, rng)
    gaps = np.sort(np.abs(rules.centres[:, None] - rules.centres), axis=1)
    return rules._replace(sigmas=SIGMA_PER_WIDTH * gaps[:, 1])


def identify_icfa_f(x: Floats, y: Floats, count: int, rng: np.random.Generator) -> Rules:
    """One rule for each cluster of `x[row, tap]`."""
    starts = rng.choice(len(x), count, replace=False)
    clusters = migrate(x, y, settle(x, y, x[starts], y[starts]), rng)
    # ICFA_f's width is inversely proportional to the mean output gap. That gap is below 1, which
    # always puts the width past the cap.
    return Rules(clusters.centres, np.full_like(clusters.centres, WIDEST_SIGMA), clusters.outputs)


def settle(x: Floats, y: Floats, centres: Floats, outputs: Floats) -> Clusters:
    """Update memberships, centres and outputs in turn until the centres stay put."""
    by_tap = np.ascontiguousarray(x.T)
    distances = _squared_distances(by_tap, centres)
    for _ in range(_MOST_ITERATIONS):
        gaps = (y - outputs[:, None]) ** 2 + _TINY
        strengths = _memberships(distances * gaps) ** 2
        # einsum, unlike BLAS, sums in the same order on any number of threads.
        pulls = strengths * gaps
        moved = np.einsum("kn,tn->kt", pulls, by_tap) / pulls.sum(axis=1, keepdims=True)
        distances = _squared_distances(by_tap, moved)
        pulls = strengths * distances
        outputs = np.einsum("kn,n->k", pulls, y) / pulls.sum(axis=1)
        shift, centres = np.abs(moved - centres).max(), moved
        if shift < _SETTLED:
            break
    weighted = distances * ((y - outputs[:, None]) ** 2 + _TINY)
    return Clusters(centres, outputs, (_memberships(weighted) ** 2 * weighted).sum(axis=1))


def migrate(x: Floats, y: Floats, clusters: Clusters, rng: np.random.Generator) -> Clusters:
    """Move a centre beside the one of most distortion, for as long as the total falls."""
    for _ in range(len(clusters.centres)):
        above = np.flatnonzero(clusters.distortions > clusters.distortions.mean())
        if len(above) < 2:
            break
        source, *_, goal = above[np.argsort(clusters.distortions[above], kind="stable")]
        centres, outputs = clusters.centres.copy(), clusters.outputs.copy()
        centres[source] = centres[goal] + rng.normal(0, _SETTLED, x.shape[1])
        outputs[source] = outputs[goal] + rng.normal(0, _SETTLED)
        tried = settle(x, y, centres, outputs)
        if tried.distortions.sum() >= clusters.distortions.sum():
            break
        clusters = tried
    return clusters


def _squared_distances(by_tap: Floats, centres: Floats) -> Floats:
    total = np.full((len(centres), by_tap.shape[1]), _TINY)
    for tap, values in enumerate(by_tap):
        total += (values - centres[:, tap, None]) ** 2
    return total


def _memberships(distances: Floats) -> Floats:
    closeness = 1 / distances
    return closeness / closeness.sum(axis=0)
