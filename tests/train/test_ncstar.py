"""NCSTAR's test, error, searches and rules."""

import itertools
import json

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import expit
from scipy.stats import f as f_distribution

import fis_hw
from fis_hw.model.families.ncstar import Regimes, Transition
from fis_hw.model.part import Column, Tap
from fis_hw.train.ncstar.error import RegimeError
from fis_hw.train.ncstar.linearity import remaining_nonlinearity
from fis_hw.train.optimisers import memetic


def two_regimes(rows, seed=0):
    noise, x = np.random.default_rng(seed).normal(0, 1, rows + 50), [0.0, 0.0]
    for shock in noise:
        a, b = x[-1], x[-2]
        added = (-1.2 - 0.9 * a + 0.6 * b) * expit(6 * (0.8 * a + 0.6 * b - 0.5))
        x.append(0.6 + 0.7 * a - 0.3 * b + added + shock)
    return np.array(x[-rows:])


def linear_series(rows, seed):
    return lfilter([1], [1, -0.7, 0.3], np.random.default_rng(seed).normal(size=rows + 50))[50:]


def lagged(values, lags):
    windows = np.lib.stride_tricks.sliding_window_view(values, lags + 1)
    return windows[:, -2::-1], windows[:, -1]


def linearity(x, y):
    error = RegimeError(x, y, 0.0)
    fit = error.fit(np.empty(0))
    return remaining_nonlinearity(fit.residuals, error.output_gradient(fit), x)


@pytest.mark.slow
@pytest.mark.parametrize("lags", [2, 4])
def test_a_linear_series_is_rejected_one_time_in_twenty(lags):
    rejected = [linearity(*lagged(linear_series(400, seed), lags)) < 0.05 for seed in range(1500)]
    assert 0.03 <= np.mean(rejected) <= 0.07


def test_the_statistic_is_that_of_two_regressions_even_with_repeated_columns():
    x, y = lagged(linear_series(200, 1), 2)
    z = np.column_stack([np.ones(len(x)), x])
    powers = [(i, j) for i, j in itertools.product(range(5), repeat=2) if 2 <= i + j <= 4]
    both = np.column_stack([z, *(x[:, 0] ** i * x[:, 1] ** j for i, j in powers)])
    before, after = (np.linalg.lstsq(each, y)[1][0] for each in (z, both))
    free = len(x) - 3 - 12
    expected = f_distribution.sf((before - after) / 12 / (after / free), 12, free)
    assert remaining_nonlinearity(y, np.hstack([z, 2 * z]), x) == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("taps, transitions", [(1, 1), (2, 2), (5, 3)])
def test_the_error_is_ridge_regression_and_its_gradient_is_right(taps, transitions):
    random = np.random.default_rng(taps)
    x, y = random.normal(size=(203, taps)), random.normal(size=203)
    error, genes = RegimeError(x, y, 0.7), random.uniform(0.2, 0.6, transitions * (taps + 1))
    steepness, thresholds, directions = error.transitions(genes)
    assert np.linalg.norm(directions, axis=1) == pytest.approx(1)
    assert error.encode(steepness, thresholds, directions).ravel() == pytest.approx(genes)

    z = np.column_stack([np.ones(len(x)), x])
    memberships = expit(steepness * (x @ directions.T - thresholds))
    design = np.hstack([z, *(z * each[:, None] for each in memberships.T)])
    ridge = np.sqrt(4 * 0.7) * np.eye(design.shape[1])[taps + 1 :]
    expected = np.linalg.lstsq(np.vstack([design, ridge]), np.pad(y, (0, len(ridge))))[0]
    assert error.fit(genes).coefficients.ravel() == pytest.approx(expected, abs=1e-6)

    candidates = random.random((3, taps + 1))
    gains = [error(genes) - error(np.append(genes, each)) for each in candidates]
    assert error.gains(genes, candidates) == pytest.approx(gains, abs=1e-9)

    steps = 1e-5 * np.eye(len(genes))
    slopes = [(error(genes + step) - error(genes - step)) / 2e-5 for step in steps]
    assert error.with_gradient(genes)[1] == pytest.approx(slopes, abs=1e-5)


def test_the_memetic_search_finds_a_global_minimum_within_its_bounds_and_budget():
    seen = []

    def rastrigin(point):
        seen.append(point.copy())
        x = 10 * (point - 0.3)
        return float((x * x + 10 - 10 * np.cos(2 * np.pi * x)).sum())

    best = memetic.memetic_search(rastrigin, np.full(3, 0.9), 12_000, np.random.default_rng(0))
    assert best == pytest.approx(0.3, abs=1e-5)
    assert len(seen) == 12_000 and np.min(seen) >= 0 and np.max(seen) <= 1


