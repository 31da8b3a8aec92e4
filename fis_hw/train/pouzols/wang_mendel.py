"""The method of Pouzols, Lendasse and Barriga: Wang-Mendel rules on a grid of shared labels."""

from collections.abc import Iterator

import numpy as np

from fis_hw.model.families.gaussian import GaussianRules
from fis_hw.support.arrays import Floats
from fis_hw.support.options import DEFAULT_TUNERS
from fis_hw.train.pouzols.scheme import WINDOWS_A_RULE, fit_each_horizon
from fis_hw.train.pouzols.singletons import SIGMA_PER_WIDTH, Rules
from fis_hw.train.problem import Problem
from fis_hw.train.settings import Settings

_DEFAULT_MAX_RULES = 64
_MOST_LABELS = 16
_WIDTH_PER_STEP = 0.6


def fit_wang_mendel(problem: Problem, settings: Settings) -> list[GaussianRules]:
    limit = settings.rule_counts[-1] if settings.max_rules_given else _DEFAULT_MAX_RULES
    most = min(limit, len(problem.shared_origins()) // WINDOWS_A_RULE)
    return fit_each_horizon(
        problem,
        settings,
        lambda x, y, _: finer_grids(x, y, most),
        settings.tuner or DEFAULT_TUNERS["wang-mendel"],
    )


def finer_grids(x: Floats, y: Floats, most_rules: int) -> Iterator[Rules]:
    """Untuned rules for 2, 3, 4... labels an input. The last is the first to fill `most_rules`."""
    for labels in range(2, _MOST_LABELS + 1):
        rules = identify_wang_mendel(x, y, labels, most_rules)
        yield rules
        if len(rules.singletons) == most_rules:
            return


def identify_wang_mendel(x: Floats, y: Floats, labels: int, most_rules: int) -> Rules:
    """One rule for each occupied cell, or for the `most_rules` fullest. Values are in 0..1."""
    step = 1 / (labels - 1)
    nearest = np.rint(x / step).astype(np.int64)
    cells, homes, sizes = np.unique(nearest, axis=0, return_inverse=True, return_counts=True)
    homes, width = homes.ravel(), _WIDTH_PER_STEP * step
    activations = np.exp(-(((x - nearest * step) / width) ** 2)).min(axis=1)
    singletons = np.bincount(homes, activations * y) / np.bincount(homes, activations)
    kept = np.sort(np.argsort(-sizes, kind="stable")[:most_rules])
    cells = cells[kept]
    _, numbers = np.unique(cells + labels * np.arange(x.shape[1]), return_inverse=True)
    sigmas = np.full(cells.shape, SIGMA_PER_WIDTH * width)
    return Rules(
        cells.astype(np.float64) * step, sigmas, singletons[kept], numbers.reshape(cells.shape)
    )
