"""Where the local rules of method auto apply, and how they fade into the background rule."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.cluster.vq import vq

from fis_hw.support.arrays import Floats, Ints
from fis_hw.support.limits import NARROWEST_SIGMA
from fis_hw.train.auto.windows import Windows

Conjunction = Literal["min", "product"]

# The background rule ignores every tap. It outweighs a rule from 2.35 sigmas away.
BACKGROUND_STRENGTH = 1 / 16
# A share of the range. Wider rules wouldn't fade.
WIDEST_SIGMA = 1.0
_LLOYD_STEPS = 8


@dataclass(frozen=True, eq=False)
class Premises:
    """`centres[rule, input]` and `sigmas[rule, input]`, where `inputs` are positions of taps."""

    inputs: Ints
    centres: Floats
    sigmas: Floats
    conjunction: Conjunction

    def distances(self, x: Floats) -> Floats:
        """`[input, rule, row]`, in sigmas."""
        by_input = np.ascontiguousarray(x[:, self.inputs].T)
        distances = by_input[:, None, :] - np.ascontiguousarray(self.centres.T)[..., None]
        distances /= self.sigmas.T[..., None]
        return distances

    def energies(self, distances: Floats) -> Floats:
        if self.conjunction == "min":
            return np.abs(distances).max(axis=0) ** 2 / 2
        return np.einsum("irn,irn->rn", distances, distances) / 2

    def weights(self, distances: Floats) -> Floats:
        """`[rule, row]`. The background rule has what they lack of 1."""
        # Beyond this a weight is nothing, and its square would be a slow, subnormal number.
        strengths = self.energies(distances)
        np.minimum(strengths, 100, out=strengths)
        np.exp(np.negative(strengths, out=strengths), out=strengths)
        strengths /= BACKGROUND_STRENGTH + strengths.sum(axis=0)
        return strengths


def sigma_limits(windows: Windows, inputs: Ints) -> tuple[Floats, Floats]:
    spans = windows.spans[windows.columns[inputs]]
    return NARROWEST_SIGMA * spans, WIDEST_SIGMA * spans


def cluster_centres(points: Floats, count: int) -> Floats:
    """k-means from halved clusters. A random start would add noise to every comparison."""
    if count == 1:
        # A lone rule takes the smaller half, and leaves the larger to the background.
        halves = cluster_centres(points, 2)
        return halves[[np.bincount(vq(points, halves)[0], minlength=2).argmin()]]
    clusters = [_Cluster.of(points)]
    while len(clusters) < count:
        widest = max(range(len(clusters)), key=lambda index: clusters[index].scatter)
        clusters += _halve(clusters.pop(widest))
    centres = np.array([cluster.mean for cluster in clusters])
    by_input, before = np.ascontiguousarray(points.T), np.empty(0, np.intp)
    for _ in range(_LLOYD_STEPS):
        nearest = vq(points, centres, check_finite=False)[0].astype(np.intp)
        if np.array_equal(nearest, before):
            break
        before = nearest
        sizes = np.bincount(nearest, minlength=count)
        sums = np.array([np.bincount(nearest, values, count) for values in by_input])
        np.divide(sums, sizes, out=centres.T, where=sizes > 0)
    return centres


def around(
    windows: Windows, inputs: Ints, centres: Floats, width: float, conjunction: Conjunction
) -> Premises:
    """Rules whose sigma is `width` times the typical distance from a window to its centre."""
    points = windows.x[:, inputs]
    squares = (points - centres[vq(points, centres, check_finite=False)[0]]) ** 2
    radius = np.sqrt((squares.max(axis=1) if conjunction == "min" else squares.sum(axis=1)).mean())
    sigmas = np.clip(np.full_like(centres, width * radius), *sigma_limits(windows, inputs))
    return Premises(inputs, centres, sigmas, conjunction)


class _Cluster(NamedTuple):
    points: Floats
    mean: Floats
    centred: Floats
    scatter: float

    @classmethod
    def of(cls, points: Floats) -> "_Cluster":
        mean = points.sum(axis=0) / len(points)
        centred = points - mean
        return cls(points, mean, centred, (centred * centred).sum())


def _halve(cluster: _Cluster) -> list[_Cluster]:
    """Cut across the longest axis. Equal points can't be cut, and are taken twice."""
    points, centred = cluster.points, cluster.centred
    beyond = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1] > 0
    if not 0 < np.count_nonzero(beyond) < len(points):
        return [cluster] * 2
    return [_Cluster.of(points[beyond]), _Cluster.of(points[~beyond])]
