"""Method auto, on series whose best forecast is known."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial import KDTree
from support.plain_bench import check_against_golden

import fis_hw
from fis_hw.errors import InputError
from fis_hw.rtl.options import CoreOptions
from fis_hw.rtl.sizing import sized_core
from fis_hw.series.reading import read_series


def simulate(step, rows=600, noise=0.3, seed=0):
    values = [0.3] * 3
    for shock in np.random.default_rng(seed).normal(0, noise, rows):
        values.append(step(values) + shock)
    return np.array(values[3:])


def threshold(rows=600, seed=0):
    return simulate(
        lambda v: 0.9 * v[-1] + 0.6 if v[-2] < 0 else -0.5 * v[-1] - 0.4, rows, 0.3, seed
    )


def train(data, **options):
    return fis_hw.train(data, method="auto", **options)


def errors(model, data):
    """Mean squared errors of the model and of the linear autoregression."""
    scores = fis_hw.evaluate(model, data).scores.values()
    return np.mean([(score.model.rmse**2, score.linear.rmse**2) for score in scores], axis=0)


@pytest.fixture(scope="module")
def switching():
    return train(threshold(), max_lag=4, horizon=2, rules=4)


def test_a_linear_process_gets_one_rule_with_its_own_lags_and_slopes():
    (part,) = train(simulate(lambda v: 1.2 * v[-1] - 0.5 * v[-3], 5000), max_rules=3).parts
    assert part.rule_count == 1
    assert [tap.lag for tap in part.taps] == [0, 2]
    assert part.slopes[0][0] == pytest.approx([1.2, -0.5], abs=0.03)


def test_a_random_walk_is_followed_to_any_level():
    walk = simulate(lambda v: v[-1], noise=1)
    ours, linear = errors(train(walk, horizon=3), simulate(lambda v: v[-1], noise=1, seed=1) + 100)
    assert ours < 1.2 * np.mean([1, 2, 3]) < linear


@pytest.mark.parametrize("rows, lags", [(400, 12), (200, 60), (200, 150)])
def test_noise_gets_no_rules_however_many_lags_are_offered(rows, lags):
    rng = np.random.default_rng(0)
    model = train(rng.normal(size=rows), max_lag=lags, max_rules=4)
    assert model.parts[0].rule_count == 1
    assert errors(model, rng.normal(size=3000))[0] < 1.15


def test_rules_come_near_the_noise_of_a_threshold_process():
    model = train(threshold(), max_lag=4, horizon=2)
    first = fis_hw.evaluate(model, threshold(3000, seed=1)).scores["h1"]
    # The process jumps, and 600 rows can't place a jump exactly, so no fit reaches the noise of
    # 0.3. Nearest neighbours on the two true lags, with their count chosen on the test rows, don't.
    (x, y), (later, truth) = (
        (np.column_stack([v[1:-1], v[:-2]]), v[2:]) for v in (threshold(), threshold(3000, seed=1))
    )
    nearest = y[KDTree(x).query(later, 30)[1]].cumsum(axis=1) / np.arange(1, 31)
    peer = np.sqrt(((nearest - truth[:, None]) ** 2).mean(axis=0).min())
    assert first.model.rmse < min(1.2 * 0.3, peer) and first.linear.rmse / 1.3 > 1.2 * 0.3


def test_a_curve_of_a_sum_gets_additive_rules_and_a_product_gets_joint_ones(tmp_path):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(3000, 6))
    sums = x[:, :3].sum(axis=1) / 2, x[:, 3:].sum(axis=1) / 2
    shapes = {
        "additive": np.cos(2 * sums[0]),
        "joint": np.exp(-2 * (x[:, :3] ** 2).sum(axis=1)) * 9,
    }
    for family, y in shapes.items():
        rows = np.column_stack([y + rng.normal(0, 0.1, 3000), x])
        model = train(rows, column=1, exog=range(2, 8), lags="0", horizon=0, holdout=500)
        assert model.parts[0].family == family
        score = fis_hw.evaluate(model, rows, holdout=500).scores["h0"]
        assert score.model.rmse < score.linear.rmse / 3


@pytest.mark.parametrize("rules", [1, 3])
def test_rules_count_the_rule_bases_of_method_additive(rules):
    model = fis_hw.train(threshold(), method="additive", max_lag=3, rules=rules)
    assert (model.parts[0].family, model.parts[0].rule_count) == ("additive", rules)
    ours, linear = errors(model, threshold(seed=1))
    assert ours < 0.9 * linear


def test_shares_are_the_mean_weights_of_the_training_windows(switching):
    (part,) = switching.parts
    values = threshold()
    x = np.column_stack([values[3 - tap.lag : -1 - tap.lag] for tap in part.taps])
    assert part.shares == pytest.approx(part.weights(x).mean(axis=1))


def test_far_from_the_data_only_the_line_speaks(switching):
    (part,) = switching.parts
    far = np.repeat([[-30], [30]], 10, axis=0)
    x = np.random.default_rng(0).normal(size=(20, len(part.taps))) + far
    assert part.rule_count > 1
    assert part.weights(x)[-1] == pytest.approx(1)
    values = threshold()
    windows = np.column_stack([values[3 - tap.lag : -1 - tap.lag] for tap in part.taps])
    least_squares = np.linalg.lstsq(np.insert(windows, 0, 1, axis=1), values[4:], rcond=None)[0]
    assert part.slopes[0][-1] == pytest.approx(least_squares[1:], abs=0.08)


def test_outliers_in_training_dont_bend_the_forecast():
    rng = np.random.default_rng(0)
    clean = np.sin(np.arange(1600) / 3) + rng.normal(0, 0.1, 1600)
    spoiled = clean[:800].copy()
    spoiled[100:160] += rng.normal(0, 3, 60)
    ours, linear = errors(train(spoiled, horizon=3, max_rules=3), clean[800:])
    assert ours < linear / 2


def test_the_units_dont_matter(switching):
    scaled = train(threshold() * 1e6 + 1e9, max_lag=4, horizon=2, rules=4)
    test = threshold(seed=1)
    assert errors(scaled, test * 1e6 + 1e9) == pytest.approx(
        errors(switching, test) * 1e12, rel=0.02
    )


@pytest.mark.parametrize("rules", [1, 2, 5, 60])
def test_rules_and_lags_are_taken_as_given(rules):
    (part,) = train(threshold(300), lags="0,1,7", rules=rules).parts
    assert part.rule_count == rules
    assert [tap.lag for tap in part.taps] == [0, 1, 7]


@pytest.mark.parametrize("most", [1, 3])
def test_max_rules_is_a_limit(most):
    assert train(threshold(), max_lag=3, max_rules=most).parts[0].rule_count == most


def test_too_many_rules_are_refused():
    with pytest.raises(InputError, match="--rules 30 is too many for 38 training windows"):
        train(threshold(50), rules=30)


def test_the_present_is_estimated_from_the_column_that_matters(tmp_path):
    rng = np.random.default_rng(0)
    cause, other = rng.uniform(-200, 200, (2, 800))
    effect = np.abs(cause) / 100 + rng.normal(0, 0.05, 800)
    path, rows = tmp_path / "plant.csv", np.column_stack([effect, cause, other])
    np.savetxt(path, rows, delimiter=",", header="effect,cause,other", comments="")
    options = {"column": "effect", "exog": "cause,other", "holdout": 200}
    model = train(path, horizon=0, max_lag=2, max_rules=4, **options)
    assert fis_hw.evaluate(model, path, holdout=200).scores["h0"].model.rmse < 0.065


def test_gaps_are_not_taken_for_values():
    values = 50 + np.sin(np.arange(600) / 3)
    holed = np.where(np.random.default_rng(0).random(600) < 0.1, np.nan, values)
    assert errors(train(holed, max_lag=4, horizon=6), values)[0] < 1e-6


@pytest.mark.parametrize("rules", [None, 3])
@pytest.mark.parametrize(
    "values",
    [threshold(12), np.arange(60) % 2, np.arange(60) == 0, np.arange(60) == 59, np.arange(60)],
    ids=["shortest", "two values", "first spike", "last spike", "ramp"],
)
@pytest.mark.filterwarnings("error")
def test_degenerate_series_do_about_as_well_as_their_mean(values, rules):
    values = values.astype(float)
    model = train(values, max_lag=3, horizon=2, rules=rules)
    assert errors(model, values)[0] < 1.5 * values.var()


def test_held_back_rows_change_nothing(switching):
    longer = np.append(threshold(), np.random.default_rng(0).normal(50, 9, 100))
    assert train(longer, max_lag=4, horizon=2, rules=4, holdout=100).parts == switching.parts


@pytest.mark.slow
def test_same_bytes_on_any_number_of_threads(tmp_path):
    np.savetxt(tmp_path / "data.csv", threshold(2000))
    for threads in "14":
        command = [sys.executable, "-m", "fis_hw", "train", "data.csv", "--method", "auto"]
        command += ["--horizon", "2", "--seed", "5", "-o", f"{threads}.json"]
        limits = {"OMP_NUM_THREADS": threads, "OPENBLAS_NUM_THREADS": threads}
        subprocess.run(command, cwd=tmp_path, env=os.environ | limits, check=True)
    assert (tmp_path / "1.json").read_bytes() == (tmp_path / "4.json").read_bytes()


@pytest.mark.sweep
@pytest.mark.parametrize("rules", [1, 2])
@pytest.mark.parametrize("cycles", [1, 40])
def test_the_hardware_gives_the_golden_bits(rules, cycles, tmp_path):
    fixed = fis_hw.quantize(train(threshold(300), max_lag=2, horizon=2, rules=rules))
    assert fixed.error_measured <= fixed.tolerance
    check_against_golden(sized_core(fixed, "core", CoreOptions(cycles=cycles)), tmp_path, count=40)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "rows", "test", "max_lag", "limit"),
    [
        ("estsp07_reconstructed.csv", 475, None, 10, 0.32),
        ("poland_electricity_train.csv", 1400, "poland_electricity_test.csv", 14, 0.42),
        ("sunspots_monthly_v1.csv", 2108, None, 12, 0.65),
    ],
)
def test_fifty_horizons_of_the_papers_series(corpus, name, rows, test, max_lag, limit):
    values = read_series(corpus / "data" / name).target
    model = train(values[:rows], max_lag=max_lag, horizon=50)
    scores = fis_hw.evaluate(model, corpus / "data" / test if test else values[rows:]).scores
    assert np.mean([score.model.nmse for score in scores.values()]) <= limit
