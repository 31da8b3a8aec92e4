"""The algebra of method auto, against plain ways to the same numbers."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from fis_hw.series.reading import read_series
from fis_hw.train.auto.cluster_trial import score_published
from fis_hw.train.auto.linear import _PENALTIES, _paths
from fis_hw.train.auto.local import LocalRules, PremiseError
from fis_hw.train.auto.premises import around, cluster_centres
from fis_hw.train.auto.pruning import prune
from fis_hw.train.auto.scores import Scored, Yardstick, best_value, stretch_sums
from fis_hw.train.auto.windows import Windows, blocked_folds
from fis_hw.train.problem import Problem
from fis_hw.train.settings import Settings


def problem_of(values, **options):
    settings = Settings.from_options(**options)
    return Problem(read_series(values), settings), settings


@pytest.fixture
def windows():
    values = np.random.default_rng(0).normal(size=300).cumsum()
    values[[50, 170]] = np.nan
    return Windows.of(problem_of(values, max_lag=4, horizon=3)[0])


def test_no_fitted_window_shares_a_target_with_a_scored_one(windows):
    folds = blocked_folds(windows, 3)
    assert np.array_equal(np.concatenate([fold.scored.origins for fold in folds]), windows.origins)
    for fitted, scored in folds:
        assert np.abs(fitted.origins[:, None] - scored.origins).min() >= 3
        assert len(fitted) + len(scored) >= len(windows) - 4


@pytest.mark.parametrize("level", ["fixed", "drifting", "free"])
def test_lines_are_the_least_squares_solutions(windows, level):
    windows = windows.robust(windows.less(windows.x[:, :1]).y)
    ((constants, slopes),) = _paths(windows, level, [4])
    for horizon, known in enumerate(windows.known.T):
        x, y, emphasis = windows.x[known], windows.y[known, horizon], windows.emphasis[known]
        # The penalty's rows, on the slopes and then the constant.
        prior, wanted = np.sqrt(_PENALTIES[6]) * np.eye(5)[:4], np.zeros(4)
        if level == "drifting":
            drift = windows.drifts()[0]
            x, y = np.vstack([x + drift, x - drift]), np.append(y + drift, y - drift)
            emphasis = np.tile(emphasis, 2) / np.sqrt(2)
        if level == "free":
            prior = np.vstack([np.sqrt(_PENALTIES[6]) * np.eye(5)[1:], [1e7, 1e7, 1e7, 1e7, 0]])
            wanted = np.append(wanted, 1e7)
        rows = np.vstack([np.insert(x, 4, 1, axis=1) * emphasis[:, None], prior])
        expected = np.linalg.lstsq(rows, np.append(y * emphasis, wanted), rcond=None)[0]
        found = [*slopes[6, :, horizon], constants[6, horizon]]
        assert found == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("conjunction", ["min", "product"])
def test_the_gradient_matches_finite_differences(windows, conjunction):
    windows, inputs = windows.robust(windows.y), np.array([0, 3])
    premises = around(windows, inputs, cluster_centres(windows.x[:, inputs], 3), 1, conjunction)
    error = PremiseError(LocalRules.on(premises, windows.x, inputs), windows, 0.5)
    expected = approx_fprime(error.start, lambda point: error(point)[0], 1e-7)
    assert error(error.start)[1] == pytest.approx(expected, abs=1e-5)
    assert np.abs(expected).max() > 1e-3


def test_pruning_equals_a_refit_on_the_rest():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(50, 6)) @ (np.eye(6) + 0.3)
    values, optional = np.array([0.001, 2, 0.02, -1, -0.03, 0.5]), np.arange(6) > 0
    pruned = prune(values, np.linalg.inv(x.T @ x), 1.0, optional)
    assert np.flatnonzero(pruned).tolist() == [0, 1, 3, 5]
    assert pruned[pruned != 0] == pytest.approx(
        np.linalg.lstsq(x[:, pruned != 0], x @ values, rcond=None)[0]
    )


def test_more_hardware_has_to_pay_for_itself():
    def scored(loss, cost):
        return Scored(np.zeros((10, 1)), np.full(10, loss), cost)

    small = scored(1, 10)
    assert best_value([scored(0.99, 40), small]) is small
    assert best_value([scored(0.97, 40), small]) is not small


def test_method_cluster_is_scored_on_the_folds_or_given_up():
    values = [0.3]
    for _ in range(300):
        values.append(3.9 * values[-1] * (1 - values[-1]))
    problem, settings = problem_of(np.array(values), max_lag=2, max_rules=5)
    folds = blocked_folds(Windows.of(problem), 1)
    variance = np.vstack([stretch_sums(fold.scored.y**2) for fold in folds])
    yardstick = Yardstick(folds, variance)
    assert 0 < score_published(problem, settings, folds, yardstick, variance).loss < 0.02
    assert score_published(problem, settings, folds, yardstick, variance * 1e-9) is None
