"""Fuzzy c-means under dynamic time warping, for windows of unequal length."""

import numpy as np

from fis_hw.model.families.granular.warping import (
    batches,
    fuzzy_memberships,
    warped_costs,
    warped_distances,
)
from fis_hw.support.arrays import Floats, Ints

_MOST_ROUNDS = 50
_LEAST_GAIN = 1e-3


def cluster_windows(
    windows: Floats, lengths: Ints, count: int, length: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Up to `count` centres of `length` samples, and the memberships `[window, centre]`."""
    centres = _distant_windows(windows, lengths, count, length, rng)
    least, best = np.inf, (centres, np.empty(0))
    for _ in range(_MOST_ROUNDS):
        distances, warped = align(windows, lengths, centres)
        memberships = fuzzy_memberships(distances)
        weights = memberships**2
        objective = (weights * distances**2).sum()
        # A mean isn't the exact optimum under warping, so a round can lose.
        if objective < least:
            best = centres, memberships
        if objective >= least * (1 - _LEAST_GAIN):
            break
        least = objective
        centres = np.einsum("ws,wsj->sj", weights, warped) / weights.sum(axis=0)[:, None]
    return best


def align(windows: Floats, lengths: Ints, centres: Floats) -> tuple[Floats, Floats]:
    """The distances `[window, centre]`, and each window warped onto each centre.

    Where the best path matches several samples to one of the centre's, they are averaged.
    """
    distances = np.empty((len(windows), len(centres)))
    sums, counts = np.zeros((2, len(windows), *centres.shape))
    for batch in batches(windows, centres):
        costs = warped_costs(windows[batch], centres)
        centre, window = np.indices(costs.shape[2:]).reshape(2, -1)
        i, j = lengths[batch][window], np.full(len(window), centres.shape[1])
        distances[batch][window, centre] = costs[i, j, centre, window]
        while len(window):
            sums[batch][window, centre, j - 1] += windows[batch][window, i - 1]
            counts[batch][window, centre, j - 1] += 1
            before = [costs[i - a, j - b, centre, window] for a, b in ((1, 1), (1, 0), (0, 1))]
            step = np.argmin(before, axis=0)
            i, j = i - (step != 2), j - (step != 1)
            i, j, centre, window = (each[i > 0] for each in (i, j, centre, window))
    return distances, sums / counts


def _distant_windows(
    windows: Floats, lengths: Ints, count: int, length: int, rng: np.random.Generator
) -> Floats:
    """Starting centres as k-means++ draws them, stretched to one length."""
    centres: list[Floats] = []
    nearest, chances = np.full(len(windows), np.inf), np.ones(len(windows))
    while len(centres) < count and chances.any():
        index = rng.choice(len(windows), p=chances / chances.sum())
        places = np.linspace(0, lengths[index] - 1, length)
        centres.append(np.interp(places, np.arange(windows.shape[1]), windows[index]))
        nearest = np.minimum(nearest, warped_distances(windows, lengths, centres[-1][None])[:, 0])
        nearest[index] = 0
        chances = np.square(nearest)
    return np.array(centres)
