"""The algebra of method auto, against plain ways to the same numbers."""

from functools import partial

import numpy as np
import pytest

from fis_hw.series.reading import read_series
from fis_hw.train.auto.descent import WhitenedSet
from fis_hw.train.auto.forms import Additive, Joint
from fis_hw.train.auto.lags import forward_selection
from fis_hw.train.auto.linear import _PENALTIES, _path
from fis_hw.train.auto.pruning import prune
from fis_hw.train.auto.scores import Scored, best_value
from fis_hw.train.auto.windows import Windows, blocked_folds
from fis_hw.train.problem import Problem
from fis_hw.train.settings import Settings


def problem_of(values, **options):
    settings = Settings.of(options)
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
    constants, slopes = _path(windows, level)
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


@pytest.mark.parametrize("kind", [Additive, partial(Joint, rules=3)])
def test_the_gradients_match_finite_differences(windows, kind):
    random, whitened = np.random.default_rng(0), WhitenedSet.of(windows, 3)
    form, x = kind(random.normal(size=(2, 4))), whitened.x[None, :, :20].astype(float)
    start = {name: each[None] for name, each in form.start(whitened, random).items()}
    features, backward = form.features(start, x)
    pulls = random.normal(size=features.shape)
    for name, found in backward(pulls).items():

        def total(flat, name=name):
            return (
                form.features(start | {name: flat.reshape(start[name].shape)}, x)[0] * pulls
            ).sum()

        # Central differences, since a one-sided one is off by half the step times the curvature.
        at = start[name].ravel().astype(float)
        expected = [(total(at + step) - total(at - step)) / 2e-6 for step in 1e-6 * np.eye(len(at))]
        assert found.ravel() == pytest.approx(expected, abs=1e-5)
        assert np.abs(expected).max() > 0.01


def test_forward_selection_equals_trying_each_tap():
    random = np.random.default_rng(0)
    x = random.normal(size=(60, 8)) @ (np.eye(8) + 0.4)
    y, picks = x @ random.normal(size=(8, 1)) + random.normal(size=(60, 1)), []
    for _ in range(4):
        rest = set(range(8)) - set(picks)
        picks.append(
            min(rest, key=lambda i: np.linalg.lstsq(x[:, [*picks, i]], y, rcond=None)[1][0])
        )
    assert [step[0] for step in forward_selection(x.T @ x, x.T @ y, (y**2).sum(axis=0), 4)] == picks


def test_pruning_equals_a_refit_on_the_rest():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(50, 6)) @ (np.eye(6) + 0.3)
    values = np.array([0.001, 2, 0.02, -1, -0.03, 0.5])
    pruned = prune(values, np.linalg.inv(x.T @ x), 1.0)
    assert np.flatnonzero(pruned).tolist() == [1, 3, 5]
    assert pruned[pruned != 0] == pytest.approx(
        np.linalg.lstsq(x[:, pruned != 0], x @ values, rcond=None)[0]
    )


def test_more_hardware_has_to_pay_for_itself():
    def scored(loss, cost):
        return Scored(np.zeros((10, 1)), np.full(10, loss), cost)

    small = scored(1, 10)
    assert best_value([scored(0.99, 40), small]) is small
    assert best_value([scored(0.97, 40), small]) is not small
