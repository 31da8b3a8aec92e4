import logging
from functools import partial

import numpy as np
import pytest
from support.samples.series import henon

import fis_hw
from fis_hw.api import train as training
from fis_hw.train.methods import METHODS

train = partial(fis_hw.train, method="cluster")
train_and_score = partial(training.train_and_score, method="cluster")
QUICK = {"max_lag": 4, "horizon": 2, "max_rules": 5}
PAIR = np.column_stack([henon(99), henon(99, seed=1)])


def lags_of(model):
    return [[tap.lag for tap in part.taps] for part in model.parts]


def test_a_chaotic_map_is_learnt():
    score = train_and_score(henon(700), max_lag=5, holdout=200).evaluation.scores["h1"]
    assert score.model.nmse < 0.01
    assert score.linear.nmse > 0.5


def test_many_lags_are_searched_forward_and_backward(caplog):
    caplog.set_level(logging.INFO, "fis_hw")
    values = np.random.default_rng(0).uniform(0.1, 0.9, 800)
    for row in range(30, 800):
        values[row] = 3.9 * values[row - 30] * (1 - values[row - 30])
    assert lags_of(train(values, max_lag=40, horizon=2, max_rules=2)) == [[29], [28]]
    assert "forward and backward" in caplog.text


def test_fixed_lags_and_rules():
    model = train(henon(200), lags="7, 0,2", rules=3, horizon=2)
    assert lags_of(model) == [[0, 2, 7]] * 2
    assert [part.rule_count for part in model.parts] == [3, 3]
    assert model == train(henon(200), lags=np.array([0, 2, 7]), rules=3, horizon=2)


@pytest.mark.parametrize(("scale", "offset"), [(1e9, 1e10), (1, 1e10), (1e-6, 0), (3, -500)])
def test_units_do_not_matter(scale, offset):
    values = henon(300)
    plain, moved = (
        train_and_score(data, holdout=60, max_lag=4, rules=4)
        for data in (values, values * scale + offset)
    )
    assert lags_of(moved.model) == lags_of(plain.model)
    ours, theirs = moved.evaluation.scores["h1"], plain.evaluation.scores["h1"]
    assert ours.model.nmse == pytest.approx(theirs.model.nmse, rel=0.25)
    assert ours.linear.nmse == pytest.approx(theirs.linear.nmse, rel=1e-4)


def test_parameters_stay_where_hardware_needs_them():
    spiky = np.random.default_rng(0).exponential(1, 300) ** 3 - 7
    model = train(spiky, lags=[0, 1], rules=8)
    (column,), (part,) = model.columns, model.parts
    assert np.min(part.sigmas) / column.span == pytest.approx(0.02)
    assert column.low <= np.min(part.constants) <= np.max(part.constants) <= column.high
    assert column.low <= np.min(part.centres) <= np.max(part.centres) <= column.high
    x = np.column_stack([spiky[1:-1], spiky[:-2]])
    assert part.shares == pytest.approx(part.weights(x).mean(axis=1))


def test_bytes_depend_on_the_seed_and_not_on_the_threads():
    def saved(seed, jobs):
        return train(henon(300), seed=seed, jobs=jobs, **QUICK).to_json()

    assert saved(1, 1) == saved(1, 5) != saved(2, 5)


@pytest.mark.sweep
@pytest.mark.parametrize(
    "options",
    [
        *({"method": method} for method in METHODS),
        {"method": "cluster", "strategy": "recursive"},
        {"method": "auto", "column": 1, "exog": [2], "horizon": 0},
    ],
    ids=str,
)
def test_held_back_rows_leave_no_trace(options):
    values = np.column_stack([henon(200), henon(200, seed=1)]) if "exog" in options else henon(200)
    changed = np.concatenate([values[:160], 3 * values[160:][::-1] + 1])
    lags = 12 if options["method"] == "granular" else 2
    options = {"max_lag": lags, "horizon": 2, "max_rules": 2} | options
    expected = train(values[:160], **options)
    assert train(changed, holdout=0.2, **options) == expected
    assert train(values[:160], test=changed, **options) == expected


