"""What the user gave is used, refused or warned of."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support.generators.models import random_model

import fis_hw
from fis_hw.devices.catalogue import DEVICES


@pytest.fixture
def data(tmp_path):
    values = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
    pd.DataFrame(values, columns=["x", "y"]).to_csv(tmp_path / "data.csv", index=False)
    return tmp_path / "data.csv"


@pytest.mark.parametrize(
    "options, words",
    [
        ("--column x --column y", "Using y, and ignoring x"),
        ("--column=x --gaps skip --column y", "Using y, and ignoring x"),
        ("--column y --sheet 2", "--sheet doesn't apply"),
        ("--column y --column y --missing -9 --missing -99 --gaps SKIP", None),
    ],
)
def test_an_option_without_effect_is_warned_of(cli, data, options, words):
    status, _, stderr = cli("inspect", data, *options.split())
    assert status == 0
    assert words in stderr if words else not stderr


def test_a_repeated_output_and_unscored_data_are_warned_of(cli, data, tmp_path):
    model = tmp_path / "b.json"
    options = "--column", "x", "--method", "Cluster", "--tuner", "LM", "--lags", "0"
    assert "--output is given more" in cli("train", data, "-oa.json", "-o", model, *options).stderr
    assert "only the rows of --test" in cli("evaluate", model, data, "--test", data).stderr


@pytest.mark.parametrize("sites", [["a"], ["a", "b"]])
@pytest.mark.parametrize("levels", [["site", "time"], ["time", "site"]])
def test_a_multiindex_is_read_as_its_columns_are(caplog, sites, levels):
    times = pd.date_range("2020-01-01", periods=30)[::-1]
    index = pd.MultiIndex.from_product([sites, times], names=["site", "time"])
    table = pd.DataFrame({"level": np.sqrt(np.arange(len(index)))}, index).reorder_levels(levels)
    found = []
    for form in (table.reset_index(), table, table["level"]):
        if len(sites) > 1:
            with pytest.raises(fis_hw.InputError, match="2 series, by the labels in site"):
                fis_hw.inspect(form)
        caplog.clear()
        found.append((fis_hw.inspect(form, series="none").values.tolist(), caplog.messages))
    assert found[0] == found[1] == found[2]
    assert found[0][0][-1] == [0] and ("out of order" in caplog.text) == (len(sites) > 1)


def test_a_core_that_nearly_fills_its_device_is_warned_of(tmp_path, caplog, monkeypatch):
    fixed = fis_hw.quantize(random_model(0), tolerance=0.01)
    options = {"hdl": "vhdl", "device": "ice40-up5k", "cycles": 1}
    luts = fis_hw.generate(fixed, tmp_path, **options).estimate.luts
    assert not caplog.text
    monkeypatch.setitem(DEVICES, "ice40-up5k", replace(DEVICES["ice40-up5k"], luts=luts * 10 // 9))
    fis_hw.generate(fixed, tmp_path, **options)
    assert "may not fit" in caplog.text
