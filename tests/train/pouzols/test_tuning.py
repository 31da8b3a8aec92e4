from functools import partial
from importlib import import_module

import numpy as np
import pytest
from scipy.optimize import least_squares, minimize

from fis_hw.model.families.gaussian import GaussianRules
from fis_hw.support.options import TUNER
from fis_hw.train.optimisers.conjugate import scaled_conjugate_gradient
from fis_hw.train.optimisers.marquardt import levenberg_marquardt
from fis_hw.train.optimisers.rprop import rprop
from fis_hw.train.pouzols.cluster import growing_clusters
from fis_hw.train.pouzols.icfa import migrate, settle
from fis_hw.train.pouzols.scheme import first_acceptable, tune
from fis_hw.train.pouzols.singletons import Rules, SingletonError


def forecasts(rules, x):
    part = GaussianRules(
        taps=[(0, lag) for lag in range(x.shape[1])],
        centres=rules.centres.tolist(),
        sigmas=rules.sigmas.tolist(),
        constants=[rules.singletons.tolist()],
    )
    return part.evaluate(x)[:, 0]


def model_error(rules, x, y):
    return np.mean((forecasts(rules, x) - y) ** 2)


def fewest_rules(x, y, counts, goal, seed):
    return first_acceptable(growing_clusters("icfa-f", counts, x, y, seed), x, y, goal, "rprop")


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize(("rows", "rules", "taps"), [(20, 2, 1), (256, 3, 4), (1101, 5, 3)])
def test_derivatives_match_finite_differences_of_the_model(rows, rules, taps, shared):
    random = np.random.default_rng(rows)
    x, y = random.random((rows, taps)), random.random(rows)
    labels = (np.arange(rules)[:, None] >> np.arange(taps) % 2) % 2 + 2 * np.arange(taps)
    error = SingletonError(x, y, rules, labels if shared else None)
    point = random.uniform(error.lower, error.upper)
    assert len(point) == rules + 2 * taps * (2 if shared else rules)

    def residuals(parameters):
        return forecasts(error.unflatten(parameters), x) - y

    nudges = 1e-7 * np.eye(len(point))
    jacobian = np.array([(residuals(point + n) - residuals(point - n)) / 2e-7 for n in nudges])
    value, gradient = error(point)
    curvature, slope = error.normal_equations(point)
    assert value == pytest.approx(np.mean(residuals(point) ** 2), rel=1e-10)
    np.testing.assert_allclose(gradient, 2 * jacobian @ residuals(point) / rows, 1e-5, 1e-8)
    np.testing.assert_allclose(slope, jacobian @ residuals(point), 1e-5, 1e-6)
    np.testing.assert_allclose(curvature, jacobian @ jacobian.T, 1e-5, 1e-6)


@pytest.mark.parametrize("limit", [2, 0.7])
@pytest.mark.parametrize("tuner", ["lm", "scg"])
def test_second_order_tuners_agree_with_scipy_on_a_bent_valley(tuner, limit):
    def residuals(p):
        return np.array([10 * (p[1] - p[0] ** 2), 1 - p[0]])

    def normal_equations(p):
        jacobian = np.array([[-20 * p[0], 10], [-1, 0]])
        return jacobian.T @ jacobian, jacobian.T @ residuals(p)

    def error(p):
        return float(residuals(p) @ residuals(p)), 2 * normal_equations(p)[1]

    start, lower, upper = np.array([-1.2, 1]), np.array([-2.0, -2]), np.array([limit, 2.0])
    descend = {
        "lm": partial(levenberg_marquardt, error, normal_equations),
        "scg": partial(scaled_conjugate_gradient, error),
    }[tuner]
    expected = least_squares(residuals, start, bounds=(lower, upper)).x
    assert descend(start, lower=lower, upper=upper).parameters == pytest.approx(expected, abs=1e-3)
    assert 0.1 < descend(start, lower=lower, upper=upper, goal=3).error <= 3


@pytest.mark.parametrize("tuner", TUNER.names)
def test_each_tuner_recovers_the_rules_that_made_the_data(tuner):
    random = np.random.default_rng(0)
    truth = Rules(np.array([[0.2, 0.3], [0.8, 0.6]]), np.full((2, 2), 0.25), np.array([0.2, 0.9]))
    x = random.random((300, 2))
    y = forecasts(truth, x)
    start = Rules(*(values + random.uniform(-0.1, 0.1, values.shape) for values in truth[:3]))
    rules, error = tune(start, x, y, 0.0, tuner)
    assert error == pytest.approx(model_error(rules, x, y), abs=1e-12)
    assert error < model_error(start, x, y) / 200


def test_rprop_finds_a_bounded_minimum_and_stops_at_its_goal():
    scales, best = np.array([1e-3, 1, 1e3]), np.array([0.3, 1.7, 0.6])

    def bowl(point):
        return float(scales @ (point - best) ** 2), 2 * scales * (point - best)

    bounds = {"lower": np.zeros(3), "upper": np.ones(3)}
    assert rprop(bowl, np.zeros(3), **bounds).parameters == pytest.approx([0.3, 1, 0.6], abs=1e-4)
    assert 5 < rprop(bowl, np.zeros(3), **bounds, goal=100).error <= 100


def test_icfa_settles_at_a_minimum_of_its_distortion(monkeypatch):
    monkeypatch.setattr(import_module("fis_hw.train.pouzols.icfa"), "_SETTLED", 1e-9)
    random = np.random.default_rng(0)
    x = random.random((80, 1))
    y = np.clip(x[:, 0] ** 2 + random.normal(0, 0.05, 80), 0, 1)

    def distortion(point):
        weighted = (x.T - point[:2, None]) ** 2 * (y - point[2:, None]) ** 2
        # With the best memberships put in, for a fuzziness of 2.
        return (1 / (1 / weighted).sum(axis=0)).sum()

    clusters = settle(x, y, np.array([[0.4], [0.6]]), np.array([0.3, 0.5]))
    found = np.append(clusters.centres, clusters.outputs)
    assert clusters.distortions.sum() == pytest.approx(distortion(found), rel=1e-6)
    assert minimize(distortion, found, method="Nelder-Mead").x == pytest.approx(found, abs=1e-3)


def test_migration_never_adds_distortion_and_sometimes_removes_it():
    ratios = []
    for seed in range(20):
        random = np.random.default_rng(seed)
        x = random.random((200, 2))
        y = (1 + np.sin(9 * x[:, 0]) * x[:, 1]) / 2
        before = settle(x, y, x[:6], y[:6])
        ratios.append(migrate(x, y, before, random).distortions.sum() / before.distortions.sum())
    assert max(ratios) <= 1
    assert min(ratios) < 0.95


def test_the_rule_count_is_the_first_that_meets_the_goal():
    x = np.linspace(0, 1, 300)[:, None]
    steps = np.array([0.1, 0.9, 0.4])[np.minimum(x[:, 0] * 3, 2).astype(int)]
    counts = [
        len(fewest_rules(x, steps, range(1, 7), goal, (0,)).singletons)
        for goal in (steps.var(), 0.05, 0.005)
    ]
    assert counts == [1, 2, 3]
    unreachable = fewest_rules(x, steps, range(1, 5), 0.0, (0,))
    assert model_error(unreachable, x, steps) < 0.005
