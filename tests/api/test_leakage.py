"""No output reads its own truth, whatever trained the model."""

import numpy as np
import pandas as pd
import pytest

import fis_hw
from fis_hw.model.part import Tap

PRESENT = {"targets": "y,u", "horizon": 0, "lags": "0,1", "rules": 1}
# Each column is the other plus noise of this variance, as a share of its own.
FLOOR = 0.2


def pair(seed, rows=600):
    random = np.random.default_rng(seed)
    u = random.normal(size=rows)
    return pd.DataFrame({"y": u + random.normal(0, 0.5, rows), "u": u})


def errors(model, **options):
    scores = fis_hw.evaluate(model, pair(9), **options).scores
    return [score.model.nmse for score in scores.values()]


@pytest.mark.sweep
@pytest.mark.parametrize("method", ["auto", "additive", "cluster", "cfts", "ncstar"])
def test_a_soft_sensor_retrained_for_a_core_is_no_better_than_the_noise_allows(method, tmp_path):
    first = fis_hw.train(
        pair(0), method=method, **PRESENT | {"rules": 1 + 3 * (method == "cluster")}
    )
    fixed = fis_hw.quantize(first, tolerance=0.02, reloadable=True)
    core = fis_hw.generate(fixed, tmp_path, hdl="vhdl", cycles=99, reloadable=True).folder
    model = fis_hw.train(pair(1), core=core)
    for each in (first, model, fis_hw.reload(core, model).fixed):
        assert errors(each) == pytest.approx([FLOOR] * 2, rel=0.3)


def test_a_bound_does_not_read_it_either():
    model = fis_hw.train(pair(0), interval=0.9, **PRESENT)
    rows = pair(2, 50)
    moved = rows.assign(y=rows.y + 3 * (rows.index == 49))
    before, after = (fis_hw.predict(model, each) for each in (rows, moved))
    own = [name.startswith("y") for name in before.outputs]
    assert sum(own) == 3
    np.testing.assert_array_equal(before.values[:, own], after.values[:, own])


@pytest.fixture
def echo(tmp_path):
    """A file as retraining once wrote it: y is 1 times y."""
    model = fis_hw.train(pair(0), **PRESENT)
    own = model.parts[0]
    taps = [Tap(0, 0), *own.taps[1:]]
    leaking = own.replace(taps=taps, slopes=[[[1.0] + [0.0] * (len(taps) - 1)]], constants=[[0.0]])
    model.replace(parts=[leaking, *model.parts[1:]]).save(tmp_path / "echo.json")
    return tmp_path / "echo.json"


def test_a_saved_model_that_leaks_opens_with_a_warning_and_keeps_its_results(echo, caplog):
    values = fis_hw.predict(echo, rows := pair(3)).values
    assert values[-1, 0] == rows.y.iloc[-1]
    assert "reads the very value that it estimates" in caplog.text


def test_it_is_never_scored_or_made_into_hardware(echo):
    for use in (errors, fis_hw.quantize):
        with pytest.raises(fis_hw.InputError, match="reads the very value"):
            use(echo)


def test_the_target_does_not_stand_in_for_a_missing_input():
    model = fis_hw.train(pair(0), column="y", exog="u", horizon=0, lags="0", rules=1)
    with pytest.raises(fis_hw.InputError, match="can't stand in"):
        fis_hw.predict(model, pair(1)[["y"]])
