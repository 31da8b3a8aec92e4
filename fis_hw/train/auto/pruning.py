"""Sets slopes to zero where the forecasts hardly notice, since a zero costs no hardware."""

import numpy as np

from fis_hw.support.arrays import Floats
from fis_hw.train.auto.linear import Line
from fis_hw.train.auto.scores import NEGLIGIBLE
from fis_hw.train.auto.windows import Windows

# Slopes pay the same price as rules: a negligible share of the error for each doubling.
_WORTH = NEGLIGIBLE / np.log(2)


def prune(values: Floats, inverse: Floats, worth: float) -> Floats:
    """Zero the values, cheapest first, while the others make up for them.

    A change d costs d' A d, where `inverse` is the inverse of A. Of n values that are left, one
    goes if it costs less than `worth` / n. This is the "optimal brain surgeon" method.
    """
    values, inverse, left = values.copy(), inverse.copy(), np.ones(len(values), np.bool_)
    while left.any():
        costs = np.full(len(values), np.inf)
        np.divide(values**2, np.diag(inverse), out=costs, where=left & (np.diag(inverse) > 0))
        cheapest = costs.argmin()
        if costs[cheapest] * left.sum() > worth:
            break
        direction = inverse[cheapest] / inverse[cheapest, cheapest]
        values -= values[cheapest] * direction
        inverse -= np.outer(direction, inverse[cheapest])
        left[cheapest] = False
    values[~left] = 0
    return values


def pruned_line(line: Line, windows: Windows, mean_squares: Floats) -> Line:
    """The line with fewer slopes, and nearly the same forecasts even a whole range away."""
    means = windows.x.mean(axis=0)
    centred, drift = windows.x - means, windows.spans[0] * (windows.columns == 0)
    metric = centred.T @ centred / len(windows) + np.outer(drift, drift)
    slopes = line.slopes.copy()
    for horizon, error in enumerate(mean_squares):
        used = np.flatnonzero(slopes[:, horizon])
        # A change of slope costs something even where the data can't tell the taps apart.
        steadying = (error / len(windows) + 1e-12 * metric.max()) * np.eye(len(used))
        inverse = np.linalg.inv(metric[np.ix_(used, used)] + steadying)
        slopes[used, horizon] = prune(slopes[used, horizon], inverse, _WORTH * error)
    return Line(line.constants + means @ (line.slopes - slopes), slopes)
