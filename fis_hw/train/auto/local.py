"""Fits the local rules of method auto to what the global line leaves unexplained."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import Bounds, minimize

from fis_hw.support.arrays import Floats, Ints
from fis_hw.train.auto.premises import Premises, around, cluster_centres, sigma_limits
from fis_hw.train.auto.ridge import ridge
from fis_hw.train.auto.windows import Windows

# The small model that tries out each tap as a premise.
_TRIAL_RULES = 4
_TRIAL_PENALTY = 1.0
_EPSILON = np.finfo(float).eps


@dataclass(frozen=True, eq=False)
class LocalRules:
    """Rules that each add a correction to the line, linear in the taps.

    A rule has its own constant, which holds at `anchors[rule]`, and its own slopes on the taps
    `own`. On the other taps all rules share one correction, which takes far less data to learn.
    """

    premises: Premises
    own: Ints
    shared: Ints
    anchors: Floats

    @classmethod
    def on(cls, premises: Premises, x: Floats, own: Ints) -> "LocalRules":
        weights = premises.weights(premises.distances(x))
        anchors = weights @ x[:, own] / weights.sum(axis=1, keepdims=True)
        shared = np.flatnonzero(np.bincount(own, minlength=x.shape[1]) == 0)
        return cls(premises, own, shared, anchors)

    def features(self, x: Floats) -> Floats:
        """`[row, feature]`. The correction is their product with the coefficients."""
        weights = self.premises.weights(self.premises.distances(x))
        return self.weigh(self.terms(x), weights).T

    def terms(self, x: Floats) -> tuple[Floats, Floats]:
        """What the coefficients multiply: `own[rule, term, row]` and `shared[term, row]`."""
        own = np.ones((len(self.anchors), 1 + len(self.own), len(x)))
        np.subtract(np.ascontiguousarray(x.T[self.own]), self.anchors[..., None], out=own[:, 1:])
        return own, np.ascontiguousarray(x.T[self.shared])

    @staticmethod
    def weigh(terms: tuple[Floats, Floats], weights: Floats) -> Floats:
        own, shared = terms
        size = own.shape[0] * own.shape[1]
        features = np.empty((size + len(shared), weights.shape[1]))
        np.multiply(own, weights[:, None], out=features[:size].reshape(own.shape))
        np.multiply(shared, weights.sum(axis=0), out=features[size:])
        return features

    def corrections(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """Spell `coefficients[feature]` out as `constants[rule]` and `slopes[rule, tap]`."""
        rules = len(self.anchors)
        own, shared = np.split(coefficients, [rules * (1 + len(self.own))])
        own = own.reshape(rules, -1)
        slopes = np.empty((rules, len(self.own) + len(self.shared)))
        slopes[:, self.own], slopes[:, self.shared] = own[:, 1:], shared
        return own[:, 0] - (own[:, 1:] * self.anchors).sum(axis=1), slopes


class PremiseError:
    """The log of the penalised error as a function of centres and log sigmas, with its gradient.

    The consequents are solved for at every point, so the error's derivative by them is zero.
    """

    def __init__(self, rules: LocalRules, windows: Windows, penalty: float) -> None:
        self._rules, self._x, self._penalty = rules, windows.x, penalty
        self._y = windows.emphasised(_evenly_scaled(windows.y))
        own, shared = rules.terms(windows.x)
        self._terms = own * windows.emphasis, shared * windows.emphasis
        self.start = np.append(rules.premises.centres, np.log(rules.premises.sigmas))

    def premises(self, parameters: Floats) -> Premises:
        centres, log_sigmas = parameters.reshape(2, *self._rules.premises.centres.shape)
        start = self._rules.premises
        return Premises(start.inputs, centres, np.exp(log_sigmas), start.conjunction)

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        premises = self.premises(parameters)
        distances = premises.distances(self._x)
        weights = premises.weights(distances)
        features = LocalRules.weigh(self._terms, weights)
        coefficients = ridge(features @ features.T, features @ self._y, self._penalty)
        misses = coefficients.T @ features - self._y.T
        error = (misses**2).sum() + self._penalty * (coefficients**2).sum() + _EPSILON

        own, shared = self._terms
        by_feature, split = coefficients @ misses, len(features) - len(shared)
        by_own, by_shared = by_feature[:split], by_feature[split:]
        by_weight = np.einsum("rtn,rtn->rn", by_own.reshape(own.shape), own)
        if len(shared):
            by_weight += np.einsum("tn,tn->n", by_shared, shared)
        by_energy = 2 * weights * ((weights * by_weight).sum(axis=0) - by_weight)
        if premises.conjunction == "min":
            sizes = np.abs(distances)
            distances *= sizes == sizes.max(axis=0)
        by_distance = distances * by_energy
        by_centre = -by_distance.sum(axis=2).T / premises.sigmas
        by_log_sigma = -np.einsum("irn,irn->ri", by_distance, distances)
        return float(np.log(error)), np.concatenate([by_centre, by_log_sigma], None) / error


def tuned(rules: LocalRules, windows: Windows, penalty: float, steps: int) -> LocalRules:
    """Move centres and sigmas for some steps of L-BFGS. Centres stay among the data."""
    error, inputs = PremiseError(rules, windows, penalty), rules.premises.inputs
    points, count = windows.x[:, inputs], len(rules.anchors)
    narrowest, widest = np.log(sigma_limits(windows, inputs))
    lower = np.repeat([points.min(axis=0), narrowest], count, axis=0).ravel()
    upper = np.repeat([points.max(axis=0), widest], count, axis=0).ravel()
    result = minimize(
        error,
        np.clip(error.start, lower, upper),
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(lower, upper),
        options={"maxiter": steps, "maxfun": 2 * steps},
    )
    return replace(rules, premises=error.premises(result.x))


def rank_premises(windows: Windows, count: int) -> Ints:
    """Add, `count` times, the tap whose place in the premises lowers the error most."""
    y = _evenly_scaled(windows.y)

    def explained(inputs: Ints) -> float:
        centres = cluster_centres(windows.x[:, inputs], _TRIAL_RULES)
        premises = around(windows, inputs, centres, 1.0, "product")
        features = LocalRules.on(premises, windows.x, inputs).features(windows.x)
        moments = features.T @ y
        return float((moments * ridge(features.T @ features, moments, _TRIAL_PENALTY)).sum())

    chosen: list[int] = []
    for _ in range(min(count, len(windows.taps))):
        others = [tap for tap in range(len(windows.taps)) if tap not in chosen]
        if len(others) > 1:
            others = [max(others, key=lambda tap: explained(np.array([*chosen, tap])))]
        chosen += others
    return np.array(chosen)


def _evenly_scaled(y: Floats) -> Floats:
    """So that every horizon counts alike."""
    return y / np.sqrt((y * y).mean(axis=0) + _EPSILON)
