"""Searches for the least and the greatest value that a part gives over a box of inputs."""

from collections.abc import Sequence

import numpy as np

from fis_hw.model.part import Part
from fis_hw.support.arrays import Floats

_POINTS = (256, 16384)
_ROUNDS = 24
_CLIMBERS = 8


def extent(part: Part, box: Floats, landmarks: Sequence[Floats], effort: int) -> Floats:
    """`[output, 2]`, from about `effort` points of `box[tap, 2]`. NaN is left out, if possible.

    Each end is a value that the part does give, so the span is never too wide.
    """
    random = np.random.default_rng(0)
    count = int(np.clip(effort // 2, *_POINTS))
    points = _scattered(random, box, landmarks, count)
    values = part.evaluate(points)
    tries = max(1, count // (_ROUNDS * _CLIMBERS * 2 * part.output_count))
    for step in np.geomspace(0.2, 1e-5, _ROUNDS):
        # NaN sorts last both ways.
        best = np.argsort(np.hstack([values, -values]), axis=0, kind="stable")[:_CLIMBERS]
        kept = np.unique(best)
        starts = np.repeat(points[kept], tries, axis=0)
        moves = random.normal(size=starts.shape) * (random.random(starts.shape) < 0.6)
        near = np.clip(starts + step * np.ptp(box, axis=1) * moves, *box.T)
        points = np.concatenate([points[kept], near])
        values = np.concatenate([values[kept], part.evaluate(near)])
    return np.column_stack([np.fmin.reduce(values), np.fmax.reduce(values)])


def _scattered(
    random: np.random.Generator, box: Floats, landmarks: Sequence[Floats], count: int
) -> Floats:
    """Points inside the box, on its faces and corners, and on the landmarks of each tap."""
    points = random.uniform(box[:, 0], box[:, 1], (count, len(box)))
    at_an_end, on_a_mark = random.choice([0, 0.5, 1], (2, count))
    for column, ends, marks in zip(points.T, box, landmarks, strict=True):
        for values, share in ((marks, on_a_mark), (ends, at_an_end**2)):
            rows = np.flatnonzero(random.random(count) < share * len(values[:1]))
            column[rows] = np.clip(random.choice(values, len(rows)), *ends)
    return points