def test_local_search_resumes_its_state_and_moves_on_when_exhausted():
    population = memetic.Population(
        lambda point: float(np.square(point - 0.5).sum()), np.zeros(6), np.random.default_rng(0)
    )
    population.improve(300)
    ((index, chain),) = population.chains.items()
    generations = chain.generation
    population.improve(300)
    assert population.chains == {index: chain} and chain.generation == 2 * generations
    for _ in range(6):
        population.improve(300)
    assert population.costs[index] < 1e-9 and len(population.chains) > 1


@pytest.mark.parametrize("search", ["memetic", "grid", "box"])
def test_a_known_model_is_recovered(search):
    part = fis_hw.train(two_regimes(3000), method="ncstar", search=search, max_lag=2).parts[0]
    (found,) = part.transitions
    first, added = np.column_stack([part.constants, part.slopes])
    sign = np.sign(found.direction[0])
    # The opposite direction gives the same function, with the regimes swapped.
    if sign < 0:
        first, added = first + added, -added
    assert sign * np.array(found.direction) == pytest.approx([0.8, 0.6], abs=0.04)
    assert sign * found.threshold == pytest.approx(0.5, abs=0.05)
    assert found.steepness == pytest.approx(6, rel=0.25)
    assert first == pytest.approx([0.6, 0.7, -0.3], abs=0.15)
    assert added == pytest.approx([-1.2, -0.9, 0.6], abs=0.25)


def test_linear_series_get_one_regime_unless_more_are_asked_for():
    values = linear_series(300, 0)
    for each in (values, np.sin(np.arange(300) / 3), np.arange(300.0), np.arange(300) % 2):
        assert fis_hw.train(each, method="ncstar", max_lag=3).parts[0].rule_count == 1
    model = fis_hw.train(values, method="ncstar", search="box", max_lag=1, rules=3)
    assert model.parts[0].rule_count == 3


def test_units_change_nothing_and_a_seed_repeats():
    values = two_regimes(300)
    options = {"method": "ncstar", "search": "box", "max_lag": 2, "max_rules": 2}
    plain, again, moved = (fis_hw.train(v, **options) for v in (values, values, 1e6 + 40 * values))
    assert plain == again
    windows = lagged(values, 2)[0][:, None]
    forecasts = (moved.evaluate(1e6 + 40 * windows) - 1e6) / 40
    assert forecasts == pytest.approx(plain.evaluate(windows), abs=1e-3)


def test_another_column_can_switch_the_regime(cli, tmp_path):
    random = np.random.default_rng(0)
    valve, flow = random.normal(500, 100, 400), random.normal(0, 0.01, 400)
    level = np.where(valve > 520, 300 * flow, 2 - 100 * flow) + random.normal(0, 0.1, 400)
    data, saved = tmp_path / "tank.csv", tmp_path / "model.json"
    rows = np.column_stack([level, valve, flow])
    np.savetxt(data, rows, delimiter=",", header="level,valve,flow", comments="")
    options = "--column level --exog valve,flow --horizon 0 --max-lag 1 --holdout 80 --json"
    result = cli("train", data, "-o", saved, "--method", "ncstar", *options.split())
    scores = json.loads(result.stdout)["evaluation"]["scores"]["h0"]
    assert scores["model"]["rmse"] < 0.3 * scores["linear"]["rmse"]
    assert "then add" in cli("explain", saved).stdout


RULES = Regimes(
    taps=[Tap(0, 0), Tap(0, 2)],
    constants=[1.5, -2],
    slopes=[[0.5, 0], [-0.25, 1]],
    transitions=[Transition(steepness=2, direction=[-0.6, 0.8], threshold=3)],
)


def test_rules_read_as_they_compute():
    x, y = Column(name="x", low=0, high=10), Column(name="x(t+1)", low=0, high=10)
    assert RULES.describe([x], [y], detailed=True) == [
        "always, x(t+1) starts from 1.5 + 0.5 x(t)",
        "if -0.6 x(t) + 0.8 x(t-2) is above 3 (+/- 1.1), "
        "then add -2 - 0.25 x(t) + 1 x(t-2) to x(t+1)",
    ]
    forecasts = RULES.evaluate(np.array([[2.0, 6.0], [1e9, 0]]))[:, 0]
    assert forecasts == pytest.approx([2.5 + 3.5 * expit(1.2), 1.5 + 5e8])


@pytest.mark.parametrize(
    "damage",
    [
        {"transitions": []},
        {"slopes": [[1, 2], [3]]},
        {"transitions": [{"steepness": 1, "direction": [1], "threshold": 0}]},
        {"transitions": [{"steepness": -1, "direction": [1, 0], "threshold": 0}]},
    ],
)
def test_damaged_regimes_are_refused(damage):
    with pytest.raises(ValueError):
        RULES.replace(**damage)


@pytest.mark.parametrize(
    "options, message", [({"max_lag": 40}, "at most 32"), ({"rules": 9}, "Ask for at most 4")]
)
def test_sizes_out_of_reach_are_refused(options, message):
    with pytest.raises(fis_hw.InputError, match=message):
        fis_hw.train(linear_series(200, 0), method="ncstar", **options)
