"""A recurrence that no back end knows of, an LMS filter, runs in all of them."""

import numpy as np
import pytest
from scipy.signal import lfilter
from support.generators.graphs import around
from support.generators.lms import LIMIT, POINT, STEP_SHIFT, lms_filter
from support.plain_bench import (
    c_codes,
    check_against_golden,
    on_lanes,
    on_the_engine,
    simulated_codes,
)
from support.tools import needs

import fis_hw
from fis_hw.core_folder.read import CoreFolder
from fis_hw.core_folder.stimuli import Budget, plan
from fis_hw.devices.catalogue import DEVICES
from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.fixedpoint.graph.nodes import Node, constant
from fis_hw.fixedpoint.graph.state import drive, state
from fis_hw.verification.c_model import run_c_model
from fis_hw.verification.plain import run_plain_benches

UP5K = DEVICES["ice40-up5k"]
NOISE = np.random.default_rng(0).normal(0, 100, 3000)
CODES = np.clip(lfilter([1], [1, -0.8], NOISE), -512, 511).astype(np.int64)[:, None]
LAST = np.isin(np.arange(len(CODES)), (20, 21, 47, 2000))


def by_hand(taps, count):
    weights, window, forecasts = [0] * taps, [0] * taps, []
    for (sample,), ends in zip(CODES[:count].tolist(), LAST, strict=False):
        error = sample - (int(np.dot(weights, window)) >> POINT)
        moved = (
            w + (error * x >> STEP_SHIFT - POINT) for w, x in zip(weights, window, strict=True)
        )
        weights, window = [min(max(w, -LIMIT), LIMIT - 1) for w in moved], [sample, *window[:-1]]
        forecasts.append([int(np.dot(weights, window)) >> POINT])
        window = [0] * taps if ends else window
    return forecasts


@pytest.mark.parametrize("taps", [1, 4])
def test_the_golden_model_and_c_learn_as_a_plain_loop_does(taps, tmp_path):
    fixed, expected = lms_filter(taps), by_hand(taps, len(CODES))
    assert fixed.stream(CODES, LAST).codes.tolist() == expected
    assert c_codes(fixed, tmp_path, CODES[:200], LAST[:200]).tolist() == expected[:200]
    misses = CODES[1001:, 0] - np.ravel(expected)[1000:-1]
    assert misses.std() < 1.05 * NOISE.std()


@pytest.mark.parametrize("taps, cycles", [(1, 1), (1, None), (4, 2), (4, None)])
def test_so_do_lanes_and_the_engine(taps, cycles, tmp_path):
    fixed = lms_filter(taps)
    core = on_lanes(fixed, cycles, UP5K) if cycles else on_the_engine(fixed, UP5K)
    for language, codes in simulated_codes(core, tmp_path, CODES[:70], LAST[:70]).items():
        assert codes.tolist() == by_hand(taps, 70), language


def test_generate_takes_it_and_says_what_its_loop_allows(tmp_path):
    needs("icarus", "ghdl", "cc")
    fixed = lms_filter(1)
    least = fis_hw.generate(fixed, tmp_path, name="lms").manifest.cycles_per_sample
    core = CoreFolder.load(tmp_path)
    assert all(run.passed for run in run_plain_benches(core, ["icarus", "ghdl"]))
    assert run_c_model(core, plan(fixed, core.manifest, Budget(200, 10**6, 10**6))).passed
    with pytest.raises(fis_hw.InputError, match=f"feedback takes {least} clocks"):
        fis_hw.generate(fixed, tmp_path, cycles=least - 1)


def with_loop(step):
    """The filter's ports, around a state of three elements whose next value `step` gives."""
    like = lms_filter(1)
    output = like.step.result.axis
    axis, port = output.child("element", [["a", "b", "c"]]), like.inputs[0]
    sample = Node("history", axis, data=(0, 0, 0, 1, 0, 0), limits=(port.low, port.high) * 3)
    held = state(axis, 0, 255, initial=[9, 70, 200])
    forecast = drive(held, step(held, sample)).sum().named("forecast")
    return around(Graph(forecast, like.step.clipped), like.model, [port], 16)


def test_dividers_in_a_row_do_not_lengthen_their_loop_without_end(tmp_path):
    def divided(held, sample):
        for _ in range(3):
            numerator = held + sample.magnitude()
            held = numerator.divide(sample.low_bits(2) + constant(held.axis, 1), ceiling=numerator)
            held = (held + held.sum()).low_bits(8)
        return held

    check_against_golden(on_lanes(with_loop(divided), 30, UP5K), tmp_path, count=12)


@pytest.mark.parametrize("cycles", [12, 1000])
def test_one_reloadable_parameter_may_serve_a_whole_axis(cycles, tmp_path):
    def leaky(held, sample):
        gain = Node("constant", held.axis.parent, data=(5,), limits=(0, 7), name="gain")
        return (held * gain).times_power_of_two(-3).floor_to(0) + sample.low_bits(6)

    needs("icarus", "ghdl")
    fis_hw.generate(with_loop(leaky), tmp_path, name="core", cycles=cycles, reloadable=True)
    checks = run_plain_benches(CoreFolder.load(tmp_path), ["icarus", "ghdl"])
    assert checks and all(check.passed for check in checks)
