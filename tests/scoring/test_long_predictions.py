import csv
from importlib import import_module

import numpy as np
import pytest
from support.samples.series import henon

import fis_hw


@pytest.mark.parametrize("gaps", [[], [40, 41, 250]])
def test_batches_and_pieces_join_up(gaps, tmp_path, monkeypatch):
    monkeypatch.setattr(import_module("fis_hw.scoring.forecast"), "_CELLS_AT_ONCE", 100)
    monkeypatch.setattr(import_module("fis_hw.scoring.prediction"), "_VALUES_AT_ONCE", 50)
    values = henon(300)
    model = fis_hw.train(values, method="cluster", lags="0,2", rules=3, horizon=2)
    values[gaps] = np.nan
    prediction = fis_hw.predict(model, values, tmp_path / "f.csv", rolling=True)

    windows = {row: values[row - 2 : row + 1][::-1] for row in range(2, 300)}
    expected = [
        [row, *model.evaluate(window[None, None])[0]]
        for row, window in windows.items()
        if not np.isnan(window).any()
    ]
    text = (tmp_path / "f.csv").read_text()
    header, *rows = csv.reader(text.splitlines())
    assert (header, rows[0][0], text) == (["origin", "h1", "h2"], "2", f"{prediction}\n")
    assert np.array(rows, float) == pytest.approx(np.array(expected), abs=1e-12)
    assert np.array_equal(np.array(rows, float)[:, 1:], prediction.values)
