"""The training error of Gaussian rules with the minimum and singletons, and its gradient.

All values are scaled so that each column's range is 0 to 1.
"""

from typing import NamedTuple

import numpy as np

from fis_hw.arrays import Floats
from fis_hw.train.compiling import kernel

# The hardware's word lengths grow with range / sigma.
NARROWEST_SIGMA = 0.02
# A membership falls to 1/e within half the range.
WIDEST_SIGMA = 0.5 / 2**0.5
_ROWS_AT_ONCE = 256


class Rules(NamedTuple):
    """`centres[rule, tap]`, `sigmas[rule, tap]` and `singletons[rule]`."""

    centres: Floats
    sigmas: Floats
    singletons: Floats

    def flatten(self) -> Floats:
        return np.concatenate([self.centres.ravel(), self.sigmas.ravel(), self.singletons])


class SingletonError:
    """The mean squared error of `count` rules on `x[row, tap]`, as a function of a flat vector."""

    def __init__(self, x: Floats, y: Floats, count: int) -> None:
        self._by_tap, self._y = np.ascontiguousarray(x.T), np.ascontiguousarray(y)
        self._shape = shape = (count, x.shape[1])
        self.lower = Rules(
            np.zeros(shape), np.full(shape, NARROWEST_SIGMA), np.zeros(count)
        ).flatten()
        self.upper = Rules(np.ones(shape), np.full(shape, WIDEST_SIGMA), np.ones(count)).flatten()

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        """The error and its gradient."""
        gradient = np.zeros(len(parameters))
        error = _error(
            self._by_tap, self._y, *self.unflatten(parameters), *self.unflatten(gradient)
        )
        return error, gradient

    def unflatten(self, parameters: Floats) -> Rules:
        size = self._shape[0] * self._shape[1]
        return Rules(
            parameters[:size].reshape(self._shape),
            parameters[size : 2 * size].reshape(self._shape),
            parameters[2 * size :],
        )


@kernel
def _decay(excess: float) -> float:
    """exp(-excess) to within 1e-11, as a polynomial, because a call to exp can't be vectorised."""
    small = min(excess, 40.0) * (-1 / 64)
    value = 1.0
    for term in (1 / 8, 1 / 7, 1 / 6, 1 / 5, 1 / 4, 1 / 3, 1 / 2, 1.0):
        value = 1.0 + value * (small * term)
    for _ in range(6):
        value *= value
    return value


@kernel
def _error(
    by_tap: Floats,
    y: Floats,
    centres: Floats,
    sigmas: Floats,
    singletons: Floats,
    by_centre: Floats,
    by_sigma: Floats,
    by_singleton: Floats,
) -> float:
    """Return the mean squared error, and add its derivatives to the last three arguments."""
    rules, taps = centres.shape
    # Under the minimum, only the tap farthest from its centre, in sigmas, counts for a rule.
    farthest = np.zeros((rules, _ROWS_AT_ONCE))
    deciding = np.zeros((rules, _ROWS_AT_ONCE), np.int64)
    weights = np.zeros((rules, _ROWS_AT_ONCE))
    least = np.zeros(_ROWS_AT_ONCE)
    weight_sum = np.zeros(_ROWS_AT_ONCE)
    forecast = np.zeros(_ROWS_AT_ONCE)
    blame = np.zeros(_ROWS_AT_ONCE)
    pull = np.zeros(_ROWS_AT_ONCE)
    error = 0.0
    for start in range(0, len(y), _ROWS_AT_ONCE):
        wanted = y[start : start + _ROWS_AT_ONCE]
        rows = len(wanted)
        for row in range(rows):
            least[row], weight_sum[row], forecast[row] = 1e300, 0.0, 0.0
        for rule in range(rules):
            for row in range(rows):
                farthest[rule, row] = 0.0
            for tap in range(taps):
                values = by_tap[tap, start : start + rows]
                centre, sharpness = centres[rule, tap], 1 / sigmas[rule, tap]
                for row in range(rows):
                    z = (values[row] - centre) * sharpness
                    z_before, tap_before = farthest[rule, row], deciding[rule, row]
                    farther = abs(z) > abs(z_before)
                    farthest[rule, row] = z if farther else z_before
                    deciding[rule, row] = tap if farther else tap_before
            for row in range(rows):
                least[row] = min(least[row], farthest[rule, row] ** 2)
        for rule in range(rules):
            singleton = singletons[rule]
            for row in range(rows):
                weights[rule, row] = _decay((farthest[rule, row] ** 2 - least[row]) / 2)
            for row in range(rows):
                weight_sum[row] += weights[rule, row]
                forecast[row] += weights[rule, row] * singleton
        for row in range(rows):
            forecast[row] /= weight_sum[row]
            residual = forecast[row] - wanted[row]
            error += residual * residual
            blame[row] = 2 * residual / (weight_sum[row] * len(y))
        for rule in range(rules):
            singleton, singleton_sum = singletons[rule], 0.0
            for row in range(rows):
                share = blame[row] * weights[rule, row]
                singleton_sum += share
                pull[row] = share * (singleton - forecast[row]) * farthest[rule, row]
            by_singleton[rule] += singleton_sum
            for tap in range(taps):
                centre_sum, sigma_sum = 0.0, 0.0
                for row in range(rows):
                    own = pull[row] * (deciding[rule, row] == tap)
                    centre_sum += own
                    sigma_sum += own * farthest[rule, row]
                by_centre[rule, tap] += centre_sum / sigmas[rule, tap]
                by_sigma[rule, tap] += sigma_sum / sigmas[rule, tap]
    return error / len(y)
