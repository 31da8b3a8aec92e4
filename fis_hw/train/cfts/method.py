"""The method cfts (Askari, Montazerin and Fazel Zarandi): clusters, then one least-squares fit."""

from collections.abc import Sequence

import numpy as np

from fis_hw.errors import InputError
from fis_hw.model.families.cfts import CftsRules, cluster_weights
from fis_hw.model.part import Part
from fis_hw.support.arrays import Floats
from fis_hw.support.progress import log, progress
from fis_hw.support.text import counted
from fis_hw.train.cfts.clusters import FUZZINESS, find_clusters
from fis_hw.train.problem import Problem, draw
from fis_hw.train.settings import Settings

# A share of each input's range, and far below the step of any port.
WIDTH = 1e-9
MAX_COEFFICIENTS = 2048
_FOLDS = 5
_STARTS = 5
_MOST_VALIDATION_ROWS = 3000
# So many counts in a row may fail to improve before the search stops.
_PATIENCE = 4
# Directions weaker than this share of the strongest are rounding errors, and are left out.
_RANK_TOLERANCE = 1e-9


def fit_cfts(problem: Problem, settings: Settings) -> Sequence[Part]:
    """The clusters depend on the inputs alone, so all horizons share them."""
    x, y = problem.shared_examples()
    if settings.rules_fixed:
        count = _checked_count(settings.rule_counts[0], *x.shape)
    else:
        count = _validated_count(x, y, settings)
    centres, fuzziness = find_clusters(x, count, np.random.default_rng(settings.seed), _STARTS)
    coefficients = _least_squares(x, y, centres)
    if len(centres) < count:
        log.warning("Only %d of the %d clusters are distinct.", len(centres), count)
    elif fuzziness != FUZZINESS[0]:
        log.info("The clusters coincide at fuzziness 2, so it is lowered to %g.", fuzziness)
    return [_in_data_units(problem, centres, coefficients, _weights(x, centres).mean(axis=1))]


def _checked_count(count: int, rows: int, taps: int) -> int:
    if count > rows:
        raise InputError(f"--rules {count} is more than the {rows} training windows.\nLower it.")
    if count * (taps + 1) > MAX_COEFFICIENTS:
        raise InputError(
            f"{counted(count, 'rule')} on {counted(taps, 'input')} have more coefficients than "
            f"the limit of {MAX_COEFFICIENTS:,}.\nLower --rules or --max-lag."
        )
    return count


def _validated_count(x: Floats, y: Floats, settings: Settings) -> int:
    """The count with the least error on blocks of rows that its fit didn't see."""
    rows = draw(np.arange(len(x)), _MOST_VALIDATION_ROWS, settings.seed)
    x, y = x[rows], y[rows]
    most = min(len(x) // 2, MAX_COEFFICIENTS) // (x.shape[1] + 1)
    counts = settings.rule_counts[: max(most, 1)]
    errors: dict[int, float] = {}
    with progress("Choosing the number of clusters", len(counts)) as advance:
        for count in counts:
            errors[count] = _held_out_error(x, y, count, np.random.default_rng(settings.seed))
            advance()
            best = min(errors, key=errors.__getitem__)
            if count - best >= _PATIENCE:
                break
    return best


def _held_out_error(x: Floats, y: Floats, count: int, random: np.random.Generator) -> float:
    total = 0.0
    for block in np.array_split(np.arange(len(x)), _FOLDS):
        seen_x, seen_y = np.delete(x, block, axis=0), np.delete(y, block, axis=0)
        centres, _ = find_clusters(seen_x, count, random, starts=1)
        forecasts = _regressors(x[block], centres) @ _least_squares(seen_x, seen_y, centres)
        total += float(((forecasts - y[block]) ** 2).sum())
    return total


def _weights(x: Floats, centres: Floats) -> Floats:
    return cluster_weights(x, centres, np.full(x.shape[1], WIDTH))


def _regressors(x: Floats, centres: Floats) -> Floats:
    """Each cluster's weight times 1 and the offsets from its centre, as `[row, coefficient]`."""
    offsets = np.insert(x[:, None, :] - centres, 0, 1, axis=2)
    return (_weights(x, centres).T[..., None] * offsets).reshape(len(x), -1)


def _least_squares(x: Floats, y: Floats, centres: Floats) -> Floats:
    return np.asarray(np.linalg.lstsq(_regressors(x, centres), y, rcond=_RANK_TOLERANCE)[0])


def _in_data_units(
    problem: Problem, centres: Floats, coefficients: Floats, shares: Floats
) -> CftsRules:
    target = problem.columns[0]
    inputs = [problem.columns[tap.column] for tap in problem.taps]
    lows, spans = np.array([(column.low, column.span) for column in inputs]).T
    by_rule = coefficients.T.reshape(len(problem.horizons), len(centres), -1) * target.span
    centres, slopes = lows + spans * centres, by_rule[..., 1:] / spans
    return CftsRules(
        taps=problem.taps,
        shares=shares.tolist(),
        centres=centres.tolist(),
        widths=(WIDTH * spans).tolist(),
        constants=(target.low + by_rule[..., 0] - (slopes * centres).sum(axis=2)).tolist(),
        slopes=slopes.tolist(),
    )
