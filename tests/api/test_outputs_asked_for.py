"""`--horizons` and `--targets`, long histories, and the filter baseline."""

import json

import numpy as np
import pandas as pd
import pytest
from support.tools import needs

import fis_hw


@pytest.fixture(scope="module")
def table():
    """y follows x, in other units, and z follows y."""
    x, *noise = np.random.default_rng(0).normal(size=(3, 400))
    y = 1000 * (np.roll(x, 2) + 0.1 * noise[0])
    return pd.DataFrame({"x": x, "y": y, "z": np.roll(y, 3) / 1000 + 0.1 * noise[1] + 50})


@pytest.fixture(scope="module")
def seasonal():
    random = np.random.default_rng(0)
    return np.tile(random.normal(size=70), 20) + random.normal(0, 0.1, 1400)


@pytest.fixture(scope="module")
def long_model(seasonal):
    return fis_hw.train(seasonal, holdout=300, max_rules=1)


@pytest.mark.parametrize("method", ["auto", "additive", "cluster", "cfts", "ncstar", "granular"])
def test_horizons_are_just_those_asked_for(method):
    wave = np.sin(np.arange(300) / 4) + np.random.default_rng(0).normal(0, 0.01, 300)
    model = fis_hw.train(wave, method=method, max_lag=6, max_rules=4, horizons="8,3")
    assert [(each.name, each.horizon) for each in model.outputs] == [("h3", 3), ("h8", 8)]
    for score in fis_hw.evaluate(model, wave).scores.values():
        assert score.model.rmse < score.persistence.rmse


def test_each_target_is_forecast_from_all_and_scored_on_its_own_column(table):
    model = fis_hw.train(table, targets="z,y", exog="x", horizon=2, max_lag=4, holdout=100)
    scores = fis_hw.evaluate(model, table, holdout=100).scores
    assert list(scores) == ["z_h1", "z_h2", "y_h1", "y_h2"]
    for name, noise in (("z_h2", 0.1), ("y_h1", 100)):
        for errors in (scores[name].model, scores[name].linear, scores[name].filter):
            assert errors.rmse == pytest.approx(noise, rel=0.25)
    assert scores["y_h1"].persistence.rmse == pytest.approx(table.y.diff()[-100:].std(), rel=0.02)
    with pytest.raises(fis_hw.InputError, match="--column names one target"):
        fis_hw.predict(model, table, column="x")
    assert "y(t+2) is" in str(fis_hw.explain(model))


def test_targets_and_horizons_reach_a_verified_core_that_can_be_retrained(table, cli, tmp_path):
    needs("icarus", "ghdl")
    table.to_csv(tmp_path / "d.csv", index=False)
    options = "--targets y,z --exog x --horizons 2 --max-lag 2 --reloadable --tolerance 0.01"
    done = cli("run", tmp_path / "d.csv", "-o", tmp_path / "core", *options.split(), "--json")
    assert done.status == 0 and json.loads(done.stdout)["passed"]
    manifest = json.loads((tmp_path / "core/manifest.json").read_text())
    assert [output["name"] for output in manifest["outputs"]] == ["y_h2", "z_h2"]
    again = fis_hw.train(table[200:], core=tmp_path / "core")
    assert fis_hw.reload(tmp_path / "core", again).writes


@pytest.mark.parametrize(
    "options, words",
    [
        ("--column x --horizons 8 --horizon 2", "Give one of them"),
        ("--column x --horizons 0,1", "can't mix 0"),
        ("--column x --horizons 1-8", "such as 1,8,24"),
        ("--column x --horizons 2000", "each of --horizons"),
        ("--column x --horizons 8 --strategy recursive", "skips some"),
        ("--column x --method additive --rules 65", "at most 64"),
        ("--targets x,x", "names x twice"),
        ("--targets x,y --exog y", "name y twice"),
        ("--targets x,w", "no column w"),
        ("--targets x,y --column x", "Give one of them"),
        ("--targets x,y --strategy recursive", "feeds one column back"),
        ("--targets x,y,z --horizon 350", "1,050 outputs"),
        ("--targets x,y --each column", "Leave out --each"),
    ],
)
def test_a_bad_value_gets_one_message(table, cli, tmp_path, options, words):
    table.to_csv(tmp_path / "d.csv", index=False)
    status, _, stderr = cli("train", tmp_path / "d.csv", "-o", tmp_path / "m", *options.split())
    assert (status, stderr.count("error:")) == (2, 1) and words in stderr


def test_the_model_and_the_filter_find_a_season_that_twelve_lags_miss(seasonal, long_model):
    assert 69 in [tap.lag for tap in long_model.parts[0].taps]
    score = fis_hw.evaluate(long_model, seasonal, holdout=300).scores["h1"]
    assert max(score.model.rmse, score.filter.rmse) < 0.15 < 0.7 < score.linear.rmse
    assert fis_hw.train(seasonal, max_lag=30, max_rules=1).history <= 30


def test_the_filter_of_a_linear_process_is_its_least_squares_fit():
    values = [0.0, 0.0]
    for shock in np.random.default_rng(0).normal(size=6000):
        values.append(1.2 * values[-1] - 0.5 * values[-2] + shock)
    line = fis_hw.train(values, lags="0", rules=1).training.filter
    assert line.slopes[0] == pytest.approx([1.2, -0.5, *[0] * (len(line.taps) - 2)], abs=0.06)


def test_twelve_rows_are_enough_with_a_warning(seasonal, long_model, caplog):
    rows, history = seasonal[-12:], long_model.history
    padded = fis_hw.predict(long_model, np.append([rows[0]] * history, rows))
    assert not caplog.text
    for rolling in (False, True):
        short = fis_hw.predict(long_model, rows, rolling=rolling)
        assert (short.origins.tolist(), short.values) == ([11], pytest.approx(padded.values))
    assert short.to_dict()["filled"] == 1 and "filled" not in padded.to_dict()
    assert caplog.text.count(f"wants {history} rows") == 2
    with pytest.raises(fis_hw.InputError, match="needs 12 rows"):
        fis_hw.predict(long_model, rows[1:])


def test_an_old_gap_is_filled_and_a_short_test_is_scored(seasonal, long_model, caplog):
    holed = seasonal.copy()
    holed[-30] = np.nan
    assert np.isfinite(fis_hw.predict(long_model, holed).values).all()
    evaluation = fis_hw.evaluate(long_model, seasonal[-40:])
    score = evaluation.scores["h1"]
    assert evaluation.filled and "was filled in" in str(evaluation)
    assert score.forecasts == 28 and score.filter == score.linear
    assert caplog.text.count("filled in") == 2
