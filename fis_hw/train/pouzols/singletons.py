"""The training error of Gaussian rules with the minimum and singletons, and its gradient.

All values are scaled so that each column's range is 0 to 1.
"""

from typing import NamedTuple

import numpy as np

from fis_hw.support.arrays import Floats, Ints
from fis_hw.support.compiling import kernel
from fis_hw.support.limits import NARROWEST_SIGMA

# The papers' program gives a membership's width as the distance at which it falls to 1/e.
SIGMA_PER_WIDTH = 1 / 2**0.5
WIDEST_SIGMA = 0.5 / 2**0.5
_ROWS_AT_ONCE = 256
_JACOBIAN_ROWS = 1024


class Rules(NamedTuple):
    """Gaussian rules. `centres[rule, tap]`, `sigmas[rule, tap]` and `singletons[rule]`.

    `labels[rule, tap]` numbers the memberships from 0. Those with one number stay equal in tuning.
    """

    centres: Floats
    sigmas: Floats
    singletons: Floats
    labels: Ints | None = None


class SingletonError:
    """The mean squared error of `count` rules on `x[row, tap]`, as a function of a flat vector.

    The vector holds each label's centre, each label's sigma and each rule's singleton.
    """

    def __init__(self, x: Floats, y: Floats, count: int, labels: Ints | None = None) -> None:
        self._by_tap, self._y = np.ascontiguousarray(x.T), np.ascontiguousarray(y)
        self._labels = (
            np.arange(count * x.shape[1]).reshape(count, -1) if labels is None else labels
        )
        distinct, own = int(self._labels.max()) + 1, self._labels.ravel()
        # Where in the vector to find each rule's own centres, sigmas and singleton.
        self._places = np.concatenate([own, distinct + own, 2 * distinct + np.arange(count)])
        self.lower = np.repeat([0, NARROWEST_SIGMA, 0], [distinct, distinct, count])
        self.upper = np.repeat([1, WIDEST_SIGMA, 1], [distinct, distinct, count])

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        """The error and its gradient."""
        gradient = np.zeros(len(self._places))
        rules = self._split(parameters[self._places])
        error = _error(self._by_tap, self._y, *rules, *self._split(gradient))
        return error, np.asarray(np.bincount(self._places, gradient), np.float64)

    def normal_equations(self, parameters: Floats) -> tuple[Floats, Floats]:
        """J'J and J'r, for the residuals r and their Jacobian J."""
        size, rules = len(parameters), self._split(parameters[self._places])
        total = np.zeros((size + 1, size + 1))
        for start in range(0, len(self._y), _JACOBIAN_ROWS):
            y = self._y[start : start + _JACOBIAN_ROWS]
            rows = np.zeros((len(y), size + 1))
            _jacobian(self._by_tap, start, y, *rules, self._labels, rows)
            total += rows.T @ rows
        return total[:size, :size], total[:size, size]

    def flatten(self, rules: Rules) -> Floats:
        parameters = np.empty(len(self.lower))
        parameters[self._places] = np.concatenate([np.ravel(values) for values in rules[:3]])
        return parameters

    def unflatten(self, parameters: Floats) -> Rules:
        return Rules(*self._split(parameters[self._places]), self._labels)

    def _split(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        size, shape = self._labels.size, self._labels.shape
        centres, sigmas = values[: 2 * size].reshape(2, *shape)
        return centres, sigmas, values[2 * size :]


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


@kernel
def _jacobian(
    by_tap: Floats,
    start: int,
    y: Floats,
    centres: Floats,
    sigmas: Floats,
    singletons: Floats,
    labels: Ints,
    rows: Floats,
) -> None:
    """Fill each row with its forecast's derivatives by the flat vector, and last its residual."""
    rules, taps = centres.shape
    distinct, sharpness = labels.max() + 1, 1 / sigmas
    farthest, weights, deciding = np.zeros(rules), np.zeros(rules), np.zeros(rules, np.int64)
    for row in range(len(y)):
        least, weight_sum, forecast = 1e300, 0.0, 0.0
        for rule in range(rules):
            largest, chosen = 0.0, 0
            for tap in range(taps):
                z = (by_tap[tap, start + row] - centres[rule, tap]) * sharpness[rule, tap]
                farther = abs(z) > abs(largest)
                largest, chosen = z if farther else largest, tap if farther else chosen
            farthest[rule], deciding[rule] = largest, chosen
            least = min(least, largest**2)
        for rule in range(rules):
            weights[rule] = _decay((farthest[rule] ** 2 - least) / 2)
            weight_sum += weights[rule]
            forecast += weights[rule] * singletons[rule]
        forecast /= weight_sum
        for rule in range(rules):
            share, tap, z = weights[rule] / weight_sum, deciding[rule], farthest[rule]
            pull = share * (singletons[rule] - forecast) * z * sharpness[rule, tap]
            rows[row, labels[rule, tap]] += pull
            rows[row, distinct + labels[rule, tap]] += pull * z
            rows[row, 2 * distinct + rule] = share
        rows[row, -1] = forecast - y[row]
