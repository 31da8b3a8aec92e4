"""The linear baselines that every model is scored against."""

from collections.abc import Sequence

import numpy as np

from fis_hw.model.part import Tap
from fis_hw.model.provenance import Autoregression
from fis_hw.support.arrays import Floats
from fis_hw.support.limits import MAX_LAG
from fis_hw.train.problem import Problem

_FILTER_LENGTHS = (4, 12, 24, 48, 96, 192, 384, 512)
# Ridge penalties, as shares of a tap's mean sum of squares.
_PENALTIES = (1e-9, 1e-5, 1e-3, 1e-1)


def fit_autoregression(problem: Problem) -> Autoregression:
    """Least squares on the target's whole history and the other columns' lags, by horizon."""
    own = range(0 if problem.horizons[0] else 1, problem.history)
    taps = (*(Tap(0, lag) for lag in own), *(tap for tap in problem.taps if tap.column))
    fits = []
    for horizon in problem.horizons:
        x, y = problem.examples(horizon, taps)
        x_mean, y_mean = x.mean(axis=0), y.mean()
        x, y = x - x_mean, y - y_mean
        # einsum, unlike BLAS, sums in the same order on any number of threads.
        gram, moments = np.einsum("ni,nj->ij", x, x), np.einsum("ni,n->i", x, y)
        fits.append((np.linalg.lstsq(gram, moments, rcond=None)[0], x_mean, y_mean))
    return _in_data_units(problem, taps, fits)


def fit_filter(problem: Problem) -> Autoregression:
    """Ridge regression on every column, with the length and penalty that the last fifth prefers."""
    most = min(_FILTER_LENGTHS[-1], MAX_LAG // len(problem.columns))
    reach = min(most, problem.longest_reach(most))
    taps = sorted(problem.taps_within(reach), key=lambda tap: tap.lag)
    long = problem.for_taps(taps)
    origins = long.shared_origins()
    earlier, later = (
        long.products(rows) for rows in np.split(origins, [len(origins) - len(origins) // 5])
    )
    counts = {sum(tap.lag < length for tap in taps) for length in _FILTER_LENGTHS}

    def error(choice: tuple[int, float]) -> float:
        # With these weights on the taps, the constant and the targets, a window gives its misses.
        slopes, x_mean, y_mean = _ridge(earlier, len(taps), *choice)
        rest = np.zeros((len(taps) - len(slopes), len(y_mean)))
        weights = np.vstack([slopes, rest, y_mean - x_mean @ slopes, -np.eye(len(y_mean))])
        return float(np.log(np.maximum((later @ weights * weights).sum(axis=0), 1e-12)).sum())

    count, penalty = min(((n, p) for n in sorted(counts) for p in _PENALTIES), key=error)
    slopes, x_mean, y_mean = _ridge(earlier + later, len(taps), count, penalty)
    fits = [(each, x_mean, mean) for each, mean in zip(slopes.T, y_mean, strict=True)]
    return _in_data_units(problem, taps[:count], fits)


def _ridge(products: Floats, one: int, count: int, penalty: float) -> tuple[Floats, Floats, Floats]:
    """Slopes on the first `count` taps, and the means. `products[one]` belongs to the constant."""
    sums, means = products[one], products[one] / products[one, one]
    centred = products[:count] - np.outer(sums[:count], means)
    gram = centred[:, :count]
    gram = gram + (penalty * np.trace(gram) / count + 1e-12) * np.eye(count)
    return np.linalg.solve(gram, centred[:, one + 1 :]), means[:count], means[one + 1 :]


def _in_data_units(
    problem: Problem, taps: Sequence[Tap], fits: Sequence[tuple[Floats, Floats, float]]
) -> Autoregression:
    """Each fit has its slopes, and the means of the taps and of the target."""
    target, inputs = problem.columns[0], [problem.columns[tap.column] for tap in taps]
    lows, spans = np.array([(column.low, column.span) for column in inputs]).T
    constants, slopes = [], []
    for scaled, x_mean, y_mean in fits:
        slope, levels = scaled * (target.span / spans), lows + spans * x_mean
        constants.append(float(target.low + target.span * y_mean - (slope * levels).sum()))
        slopes.append(tuple(slope.tolist()))
    return Autoregression(taps=tuple(taps), constants=tuple(constants), slopes=tuple(slopes))


def stacked(lines: Sequence[Autoregression]) -> Autoregression:
    """One baseline that gives the outputs of all."""
    taps = tuple(dict.fromkeys(tap for line in lines for tap in line.taps))
    rows = [dict(zip(line.taps, row, strict=True)) for line in lines for row in line.slopes]
    return Autoregression(
        taps=taps,
        constants=tuple(constant for line in lines for constant in line.constants),
        slopes=tuple(tuple(row.get(tap, 0.0) for tap in taps) for row in rows),
    )
