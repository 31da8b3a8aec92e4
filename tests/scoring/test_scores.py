import csv

import numpy as np
import pytest
from support.samples.series import henon

import fis_hw

VALUES = henon(400)


@pytest.fixture(scope="module")
def model():
    return fis_hw.train(VALUES, method="cluster", lags=[0, 1, 3], rules=4, horizon=3, holdout=80)


def from_row(forecaster, values, origin):
    return forecaster.evaluate(values[origin - 3 : origin + 1][None, None, ::-1])[0]


def test_a_forecast_starts_from_the_last_row(model):
    prediction = fis_hw.predict(model, VALUES).to_dict()
    assert prediction["outputs"] == ["h1", "h2", "h3"]
    assert prediction["origins"] == [399]
    assert prediction["values"] == [pytest.approx(from_row(model, VALUES, 399))]


def test_rolling_forecasts_step_over_gaps(model, caplog):
    values = VALUES[:12].copy()
    values[5] = np.nan
    prediction = fis_hw.predict(model, values, rolling=True)
    assert prediction.origins.tolist() == [3, 4, 9, 10, 11]
    expected = [from_row(model, values, origin) for origin in prediction.origins]
    np.testing.assert_allclose(prediction.values, expected)
    assert "left out 4 forecasts" in caplog.text


@pytest.mark.parametrize(
    ("values", "message"),
    [([1, 2, 3], "too short"), ([1, 0, 1, 0, None, 1], "gap in its last"), ([1, None] * 9, "gaps")],
)
def test_a_forecast_needs_its_history(model, values, message):
    with pytest.raises(fis_hw.InputError, match=message):
        fis_hw.predict(model, values)


def test_scores_match_a_plain_loop(model):
    values = VALUES.copy()
    values[350] = np.nan
    evaluation = fis_hw.evaluate(model, values, holdout=0.2)
    assert (evaluation.rows, evaluation.trained_rows) == (80, 0)
    for index, score in enumerate(evaluation.scores.values()):
        ahead = index + 1
        origins = [t for t in range(319, 400 - ahead) if not 350 <= t <= 353 and t + ahead != 350]
        forecasts = {
            "model": [from_row(model, values, t)[index] for t in origins],
            "linear": [from_row(model.training.linear, values, t)[index] for t in origins],
            "persistence": values[origins],
        }
        assert (score.horizon, score.forecasts) == (ahead, len(origins))
        for name, forecast in forecasts.items():
            misses, errors = values[np.add(origins, ahead)] - forecast, getattr(score, name)
            assert errors.mae == pytest.approx(np.abs(misses).mean())
            assert errors.rmse == pytest.approx(np.sqrt((misses**2).mean()))
            assert errors.nmse == pytest.approx((misses**2).mean() / np.nanvar(values[320:]))


def test_no_window_crosses_into_a_test_series(model):
    evaluation = fis_hw.evaluate(model, VALUES[:320], test=VALUES[320:])
    assert [score.forecasts for score in evaluation.scores.values()] == [76, 75, 74]


@pytest.mark.parametrize(
    ("data", "holdout", "trained"),
    [
        (VALUES, None, 320),
        (VALUES, 100, 20),
        (VALUES, 80, 0),
        (VALUES[:160], None, 160),
        (VALUES[250:], None, 70),
        (VALUES[320:], None, 0),
        (henon(400, seed=1), None, 0),
    ],
)
def test_training_rows_are_recognised(model, data, holdout, trained):
    evaluation = fis_hw.evaluate(model, data, holdout=holdout)
    assert evaluation.trained_rows == trained
    assert ("was trained on" in str(evaluation)) == bool(trained)


def test_the_verdict_is_in_words(model):
    text = str(fis_hw.evaluate(model, VALUES))
    assert "beats persistence at every horizon" in text
    assert "beats the linear autoregression at every horizon" in text
    season = np.sin(np.arange(200) * np.pi / 2 + 0.3)
    constant = fis_hw.train(season, method="cluster", lags=[0, 1], rules=1, horizon=8)
    text = str(fis_hw.evaluate(constant, season))
    assert "does not beat persistence at horizons 4, 8." in text
    assert "does not beat the linear autoregression at any horizon." in text


def test_flat_data_has_no_nmse(model):
    evaluation = fis_hw.evaluate(model, [0.1] * 30)
    assert evaluation.scores["h1"].model.nmse is None
    assert "nan" not in str(evaluation)


def test_a_model_without_a_record_of_training(model):
    bare = model.replace(training=None)
    assert fis_hw.evaluate(bare, VALUES).scores["h1"].linear is None
    assert "linear" not in str(fis_hw.evaluate(bare, VALUES))
    assert "then h2 is" in str(fis_hw.explain(bare))


def test_names_stay_text_in_the_csv(model):
    names = ["=1+1", 'a,"b"', "c\nd"]
    outputs = [o.replace(name=name) for o, name in zip(model.outputs, names, strict=True)]
    lines = str(fis_hw.predict(model.replace(outputs=outputs), VALUES)).splitlines()
    assert next(csv.reader(lines)) == ["origin", "'=1+1", 'a,"b"', "c\\nd"]


def test_a_fixed_point_model_gives_the_hardware_values(model, tmp_path):
    fixed = fis_hw.quantize(model.split()[0], tolerance=0.01)
    fixed.save(tmp_path / "fixed.json")
    assert fis_hw.load(tmp_path / "fixed.json").to_json() == fixed.to_json()
    codes = fixed.stream(fixed.encode(VALUES[:, None]), np.zeros(400, bool)).codes[3:, 0]
    expected = fixed.outputs[0].decode(codes)
    prediction = fis_hw.predict(tmp_path / "fixed.json", VALUES, rolling=True)
    np.testing.assert_array_equal(prediction.values[:, 0], expected)
    mae = fis_hw.evaluate(fixed, VALUES).scores["h1"].model.mae
    assert mae == pytest.approx(np.abs(expected[:-1] - VALUES[4:]).mean())
