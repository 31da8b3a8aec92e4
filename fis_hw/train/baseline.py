"""The linear autoregression that every model is scored against."""

import numpy as np

from fis_hw.model.part import Tap
from fis_hw.model.provenance import Autoregression
from fis_hw.train.problem import Problem


def fit_autoregression(problem: Problem) -> Autoregression:
    """Least squares on the target's whole history and the other columns' lags, by horizon."""
    target = problem.columns[0]
    own = range(0 if problem.horizons[0] else 1, problem.history)
    taps = (*(Tap(0, lag) for lag in own), *(tap for tap in problem.taps if tap.column))
    inputs = [problem.columns[tap.column] for tap in taps]
    lows, spans = np.array([(column.low, column.span) for column in inputs]).T
    constants, slopes = [], []
    for horizon in problem.horizons:
        x, y = problem.examples(horizon, taps)
        x_mean, y_mean = x.mean(axis=0), y.mean()
        x, y = x - x_mean, y - y_mean
        # einsum, unlike BLAS, sums in the same order on any number of threads.
        gram, moments = np.einsum("ni,nj->ij", x, x), np.einsum("ni,n->i", x, y)
        slope = np.linalg.lstsq(gram, moments, rcond=None)[0] * (target.span / spans)
        levels = lows + spans * x_mean
        constants.append(float(target.low + target.span * y_mean - (slope * levels).sum()))
        slopes.append(tuple(slope.tolist()))
    return Autoregression(taps=taps, constants=tuple(constants), slopes=tuple(slopes))
