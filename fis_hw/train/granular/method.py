"""The granular method of Wang, Pedrycz and Liu: one set of rules for the whole forecast."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from fis_hw.errors import InputError
from fis_hw.model.families.granular.granules import ORDER
from fis_hw.model.families.granular.rules import GranularRules
from fis_hw.series.windows import cut_windows
from fis_hw.support.arrays import Floats
from fis_hw.support.limits import MAX_LAG
from fis_hw.support.progress import progress
from fis_hw.support.text import counted
from fis_hw.support.threads import in_threads
from fis_hw.train.granular.rules import Consequent, RuleMaker, moves_from, origins_with_future
from fis_hw.train.granular.segmentation import longest_possible
from fis_hw.train.problem import Problem, draw
from fis_hw.train.settings import Settings

_SHORTEST = 2
_LENGTH_SHARES = (1 / 4, 1 / 3, 1 / 2, 2 / 3, 1)
_SHAPE_COUNTS = (2, 3, 4, 6, 8)
_VALIDATION_SHARE = 0.2
_VALIDATION_ORIGINS = 600
# A design with fewer shapes wins unless its squared error is higher by this share.
_MARGIN = 0.02
# The last fit has other latest granules than the one that was scored, so luck there is lost.
_LATEST_HANDICAP = 1.25


class GranuleSizes(NamedTuple):
    """The mean length of a granule, the number of shapes, and the kind of consequent."""

    length: int
    shapes: int
    consequent: Consequent


def fit_granular(problem: Problem, settings: Settings) -> list[GranularRules]:
    spread = float(np.nanstd(problem.scaled[:, 0]))
    values, horizons, seed = problem.scaled[:, 0] / spread, problem.horizons, settings.seed
    lengths = _lengths_on_offer(values, problem, settings)
    limited = settings.rules_fixed or settings.max_rules_given
    most_rules, most_found = settings.rule_counts[-1] if limited else None, 0

    @cache
    def rules(length: int, shapes: int) -> dict[Consequent, GranularRules]:
        return RuleMaker(values, length, horizons, seed).rules(shapes, most_rules)

    for design in _ranked_designs(values, lengths, horizons, most_rules, seed):
        part = rules(design.length, design.shapes)[design.consequent]
        if part.rule_count >= settings.rule_counts.start:
            return [in_units(part, problem.columns[0].span * spread)]
        most_found = max(most_found, part.rule_count)
    raise InputError(
        f"--rules {most_rules} is too many: the granules of this series give "
        f"{counted(most_found, 'rule')} at most.\nAsk for fewer, or give more rows."
    )


def in_units(part: GranularRules, deviation: float) -> GranularRules:
    """Rules that were made in standard deviations, in the data's units."""
    return part.replace(
        unit=deviation,
        shapes=(np.array(part.shapes) * deviation).tolist(),
        variations=(np.array(part.variations) * deviation).tolist(),
    )


def _ranked_designs(
    values: Floats,
    lengths: Sequence[int],
    horizons: Sequence[int],
    most_rules: int | None,
    seed: int,
) -> list[GranuleSizes]:
    """The best first, by forecasts of the last rows from rules that were fitted to the others."""
    early = values[: len(values) - int(_VALIDATION_SHARE * len(values))]
    origins = origins_with_future(values, ORDER * lengths[-1])
    origins = draw(origins[origins >= len(early) - 1], _VALIDATION_ORIGINS, seed)
    moves = moves_from(values, origins, horizons)

    def score(length: int) -> dict[GranuleSizes, float]:
        maker, scores = RuleMaker(early, length, horizons, seed), {}
        x = cut_windows(values[:, None], origins, ORDER * length)[:, 0]
        for shapes in _SHAPE_COUNTS:
            parts = maker.rules(shapes, most_rules)
            blend = parts["mean"].blend(parts["mean"].memberships(x))
            for consequent, part in parts.items():
                misses = np.einsum("ns,so->no", blend, part.variations) - moves
                handicap = _LATEST_HANDICAP if consequent == "latest" else 1
                scores[GranuleSizes(length, shapes, consequent)] = handicap * float(
                    np.nanmean(misses**2)
                )
        return scores

    # Without rows to validate on, the simplest design comes first.
    errors = {GranuleSizes(n, shapes, "mean"): np.inf for shapes in _SHAPE_COUNTS for n in lengths}
    tried = [length for length in lengths if len(origins) and length <= longest_possible(early)]
    with progress(f"Trying granules of {counted(len(tried), 'length')}", len(tried)) as advance:
        for scores in in_threads(score, tried):
            errors |= scores
            advance()
    good = min(errors.values()) * (1 + _MARGIN)
    return sorted(errors, key=lambda each: (max(errors[each], good), each.shapes, errors[each]))


def _lengths_on_offer(values: Floats, problem: Problem, settings: Settings) -> list[int]:
    if len(problem.columns) > 1:
        raise InputError(
            "method granular forecasts one column from its own past.\n"
            "Leave out --exog or --targets, or choose another --method."
        )
    longest = settings.history // ORDER
    if longest < _SHORTEST or settings.lags != tuple(range(settings.history)):
        raise InputError(
            f"method granular cuts a run of at least {ORDER * _SHORTEST} lags, from 0, into three "
            f"granules.\nGive --max-lag {ORDER * _SHORTEST} or more, and leave out --lags."
        )
    if not (settings.max_lag_given or settings.lags_fixed):
        longest = min(max(longest, problem.horizons[-1]), MAX_LAG // ORDER)
    possible, needed = longest_possible(values), longest if settings.lags_fixed else _SHORTEST
    if possible < needed:
        raise InputError(
            f"method granular needs {(ORDER + 1) * needed} training rows without a gap.\n"
            "Give more rows, or fill the gaps."
        )
    shares = (1,) if settings.lags_fixed else _LENGTH_SHARES
    return sorted({max(_SHORTEST, round(min(longest, possible) * share)) for share in shares})
