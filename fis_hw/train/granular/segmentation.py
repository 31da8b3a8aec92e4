"""Cuts a series into granules of least total volume, by particle swarm."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fis_hw.model.families.granular.granules import ORDER, volumes
from fis_hw.support.arrays import Floats, Ints
from fis_hw.train.optimisers.swarm import particle_swarm

_MOST_GRANULES = 600
# A swarm does badly with many cuts at once, so each takes one block of the series.
_GRANULES_A_BLOCK = 12
# Cuts of long granules lie on a grid.
_STEPS_A_GRANULE = 16


class Granules(NamedTuple):
    """Windows of a series, in time order."""

    starts: Ints
    lengths: Ints


def granulate(values: Floats, length: int, rng: np.random.Generator) -> Granules:
    """Cut the latest stretches that have no gap, and room for a rule."""
    room = _MOST_GRANULES * length
    cuts: list[Ints] = []
    for start, end in _stretches(values)[::-1]:
        start = max(start, end - room)
        if end - start >= (ORDER + 1) * length:
            cuts.insert(0, start + segment(values[start:end], length, rng))
            room -= end - start
    starts, ends = np.concatenate([c[:-1] for c in cuts]), np.concatenate([c[1:] for c in cuts])
    return Granules(starts, ends - starts)


def longest_possible(values: Floats) -> int:
    """The greatest length for which `granulate` finds a stretch."""
    return int(np.diff(_stretches(values)).max(initial=0)) // (ORDER + 1)


def _stretches(values: Floats) -> Ints:
    """The start and the end of each run without a gap."""
    present = np.concatenate([[False], ~np.isnan(values), [False]])
    return np.flatnonzero(np.diff(present)).reshape(-1, 2)


def segment(values: Floats, length: int, rng: np.random.Generator) -> Ints:
    """The ends of granules that cover `values`, from 0. They are `length` long on average."""
    count = max(1, round(len(values) / length))
    even = np.linspace(0, len(values), count + 1).round().astype(np.int64)
    blocks = np.linspace(0, count, math.ceil(count / _GRANULES_A_BLOCK) + 1).round().astype(int)
    cuts = [
        even[first] + _cut_block(values[even[first] : even[last]], last - first, length, rng)[1:]
        for first, last in itertools.pairwise(blocks)
    ]
    return np.concatenate([[0], *cuts])


def _cut_block(values: Floats, count: int, length: int, rng: np.random.Generator) -> Ints:
    steps = min(len(values), count * _STEPS_A_GRANULE)
    places = np.linspace(0, len(values), steps + 1).round().astype(np.int64)
    table = _volume_table(values, places, length)

    def ends(positions: Floats) -> Ints:
        result = np.zeros((len(positions), count + 1), dtype=np.int64)
        result[:, 1:-1], result[:, -1] = np.sort(np.rint(positions).clip(0, steps)), steps
        return result

    def total_volume(positions: Floats) -> Floats:
        cuts = ends(positions)
        return table[cuts[:, :-1], cuts[:, 1:]].sum(axis=1)

    even = np.linspace(0, steps, count + 1)[1:-1]
    return places[ends(particle_swarm(total_volume, even, steps / count / 2, rng)[None])[0]]


def _volume_table(values: Floats, places: Ints, length: int) -> Floats:
    """`[start, end]`, both among `places`. A length out of bounds costs more than any cuts do."""
    lengths = places - places[:, None]
    table = np.full(lengths.shape, 1 + len(values) * np.ptp(values))
    shortest, longest = max(2, length // 2), 2 * length
    for each in np.unique(lengths[(lengths >= shortest) & (lengths <= longest)]):
        starts, ends = np.nonzero(lengths == each)
        table[starts, ends] = volumes(sliding_window_view(values, each)[places[starts]])
    return table
