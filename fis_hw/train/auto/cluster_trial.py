"""Scores the published zero-order models on method auto's folds."""

from collections.abc import Sequence

import numpy as np

from fis_hw.model.families.gaussian import GaussianRules
from fis_hw.support.arrays import Floats
from fis_hw.support.progress import log
from fis_hw.train.auto.scores import Scored, Yardstick, stretch_sums
from fis_hw.train.auto.windows import Fold, Windows
from fis_hw.train.pouzols.cluster import fit_cluster
from fis_hw.train.problem import FEWEST_WINDOWS, Problem
from fis_hw.train.settings import Settings

# Budgets of work: the method searches all sets of lags and tunes every horizon apart.
_MOST_WINDOWS = 2000
_TRIAL_HORIZONS = 3


def score_published(
    problem: Problem,
    settings: Settings,
    folds: Sequence[Fold],
    yardstick: Yardstick,
    to_match: Floats,
) -> Scored | None:
    """Cross-validate method cluster, but give up once its errors exceed `to_match`.

    `to_match[stretch, horizon]` holds summed squares. A few horizons of the newest fold go first.
    """
    log.info("Trying method cluster on the same folds.")
    limits = np.split(to_match, len(folds))
    horizons, step = problem.horizons, -(-len(problem.horizons) // _TRIAL_HORIZONS)
    rounds = [(-1, step)] * (step > 1) + [(index, 1) for index in reversed(range(len(folds)))]
    squares, cost = [limit.copy() for limit in limits], 0
    for index, stride in rounds:
        fitted, scored = folds[index]
        sample = fitted.sample(_MOST_WINDOWS, settings.seed)
        narrower = problem.for_windows(sample.taps, sample.origins).for_horizons(horizons[::stride])
        if len(narrower.shared_origins()) < FEWEST_WINDOWS:
            return None
        parts = fit_cluster(narrower, settings)
        misses = (_forecasts(parts, scored) - scored.y[:, ::stride]) * scored.known[:, ::stride]
        squares[index][:, ::stride] = stretch_sums(misses**2)
        if yardstick.losses(np.vstack(squares)).mean() > yardstick.losses(to_match).mean():
            return None
        cost = multiplications(parts)
    return yardstick.scored(np.vstack(squares), cost)


def multiplications(parts: Sequence[GaussianRules]) -> int:
    """In one forecast: distances, their squares, slopes and weights."""
    total = 0
    for part in parts:
        distances = int(np.isfinite(part.sigma_array()).sum())
        squares = part.rule_count if part.conjunction == "min" else distances
        total += int(np.count_nonzero(part.slopes or 0))
        if part.rule_count > 1:
            total += distances + squares + part.rule_count * part.output_count
    return total


def _forecasts(parts: Sequence[GaussianRules], windows: Windows) -> Floats:
    x = windows.means[windows.columns] + windows.units[windows.columns] * windows.x
    each = [part.evaluate(x[:, [windows.taps.index(tap) for tap in part.taps]]) for part in parts]
    return (np.hstack(each) - windows.means[0]) / windows.units[0]
