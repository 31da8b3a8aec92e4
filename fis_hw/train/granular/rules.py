"""From a series' granules to rules: their shapes, their successions and their consequents.

`values` are in standard deviations, and may have gaps.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Literal

import numpy as np

from fis_hw.model.families.granular.granules import ORDER, from_own_level
from fis_hw.model.families.granular.rules import GranularRules, Succession
from fis_hw.model.part import Tap
from fis_hw.series.windows import complete_origins, cut_windows, values_ahead
from fis_hw.support.arrays import Floats, Ints
from fis_hw.train.granular.segmentation import Granules, granulate
from fis_hw.train.granular.warped_means import cluster_windows
from fis_hw.train.problem import draw

Consequent = Literal["latest", "mean", "fitted"]

_FITTED_ORIGINS = 1500
# How hard fitted consequents are drawn to the means, for each origin.
_RIDGE = 1e-3


class RuleMaker:
    """Cuts the series once, for rules with any number of shapes."""

    def __init__(self, values: Floats, length: int, horizons: Sequence[int], seed: int) -> None:
        self._values, self._length, self._horizons, self._seed = values, length, horizons, seed
        self._granules = granulate(values, length, np.random.default_rng([seed, length]))
        origins = origins_with_future(values, ORDER * length)
        origins = draw(origins, _FITTED_ORIGINS, seed)
        self._x = cut_windows(values[:, None], origins, ORDER * length)[:, 0]
        self._moves = moves_from(values, origins, horizons)

    def rules(self, shapes: int, most_rules: int | None = None) -> dict[Consequent, GranularRules]:
        """The most frequent rules, with each kind of consequent."""
        granules, length = self._granules, self._length
        rng = np.random.default_rng([self._seed, length, shapes])
        windows = from_own_level(self._values, *granules)
        centres, memberships = cluster_windows(windows, granules.lengths, shapes, length, rng)
        used, labels = np.unique(memberships.argmax(axis=1), return_inverse=True)
        rules = sorted(successions(labels, granules), key=lambda rule: -rule.count)[:most_rules]
        total = sum(rule.count for rule in rules)
        examples = examples_by_shape(self._values, granules.starts, labels, self._horizons)
        mean = GranularRules(
            taps=tuple(Tap(0, lag) for lag in range(ORDER * length)),
            unit=1,
            shapes=centres[used].tolist(),
            variations=tuple(each.mean(axis=0).tolist() for each in examples),
            rules=tuple(rules),
            shares=tuple(rule.count / total for rule in rules),
        )
        return {
            "latest": mean.replace(variations=[each[-1].tolist() for each in examples]),
            "mean": mean,
            "fitted": mean.replace(variations=self._fitted(mean).tolist()),
        }

    def _fitted(self, part: GranularRules) -> Floats:
        """The variations whose blend forecasts best from any row, not only from a granule's end."""
        blend, result = part.blend(part.memberships(self._x)), np.array(part.variations)
        ridge = _RIDGE * len(blend) * np.eye(len(result))
        for index, moves in enumerate(self._moves.T):
            known = ~np.isnan(moves)
            x = blend[known]
            misses = moves[known] - np.einsum("ns,s->n", x, result[:, index])
            gram, moments = np.einsum("ns,nt->st", x, x), np.einsum("ns,n->s", x, misses)
            result[:, index] += np.linalg.solve(gram + ridge, moments)
        return result


def successions(labels: Ints, granules: Granules) -> list[Succession]:
    """The third-order rules among granules that touch, in the order of their first appearance."""
    touching = np.diff(granules.starts) == granules.lengths[:-1]
    seen = Counter(
        tuple(labels[first : first + ORDER + 1].tolist())
        for first in range(len(labels) - ORDER)
        if touching[first : first + ORDER].all()
    )
    return [Succession(after=run[:ORDER], then=run[ORDER], count=n) for run, n in seen.items()]


def examples_by_shape(
    values: Floats, starts: Ints, labels: Ints, horizons: Sequence[int]
) -> list[Floats]:
    """For each shape, `[granule, horizon]`: the moves from the sample before each of its granules.

    They run on into the granules that follow. Those that a gap or the end cuts short are left out,
    unless a shape has no others; then they hold their last value.
    """
    # The first granule of a stretch has no sample before it.
    origins = np.where((starts > 0) & ~np.isnan(values[starts - 1]), starts - 1, starts)
    moves = moves_from(values, origins, range(horizons[-1] + 1))
    known = ~np.isnan(moves)
    latest_known = np.maximum.accumulate(known * np.arange(horizons[-1] + 1), axis=1)
    held = np.take_along_axis(moves, latest_known, axis=1)[:, list(horizons)]
    complete = known.all(axis=1) & (origins < starts)
    members = (labels == shape for shape in range(labels.max() + 1))
    return [held[each & complete if (each & complete).any() else each] for each in members]


def origins_with_future(values: Floats, history: int) -> Ints:
    origins = complete_origins(values[:, None], history)
    return origins[~np.isnan(values_ahead(values, origins, 1))]


def moves_from(values: Floats, origins: Ints, horizons: Sequence[int]) -> Floats:
    """`[origin, horizon]`: the change since the origin, or NaN where that isn't known."""
    ahead = np.column_stack([values_ahead(values, origins, horizon) for horizon in horizons])
    return ahead - values[origins, None]
