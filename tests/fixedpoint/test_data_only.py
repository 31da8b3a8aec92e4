"""A surface with jumps, for which no word lengths hold everywhere, is held on its data."""

import numpy as np
import pytest
from support.samples.cores import SERIES

import fis_hw
from fis_hw.api.quantize import Quantized
from fis_hw.fixedpoint import quantizer
from fis_hw.model.model import training_windows


@pytest.fixture(autouse=True)
def nothing_holds_everywhere(monkeypatch):
    search = quantizer.search

    def only_on_data(objective, start):
        if not objective.on_data:
            raise fis_hw.CheckError("out of reach")
        return search(objective, start)

    monkeypatch.setattr(quantizer, "search", only_on_data)


def test_the_tolerance_is_held_and_verified_on_the_data(tmp_path):
    model = fis_hw.train(SERIES, method="cfts", lags=[0, 1], rules=2)
    fixed = fis_hw.quantize(model, tolerance=0.01)
    assert (fixed.holds_for, fixed.error_bound) == ("data", None)
    assert "can't hold for every input" in str(Quantized(fixed))
    data = fixed.encode(training_windows(model))
    assert fixed.errors(data, fixed.golden(data)[0]).max() == pytest.approx(fixed.error_measured)
    anywhere = np.random.default_rng(0).integers(-1000, 1000, (50_000, 1, 2))
    assert fixed.errors(anywhere, fixed.golden(anywhere)[0]).max() > 0.01 >= fixed.error_measured
    assert fis_hw.run(fixed, tmp_path, sim="amaranth").passed


def test_a_smooth_surface_gets_no_such_excuse():
    with pytest.raises(fis_hw.CheckError):
        fis_hw.quantize(fis_hw.train(SERIES, method="cluster", lags=[0, 1], rules=2))
