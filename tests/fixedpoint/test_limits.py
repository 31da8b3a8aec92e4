"""--output-range: forecasts saturate, and the float model is clipped alike."""

import numpy as np
import pytest
from support.generators.models import random_model, random_projected
from support.tools import needs

import fis_hw
from fis_hw.errors import InputError
from fis_hw.fixedpoint.fixed import decode

MODELS = {
    "line": lambda: random_model(1, rules=(1,), taps=4, linear=True, outputs=2),
    "rules": lambda: random_model(2, rules=(3, 2), linear=True),
    "additive": lambda: random_projected(0, "additive"),
}


@pytest.mark.sweep
@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize(
    "limits, bits", [((0.25, 0.7), None), ((0.25, 0.7), 9), ((0.3, None), None)]
)
def test_forecasts_saturate_and_raise_the_flag(kind, limits, bits):
    model = MODELS[kind]()
    fixed = fis_hw.quantize(model, tolerance=0.004, output_range=limits, output_bits=bits)
    port = fixed.inputs[0]
    codes = np.random.default_rng(0).integers(port.low, port.high + 1, (20_000, 1, fixed.history))
    results, flagged = fixed.golden(codes)
    ours, free = decode(fixed.outputs, results), model.evaluate(port.decode(codes))
    low, high = limits[0], limits[1] or np.inf
    assert ours.min() == pytest.approx(low, abs=1e-12) and low <= ours.min() and ours.max() <= high
    assert np.abs(ours - np.clip(free, low, high)).max() <= min(0.004, fixed.error_bound)
    beyond = np.maximum(low - free, free - high).max(axis=1)
    assert flagged[beyond > 0.008].all() and not flagged[beyond < -0.008].any()
    assert 0.02 < flagged.mean() < 0.98
    if bits:
        assert not fixed.outputs[0].signed and fixed.outputs[0].ends == pytest.approx(limits)


def test_twelve_bits_in_are_twelve_bits_out(tmp_path):
    needs("icarus", "ghdl")
    wave = 2000 + 2300 * np.sin(np.arange(400) / 5) + np.random.default_rng(0).normal(0, 9, 400)
    outcome = fis_hw.run(
        np.clip(wave, 0, 4095).round(),
        tmp_path,
        rules=1,
        max_lag=3,
        input_bits=12,
        output_bits=12,
        output_range="0:4095",
        rate="10k",
        clock=12,
    )
    manifest = outcome.core.manifest
    formats = {(p.bits, p.signed, p.scale, p.offset) for p in (*manifest.inputs, *manifest.outputs)}
    assert outcome.passed and formats == {(12, False, 1, 0)}
    assert manifest.clock_mhz == 12


def test_each_target_has_its_own_range():
    angles = np.arange(300) / 4 + np.random.default_rng(0).normal(0, 0.02, 300)
    data = np.column_stack([np.sin(angles), 50 * np.cos(angles)])
    model = fis_hw.train(data, targets="1,2", rules=1, max_lag=2)
    fixed = fis_hw.quantize(model, output_range="-0.5:0.5,0:")
    values = np.array(fis_hw.predict(fixed, data, rolling=True).values)
    assert values.min(axis=0) == pytest.approx([-0.5, 0], abs=0.05) and values[:, 1].min() >= 0
    assert values.max(axis=0) == pytest.approx([0.5, 50], rel=0.03)
    with pytest.raises(InputError, match="3 ranges"):
        fis_hw.quantize(model, output_range="0:1,0:1,0:1")


def test_a_reloaded_model_saturates_too(tmp_path):
    first, second = (random_model(seed, rules=(1,), linear=True) for seed in (1, 2))
    second = second.replace(parts=[second.parts[0].replace(taps=first.parts[0].taps)])
    fixed = fis_hw.quantize(first, tolerance=0.01, output_range="0.2:0.6", reloadable=True)
    fis_hw.generate(fixed, tmp_path, hdl="vhdl", reloadable=True)
    windows = np.random.default_rng(0).random((500, 1, fixed.history))
    ours = fis_hw.reload(tmp_path, second).fixed.evaluate(windows)
    assert np.abs(ours - np.clip(second.evaluate(windows), 0.2, 0.6)).max() <= 0.01


@pytest.mark.parametrize(
    "given", ["5:1", "1:1", ":", "", "a:b", "0", "nan:1", "0:1:2", (None, None)]
)
def test_a_bad_range_is_refused(given):
    with pytest.raises(InputError, match="--output-range must be"):
        fis_hw.quantize(MODELS["line"](), output_range=given)


def test_a_range_in_other_units_is_refused():
    with pytest.raises(InputError, match="own units"):
        fis_hw.quantize(MODELS["line"](), output_range="100:4095")


@pytest.mark.slow
def test_a_recursive_model_is_judged_with_its_saturated_forecasts_fed_back(caplog):
    wave = np.sin(np.arange(300) / 4) + np.random.default_rng(0).normal(0, 0.05, 300)
    model = fis_hw.train(wave, rules=1, lags="0,1,2", horizon=3, strategy="recursive")
    fixed = fis_hw.quantize(model, output_range="-0.6:0.6")
    assert fixed.tolerance == 0.001 and max(fixed.error_by_horizon) < 0.01
    assert "--output-range changes" in caplog.text and "--input-range" not in caplog.text
    assert fis_hw.quantize(model, output_range="-0.6:0.6", max_loss=0.05).loss <= 0.05
