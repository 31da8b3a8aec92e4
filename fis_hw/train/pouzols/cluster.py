"""The clustering method of Pouzols and Barriga: each cluster becomes a rule."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from fis_hw.errors import InputError
from fis_hw.model.families.gaussian import GaussianRules
from fis_hw.support.arrays import Floats
from fis_hw.support.options import DEFAULT_TUNERS
from fis_hw.support.progress import log
from fis_hw.support.text import counted
from fis_hw.train.optimisers.c_means import fuzzy
from fis_hw.train.pouzols.icfa import identify_icfa, identify_icfa_f
from fis_hw.train.pouzols.partitions import gath_geva, gustafson_kessel, hard, identify_by_partition
from fis_hw.train.pouzols.scheme import WINDOWS_A_RULE, fit_each_horizon, lone_rule
from fis_hw.train.pouzols.singletons import Rules
from fis_hw.train.pouzols.subtractive import identify_subtractive
from fis_hw.train.problem import Problem
from fis_hw.train.settings import Settings

IDENTIFY: dict[str, Callable[[Floats, Floats, int, np.random.Generator], Rules]] = {
    "icfa-f": identify_icfa_f,
    "icfa": identify_icfa,
    "sc": identify_subtractive,
    "hcm": partial(identify_by_partition, (hard,)),
    "fcm": partial(identify_by_partition, (fuzzy,)),
    "gk": partial(identify_by_partition, (fuzzy, gustafson_kessel)),
    "gg": partial(identify_by_partition, (fuzzy, gath_geva)),
}


def fit_cluster(problem: Problem, settings: Settings) -> list[GaussianRules]:
    counts = _affordable_counts(problem, settings)
    candidates = partial(growing_clusters, settings.cluster, counts)
    parts = fit_each_horizon(
        problem, settings, candidates, settings.tuner or DEFAULT_TUNERS["cluster"]
    )
    if (fewest := min(part.rule_count for part in parts)) < counts.start:
        log.warning(
            "subtractive clustering found as few as %s, not the %d asked for.",
            counted(fewest, "cluster"),
            counts.start,
        )
    return parts


def growing_clusters(
    identification: str, counts: range, x: Floats, y: Floats, seed: tuple[int, ...]
) -> Iterator[Rules]:
    """Untuned rules for each count, until the identification finds no more clusters."""
    for count in counts:
        if count == 1:
            yield lone_rule(x, y)
            continue
        rules = IDENTIFY[identification](x, y, count, np.random.default_rng([*seed, count]))
        yield rules
        if len(rules.singletons) < count:
            return


def _affordable_counts(problem: Problem, settings: Settings) -> range:
    windows = len(problem.shared_origins())
    most, counts = windows // WINDOWS_A_RULE, settings.rule_counts
    if counts.start > most:
        raise InputError(
            f"--rules {counts.start} is too many for {counted(windows, 'training window')}.\n"
            f"Ask for at most {most}."
        )
    return range(counts.start, min(counts.stop, most + 1))
