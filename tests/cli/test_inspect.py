import io
import json
import subprocess
import sys

import numpy as np
import pytest

import fis_hw

MESSY = "Meter 7\n\nDatum;Wert;Wind\n14.01.2024;2,5;1\n13.01.2024;-99;4\n12.01.2024;1.001,5;2\n"
REAL_FILES = [
    ("SN_m_tot_V2.0.csv", "--column 4", (3242, 0, 96.7, 0.8, 82.31351)),
    ("co2_mm_mlo.txt", "--column 4 --missing -99.99", (664, 7, 315.71, 398.58, 349.220244)),
    ("daily-minimum-temperatures-in-me.csv", "", (3650, 3, 20.7, 13.0, 11.186647)),
    ("AirQualityUCI.csv", "--column CO(GT) --missing -200", (2797, 473, 2.6, 0.7, 2.065275)),
    ("NewFile1.csv", "--column CH1", (11976, 0, -0.4, -0.4, 13.372194)),
    ("Bitcoin Historical Data.csv", "--column Price", (1588, 0, 7199.8, 63622.8, 31116.812154)),
]


def summary(text):
    return tuple(json.loads(text)[key] for key in ("rows", "missing", "first", "last", "mean"))


@pytest.mark.parametrize(("name", "options", "expected"), REAL_FILES)
def test_real_files(cli, corpus, name, options, expected):
    outcome = cli("inspect", corpus / "data/messy" / name, *options.split(), "--json")
    assert summary(outcome.stdout) == pytest.approx(expected, abs=1e-6, rel=0)


def test_warnings_about_real_files(cli, corpus):
    folder = corpus / "data/messy"
    assert "lines 567, 568, 1292" in cli("inspect", folder / REAL_FILES[2][0]).stderr
    assert "--missing -200" in cli("inspect", folder / REAL_FILES[3][0], "--column", 2).stderr


def test_inspect_shows_what_was_decided(cli, tmp_path):
    path = tmp_path / "meter.csv"
    path.write_text(MESSY, "utf-16")
    arguments = ("inspect", path, "--exog", "wind", "--missing", "-99", "--missing", "x")
    outcome = cli(*arguments, "--gaps", "interpolate", "--json")
    assert summary(outcome.stdout) == (3, 1, 1001.5, 2.5, 502)
    found = json.loads(outcome.stdout)
    assert (found["filled"], found["header_line"], found["exog"][0]["first"]) == (1, 3, 2)
    assert "newest first" in outcome.stderr
    text = cli(*arguments).stdout
    for shown in ("utf-16", "semicolon", "comma", "lines 4 to 6", "Datum", "newest-first", "502"):
        assert shown in text


def test_standard_input():
    command = [sys.executable, "-m", "fis_hw", "inspect", "-", "--json"]
    done = subprocess.run(command, input="v\r\n1\r\n5\r\n".encode("utf-16"), capture_output=True)
    assert summary(done.stdout) == (2, 0, 1, 5, 3)


def test_standard_input_can_be_looked_at_twice(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("1\n5\n"))
    assert [fis_hw.inspect("-").values.tolist() for _ in range(2)] == [[[1], [5]]] * 2


def test_filled_values_are_not_scored():
    values = np.sin(np.arange(150) / 3)
    model = fis_hw.train(values, lags=[0, 1], rules=2)
    holed = np.where(np.arange(150) % 10 == 5, np.nan, values)
    skipped, filled, whole = (
        fis_hw.evaluate(model, data, gaps=gaps).scores["h1"].forecasts
        for data, gaps in ((holed, "skip"), (holed, "interpolate"), (values, "skip"))
    )
    assert skipped < filled <= whole - 15
