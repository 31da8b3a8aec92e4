"""Exogenous columns, estimates of the present, and models that map rows."""

import json

import numpy as np
import pytest

import fis_hw
from fis_hw.api.train import train_and_score
from fis_hw.model.families.gaussian import GaussianRules
from fis_hw.model.model import Model
from fis_hw.model.part import Column, Output

ROWS = 400
FLOW, WIND = np.random.default_rng(0).uniform((100, -1), (300, 1), (ROWS, 2)).T
PRESENT = {"method": "cluster", "column": "level", "exog": "flow,wind", "horizon": 0}


def write(path, **columns):
    rows = np.column_stack(list(columns.values())).tolist()
    lines = [",".join(map(str, row)).replace("nan", "") for row in [list(columns), *rows]]
    path.write_text("\n".join(lines) + "\n")
    return path


def test_each_column_gets_its_own_lags_and_is_found_by_name(tmp_path):
    level = np.roll(FLOW, 4) / 100 + np.roll(WIND, 2) ** 2
    data = write(tmp_path / "a.csv", level=level, flow=FLOW, wind=WIND)
    trained = train_and_score(data, **PRESENT | {"horizon": 2}, max_lag=5, max_rules=6, holdout=80)
    summary = trained.to_dict()
    assert summary["exog_lags"] == {"flow": {"h1": [3], "h2": [2]}, "wind": {"h1": [1], "h2": [0]}}
    assert summary["lags"] == {"h1": [], "h2": []}
    assert str(trained).splitlines()[2].split()[2:] == ["-", "3", "1"]
    shuffled = write(tmp_path / "b.csv", wind=WIND, level=level, flow=FLOW)
    assert fis_hw.evaluate(trained.model, shuffled, holdout=80) == trained.evaluation
    score = trained.evaluation.scores["h1"]
    assert score.model.nmse < 0.05 < score.linear.nmse < 0.4


def test_a_model_that_never_reads_the_target_does_not_ask_for_it(tmp_path):
    level = 5 + FLOW / 50 - 3 * WIND
    data = write(tmp_path / "a.csv", level=level, flow=FLOW, wind=WIND)
    trained = train_and_score(data, **PRESENT, max_lag=1, rules=4, holdout=80)
    model, score = trained.model, trained.evaluation.scores["h0"]
    assert [port.name for port in fis_hw.quantize(model).inputs] == ["flow", "wind"]
    np.testing.assert_array_equal(trained.values, np.column_stack([FLOW, WIND]))
    linear = model.training.linear
    assert [*linear.constants, *linear.slopes[0]] == pytest.approx([5, 1 / 50, -3])
    assert (score.forecasts, trained.evaluation.trained_rows) == (80, 0)
    assert score.persistence.mae == pytest.approx(np.abs(np.diff(level)[-80:]).mean())

    bare = write(tmp_path / "b.csv", wind=WIND, flow=FLOW)
    estimates = fis_hw.predict(model, bare, rolling=True).values[:, 0]
    assert score.model.mae == pytest.approx(np.abs(estimates - level)[-80:].mean())
    assert fis_hw.predict(model, data, column="level").values[0] == pytest.approx(estimates[-1])
    assert "then level(t) is" in str(fis_hw.explain(model))
    assert fis_hw.evaluate(model, data).trained_rows == 320
    with pytest.raises(fis_hw.InputError, match="no column level"):
        fis_hw.evaluate(model, bare)


def test_the_present_is_estimated_without_being_known(tmp_path):
    level = np.zeros(ROWS)
    for row in range(1, ROWS):
        level[row] = 0.9 * level[row - 1] + WIND[row]
    data = write(tmp_path / "a.csv", level=level, wind=WIND)
    model = fis_hw.train(data, **PRESENT | {"exog": "wind"}, max_lag=2, max_rules=4)
    assert (0, 1) in model.parts[0].taps
    assert (0, 0) not in model.parts[0].taps + model.training.linear.taps
    unknown = write(tmp_path / "b.csv", level=np.append(level[:-1], np.nan), wind=WIND)
    for forecaster in (model, fis_hw.quantize(model)):
        known = fis_hw.predict(forecaster, data).to_dict()
        assert fis_hw.predict(forecaster, unknown).to_dict() == known
        assert known["origins"] == [ROWS - 1]
    level[-2] = np.nan
    with pytest.raises(fis_hw.InputError, match="gap in its last"):
        fis_hw.predict(model, write(tmp_path / "c.csv", level=level, wind=WIND))


@pytest.fixture
def imported():
    """tip = 1 + 2 a + 3 b"""
    rule = GaussianRules(
        taps=[(0, 0), (1, 0)], centres=[[0, 0]], sigmas=[[1, 1]], constants=[[1]], slopes=[[[2, 3]]]
    )
    return Model(
        method="imported",
        columns=[Column(name=name, low=0, high=9) for name in "ab"],
        outputs=[Output(name="tip", low=0, high=50, horizon=0)],
        parts=[rule],
    )


@pytest.mark.parametrize(
    "columns",
    [
        {"b": [5, 0, 1], "other": [7, 7, 1], "a": [1, 4, 2]},
        {"x": [1, 4, 2], "y": [5, 0, 1]},
    ],
)
def test_an_imported_model_maps_every_row(imported, columns, tmp_path):
    prediction = fis_hw.predict(imported, write(tmp_path / "a.csv", **columns))
    assert prediction.to_dict() == {
        "outputs": ["tip"],
        "origins": [0, 1, 2],
        "values": [[18], [9], [8]],
    }


def test_an_imported_model_takes_an_even_grid_of_inputs(imported):
    assert fis_hw.predict(imported, [[0, 3], [1, 2], [2, 1]]).values.tolist() == [[10], [9], [8]]


def test_an_imported_model_is_scored_on_columns_named_as_its_outputs(imported, tmp_path, caplog):
    inputs = {"a": [1, 4, 2, 3], "b": [5, 0, 1, 3]}
    evaluation = fis_hw.evaluate(
        imported, write(tmp_path / "a.csv", tip=[21, np.nan, 4, 16], **inputs)
    )
    score = evaluation.scores["tip"]
    assert (score.forecasts, score.persistence, score.linear) == (3, None, None)
    assert score.model.mae == pytest.approx(7 / 3)
    assert score.model.nmse == pytest.approx(25 / 3 / np.var([21, 4, 16]))
    assert "left 1 row out" in caplog.text
    assert "persistence" not in str(evaluation)
    json.dumps(evaluation.to_dict(), allow_nan=False)
    with pytest.raises(fis_hw.InputError, match="nothing to score"):
        fis_hw.evaluate(imported, write(tmp_path / "b.csv", other=[3, 1, 4, 1], **inputs))


@pytest.mark.parametrize("horizon", [0, 1])
def test_no_score_rests_on_a_value_filled_in_from_the_answer(horizon, tmp_path):
    level = FLOW + 50 * WIND
    level[350] = np.nan
    data = write(tmp_path / "a.csv", level=level, flow=FLOW, wind=WIND)
    options = PRESENT | {"horizon": horizon, "gaps": "interpolate"}
    trained = train_and_score(data, **options, lags=[0, 1, 2], rules=2, holdout=80)
    # Of 80 rows, neither the filled one nor the one after it is scored.
    assert trained.evaluation.scores[f"h{horizon}"].forecasts == 78
