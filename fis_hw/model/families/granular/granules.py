"""Information granules: the volume of a window, and windows cut from a run of samples."""

import itertools

import numpy as np

from fis_hw.support.arrays import Floats, Ints

# A rule looks at this many granules.
ORDER = 3
_PLACES_FOR_A_CUT = 7


def volumes(windows: Floats) -> Floats:
    """Each window's length times the width of its justifiable interval, integrated over alpha.

    On one side of the median, the bound at distance d maximises ln n(d) - alpha d, where n(d)
    samples lie within it. That maximum falls with alpha at the rate d, so the integral of d from 0
    to 1 is the difference between the maxima at 0 and at 1.
    """
    ordered, length = np.sort(windows, axis=-1), windows.shape[-1]
    median = (ordered[..., (length - 1) // 2] + ordered[..., length // 2]) / 2
    total = np.zeros(windows.shape[:-1])
    for distances in (ordered - median[..., None], median[..., None] - ordered[..., ::-1]):
        within = np.cumsum(distances >= 0, axis=-1)
        scores = np.where(within > 0, np.log(np.maximum(within, 1)) - distances, -np.inf)
        total += np.log(within[..., -1]) - scores.max(axis=-1)
    return length * total


def latest_cuts(runs: Floats) -> Ints:
    """`[run, 4]`: the ends of the three granules of least total volume in each run.

    Each of the two cuts lies within a quarter of a granule from its even place.
    """
    total = runs.shape[1]
    reach = total // ORDER // 4
    moves = np.unique(np.linspace(-reach, reach, _PLACES_FOR_A_CUT).round().astype(np.int64))
    # Among equals, the evenest cuts win.
    moves = moves[np.argsort(np.abs(moves), kind="stable")]
    choices = [(0, total // 3 + a, 2 * total // 3 + b, total) for a in moves for b in moves]
    pieces = {piece for choice in choices for piece in itertools.pairwise(choice)}
    sizes = {(start, end): volumes(runs[:, start:end]) for start, end in pieces}
    sums = [sum(sizes[piece] for piece in itertools.pairwise(choice)) for choice in choices]
    # Rounded, so that a change of units can't break a tie another way.
    return np.array(choices)[np.argmin(np.array(sums).round(7), axis=0)]


def from_own_level(values: Floats, starts: Ints, lengths: Ints) -> Floats:
    """Windows of `values`, each less its first sample, and padded with its last."""
    steps = np.minimum(np.arange(lengths.max()), lengths[:, None] - 1)
    return values[starts[:, None] + steps] - values[starts, None]