def test_the_linear_baseline_is_least_squares_on_whole_windows(caplog):
    values = henon(200)
    values[[50, 120]] = np.nan
    linear = train(values, **QUICK).training.linear
    assert "10 of 196 training windows touch a gap" in caplog.text
    for index, horizon in enumerate((1, 2)):
        rows = np.array(
            [
                [1, *values[t - 3 : t + 1][::-1], values[t + horizon]]
                for t in range(3, 200 - horizon)
            ]
        )
        rows = rows[~np.isnan(rows).any(axis=1)]
        expected = np.linalg.lstsq(rows[:, :-1], rows[:, -1], rcond=None)[0]
        assert [linear.constants[index], *linear.slopes[index]] == pytest.approx(expected)


def test_what_the_model_remembers():
    codes = np.rint(henon(800) * 90 + 128)
    codes[695] = np.nan
    trained = train_and_score(codes, holdout=100, max_lag=3, max_rules=2)
    assert trained.model.columns[0].whole
    assert np.ravel(trained.model.training.excerpt).tolist() == codes[183:695].tolist()
    np.testing.assert_array_equal(trained.values, codes[:, None])
    assert not train(henon(50), max_lag=2, rules=1).columns[0].whole


def test_a_long_series_is_sampled_and_says_so(caplog):
    caplog.set_level(logging.INFO, "fis_hw")
    trained = train_and_score(henon(41_000), max_lag=2, max_rules=4, holdout=1000)
    assert "sample of 16,000 of 39,998 windows" in caplog.text
    assert trained.evaluation.scores["h1"].model.nmse < 0.02


@pytest.mark.parametrize(
    "values", [[0, 1] * 30, [0] * 59 + [1], [1] + [0] * 59, range(60), [0, 0, 5, 1] * 15]
)
def test_degenerate_series_still_give_a_model(values):
    forecasts = fis_hw.predict(train(values, **QUICK), values, rolling=True).values
    assert min(values) - 1e-9 <= forecasts.min() <= forecasts.max() <= max(values) + 1e-9


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([3.5] * 99, {}, "constant"),
        ([0] * 80 + [1] * 20, {"holdout": 20}, "constant"),
        (henon(19), {}, "too short.*at least 20"),
        ([1, 2, None] * 50 + [1], {}, "gaps"),
        (henon(99) * 1e-200, {}, "varies by less"),
        (henon(99), {"rules": 60}, "too many"),
        (henon(99), {"rules": 6, "max_rules": 5}, "--rules"),
        (henon(99), {"lags": [0, 5], "max_lag": 5}, "--lags"),
        (henon(99), {"lags": []}, "--lags"),
        (henon(99), {"horizon": 1.5}, "--horizon"),
        (henon(99), {"horizon": 5, "holdout": 4}, "can't score horizon 5"),
        (henon(99), {"holdout": 9, "test": henon(50)}, "Give one"),
        (henon(99), {"cluster": "k-means"}, "--cluster must be icfa-f"),
        (henon(99), {"tuner": "adam"}, "--tuner must be"),
        (henon(99), {"strategy": 3}, "--strategy must be"),
        (henon(99), {"search": "grid"}, "no use for --search.*\n.*--method ncstar"),
        (henon(99), {"method": "auto", "cluster": "sc"}, "no use for --cluster"),
        (henon(99), {"method": "cfts", "tuner": "lm"}, "--method cluster or wang-mendel"),
        (henon(99), {"method": "wang-mendel", "rules": 4}, "no use for --rules"),
        (henon(99), {"method": "granular", "strategy": "recursive"}, "no use for --strategy"),
        (henon(99), {"horizon": 0}, "Name them with --exog"),
        (PAIR, {"column": 1, "exog": [2], "strategy": "recursive"}, "future values"),
        (PAIR, {"column": 1, "exog": [2], "max_lag": 600}, "more than the 1024"),
        (PAIR * [1, 0], {"column": 1, "exog": [2]}, "Leave it out of --exog"),
    ],
)
def test_refusals(values, options, message):
    with pytest.raises(fis_hw.InputError, match=message):
        train(values, **options)
