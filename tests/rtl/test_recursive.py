import numpy as np
import pytest
from support.generators.models import random_model
from support.plain_bench import check_against_golden

import fis_hw
from fis_hw.devices.catalogue import DEFAULT_DEVICE
from fis_hw.rtl.sizing import options


def recursive(seed, horizons, **shape):
    model = random_model(seed, **shape)
    outputs = [model.outputs[0].replace(name=f"h{h}", horizon=h) for h in range(1, horizons + 1)]
    return model.replace(strategy="recursive", outputs=outputs)


@pytest.fixture(scope="module")
def fixed():
    model = recursive(4, 6, rules=(2,), linear=True)
    # Lifted, so that some forecasts leave the input range.
    lifted = model.parts[0].replace(constants=(np.array(model.parts[0].constants) + 0.274).tolist())
    return fis_hw.quantize(model.replace(parts=[lifted]), tolerance=0.002)


def test_each_output_is_one_step_from_the_rounded_outputs_before_it(fixed):
    port, one = fixed.inputs[0], fixed.model.one_step()
    codes = np.random.default_rng(0).integers(port.low, port.high, (3000, 1, fixed.history))
    windows, clipped = port.decode(codes), np.zeros(len(codes), bool)
    for values in fixed.evaluate(windows).T:
        assert np.abs(values - one.evaluate(windows)[:, 0]).max() <= 0.002
        fed = port.decode(port.encode(values))
        clipped |= np.abs(fed - values) > port.scale * 0.51
        windows = np.dstack([fed[:, None], windows[:, :, :-1]])
    assert (fixed.golden(codes)[1] == clipped).all() and 0 < clipped.mean() < 1
    assert len(fixed.error_by_horizon) == 6 and fixed.error_by_horizon[0] <= 0.002


@pytest.mark.sweep
@pytest.mark.parametrize(
    "kind, reloadable", [("unrolled", False), ("loop", False), ("loop", True), ("engine", False)]
)
def test_cores_feed_their_outputs_back(fixed, kind, reloadable, tmp_path):
    cores = (each.core() for each in options(fixed, "core", DEFAULT_DEVICE, reloadable=reloadable))
    mark = {"unrolled": "x1_lag0", "loop": "window_lag0", "engine": "next_pass"}[kind]
    core = next(core for core in cores if mark in {signal.name for signal in core.netlist.signals})
    check_against_golden(core, tmp_path, count=20)


@pytest.mark.slow
def test_verify_holds_each_step_to_the_tolerance(fixed, tmp_path):
    assert fis_hw.run(fixed, tmp_path, cycles=200, sim="amaranth").passed
