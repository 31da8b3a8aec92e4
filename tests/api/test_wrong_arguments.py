"""A wrong type or shape raises InputError, and NaN never becomes a number."""

import inspect
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import fis_hw
from fis_hw import InputError

SAMPLES = Path(__file__).parents[1] / "samples"
SERIES, MODEL, FIXED = (
    SAMPLES / "format1" / name for name in ("series.csv", "auto.model.json", "auto.fixed.json")
)
FUNCTIONS = [name for name in fis_hw.__all__ if name.islower() and name != "doctor"]


def keywords(function):
    named = inspect.signature(getattr(fis_hw, function)).parameters.values()
    return {each.name: each for each in named if each.kind is not each.VAR_KEYWORD}


@pytest.mark.parametrize("function", FUNCTIONS)
def test_every_argument_refuses_a_value_of_the_wrong_kind(function, tmp_path):
    usual = {"data": SERIES, "source": SERIES, "model": MODEL, "fixed": FIXED, "path": MODEL}
    usual |= {"output": tmp_path / "made", "folder": tmp_path}
    own = keywords(function)
    required = {name: usual[name] for name, each in own.items() if each.default is each.empty}
    for name in own:
        for wrong in (object(), {"a": 1}, 1j):
            with pytest.raises(InputError):
                getattr(fis_hw, function)(**required | {name: wrong})
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    "options",
    [
        *({name: True} for name in ("holdout", "max_lag", "horizon", "rules", "seed", "interval")),
        *({name: [None]} for name in ("lags", "exog", "targets")),
        {"alarm": "no"},
        {"lags": [0, 1.5]},
        {"lags": [0, True]},
        {"holdout": float("nan")},
    ],
    ids=str,
)
def test_a_flag_is_no_number_and_a_lists_items_are_checked(options):
    with pytest.raises(InputError):
        fis_hw.train(SERIES, **{} if "targets" in options else {"column": 1}, **options)


def test_numpy_numbers_and_any_kind_of_list_are_taken():
    train = partial(fis_hw.train, SERIES, column=1)
    plain = train(lags=[0, 1], rules=1, holdout=0.25)
    for lags in (range(2), np.arange(2), (0, 1), "0,1"):
        assert train(lags=lags, rules=np.int8(1), holdout=np.float32(0.25)) == plain


SAVED = sorted(SAMPLES.glob("*/*.*.json"))


@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_an_output_is_nan_where_it_reads_nan(path):
    model = fis_hw.load(path)
    source = getattr(model, "model", model)
    middles = [own.low + own.span / 2 for own in source.columns]
    windows = np.tile(np.array(middles)[:, None], (2, 1, model.history))
    whole = model.evaluate(windows)
    windows[1][source.parts[0].taps[0]] = np.nan
    for given in (windows, np.ma.masked_invalid(windows), windows.tolist()):
        values = model.evaluate(given)
        assert np.isnan(values[1, 0])
        np.testing.assert_allclose(values[0], whole[0], rtol=1e-12)


def test_nan_has_no_code():
    fixed = fis_hw.load(FIXED)
    with pytest.raises(InputError, match="NaN"):
        fixed.encode([[0, np.nan]])
    for code in (np.nan, 0.5, fixed.inputs[0].high + 1):
        with pytest.raises(InputError, match="whole numbers"):
            fixed.golden(np.full((1, 2, fixed.history), code))


@pytest.mark.parametrize("path", [MODEL, FIXED])
def test_windows_of_another_shape_are_refused(path):
    model = fis_hw.load(path)
    history = model.history
    for shape in [
        (3, 3, history),
        (3, 1, history),
        (3, 2, history - 1),
        (3, history),
        (history,),
        (),
    ]:
        with pytest.raises(InputError, match="shape"):
            model.evaluate(np.zeros(shape))
    with pytest.raises(InputError, match="real numbers"):
        model.evaluate(np.zeros((3, 2, history), complex))


def test_masks_outlast_a_list():
    rows = np.ma.masked_equal([[1.0], [-999], [5]], -999)
    np.testing.assert_equal(fis_hw.inspect(list(rows)).values[:, 0], [1, np.nan, 5])
    model = fis_hw.train(np.sin(np.arange(99.0)), lags=[0, 1], rules=1)
    assert np.isnan(model.evaluate([[np.ma.masked_equal([-999.0, 0.1], -999)]])).all()
