"""The golden model, the Verilog and the VHDL give the same bits."""

import pytest
from support.generators.graphs import random_fixed_model
from support.generators.models import random_model
from support.plain_bench import c_codes, check_against_golden, on_lanes, stimulus

import fis_hw
from fis_hw.devices.catalogue import DEVICES
from fis_hw.rtl.backends.c_model import fits_c
from fis_hw.rtl.options import CoreOptions
from fis_hw.rtl.sizing import sized_core

MODELS = {
    "one rule": ({"rules": (1,)}, {}),
    "two rules": ({"rules": (2,)}, {}),
    "three rules": ({"rules": (3,), "taps": 3}, {}),
    "five rules": ({"rules": (5,)}, {}),
    "one input": ({"taps": 1}, {}),
    "a port narrower than the table's index": ({}, {"input_bits": 3}),
    "a port of one bit": ({}, {"input_bits": 1}),
    "narrow ports": ({}, {"input_bits": 6, "output_bits": 6, "tolerance": 0.03}),
    "wide ports": ({"rules": (2,)}, {"input_bits": 32, "output_bits": 28, "tolerance": 1e-7}),
    "values past 64 bits": ({"rules": (2,), "whole": True, "span": 255}, {"input_bits": 20}),
    "an ADC's codes": ({}, {"input_bits": 12, "input_range": (-0.5, 3.3)}),
    "negative data": ({"low": -70, "span": 50}, {}),
    "negative whole numbers": ({"low": -100, "span": 150, "whole": True}, {}),
    "near 1e10": ({"low": 1e10, "span": 4e4}, {}),
    "near 1e-6": ({"low": 1e-6, "span": 3e-7}, {}),
    "ragged horizons": ({"rules": (3, 1, 2), "taps": (1, 2, 3)}, {}),
    "linear outputs of two columns": (
        {"rules": (2,), "outputs": 2, "linear": True, "columns": 2, "conjunction": "product"},
        {},
    ),
}


@pytest.mark.sweep
@pytest.mark.parametrize("seed, case", list(enumerate(MODELS)))
def test_random_models(seed, case, tmp_path):
    shape, formats = MODELS[case]
    fixed = fis_hw.quantize(random_model(seed, **shape), **formats)
    assert fixed.error_measured <= fixed.tolerance
    for cycles, count in ((1, 80), (1000, 14) if seed % 2 else (30, 40)):
        core = sized_core(fixed, "core", CoreOptions(cycles=cycles))
        check_against_golden(core, tmp_path / str(cycles), count=count, seed=seed)


CYCLES = (1, 2, 3, 5, 17, 40, 1000)


def graph_model(seed):
    cycles = CYCLES[seed % len(CYCLES)]
    return random_fixed_model(seed, fan=3 if cycles < 5 else 5 if cycles < 100 else 9), cycles


# The last seed addresses a table with a whole signed register.
@pytest.mark.sweep
@pytest.mark.parametrize("seed", [*range(14), 91])
def test_random_graphs_at_every_folding(seed, tmp_path):
    fixed, cycles = graph_model(seed)
    device = DEVICES["ice40-up5k" if seed // 7 % 2 else "ecp5-85k"]
    core = on_lanes(fixed, cycles, device)
    check_against_golden(core, tmp_path, count=60 if cycles < 100 else 12, seed=seed)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(14))
def test_random_graphs_with_states(seed, tmp_path):
    fixed = random_fixed_model(seed, steps=8, fan=3 + seed % 2, stateful=True)
    device = DEVICES["ice40-up5k" if seed // 7 % 2 else "ecp5-85k"]
    check_against_golden(on_lanes(fixed, CYCLES[seed % 7], device), tmp_path, count=40, seed=seed)
    if fits_c(fixed):
        codes, last = stimulus(fixed, 200, seed)
        assert (c_codes(fixed, tmp_path, codes, last) == fixed.stream(codes, last).codes).all()
