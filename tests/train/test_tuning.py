from importlib import import_module

import numpy as np
import pytest
from scipy.optimize import minimize

from fis_hw.model.gaussian import GaussianRules
from fis_hw.train.cluster import fewest_rules
from fis_hw.train.icfa import migrate, settle
from fis_hw.train.rprop import rprop
from fis_hw.train.singletons import SingletonError


def model_error(rules, x, y):
    part = GaussianRules(
        taps=[(0, lag) for lag in range(x.shape[1])],
        centres=rules.centres.tolist(),
        sigmas=rules.sigmas.tolist(),
        constants=[rules.singletons.tolist()],
    )
    return np.mean((part.evaluate(x)[:, 0] - y) ** 2)


@pytest.mark.parametrize(("rows", "rules", "taps"), [(20, 2, 1), (256, 3, 4), (601, 5, 3)])
def test_gradient_matches_finite_differences_of_the_model(rows, rules, taps):
    random = np.random.default_rng(rows)
    x, y = random.random((rows, taps)), random.random(rows)
    error = SingletonError(x, y, rules)
    point = random.uniform(error.lower, error.upper)

    def reference(parameters):
        return model_error(error.unflatten(parameters), x, y)

    value, gradient = error(point)
    nudges = 1e-7 * np.eye(len(point))
    slopes = [(reference(point + nudge) - reference(point - nudge)) / 2e-7 for nudge in nudges]
    assert value == pytest.approx(reference(point), rel=1e-10)
    np.testing.assert_allclose(gradient, slopes, rtol=1e-5, atol=1e-8)


def test_rprop_finds_a_bounded_minimum_and_stops_at_its_goal():
    scales, best = np.array([1e-3, 1, 1e3]), np.array([0.3, 1.7, 0.6])

    def bowl(point):
        return float(scales @ (point - best) ** 2), 2 * scales * (point - best)

    bounds = {"lower": np.zeros(3), "upper": np.ones(3)}
    assert rprop(bowl, np.zeros(3), **bounds).parameters == pytest.approx([0.3, 1, 0.6], abs=1e-4)
    assert 5 < rprop(bowl, np.zeros(3), **bounds, goal=100).error <= 100


def test_icfa_settles_at_a_minimum_of_its_distortion(monkeypatch):
    monkeypatch.setattr(import_module("fis_hw.train.icfa"), "_SETTLED", 1e-9)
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
