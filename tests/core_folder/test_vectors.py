"""The stimuli reach the cases that they are named for, within their budget."""

from random import Random

import numpy as np
import pytest
from support.samples.cores import SERIES, copy_of_core, fixed_model

from fis_hw.core_folder.stimuli import data_records, plan
from fis_hw.core_folder.words import input_codes, input_words, output_words
from fis_hw.core_folder.write import BUDGET, bench_files
from fis_hw.fixedpoint.fixed import Forecasts
from fis_hw.rtl.manifest import Manifest
from fis_hw.verification.folder import verify_folder
from fis_hw.verification.options import VerifyOptions


@pytest.fixture
def manifest(tmp_path):
    return Manifest.load(copy_of_core(tmp_path) / "manifest.json")


def field(lsb, bits, signed, **more):
    return dict(name="x", lsb=lsb, bits=bits, signed=signed, scale=1, offset=0, **more)


def test_output_padding_extends_each_sign(manifest):
    outputs = [field(8, 4, False, beat=0), field(0, 4, True, beat=0), field(0, 9, True, beat=1)]
    layout = manifest.replace(outputs=outputs, beats=2, m_axis_bits=16)
    codes = np.array([[15, -2, -256], [1, 7, 255]])
    assert output_words(layout, Forecasts(codes, None, None, None, None)) == [
        0x0FFE,
        0xFF00,
        0x0107,
        0x00FF,
    ]


def test_input_words_keep_their_codes_past_64_bits(manifest):
    inputs = [field(0, 32, True), field(32, 32, False), field(64, 3, True)]
    layout = manifest.replace(inputs=inputs, s_axis_bits=72)
    codes = np.array([[-(2**31), 2**32 - 1, -4], [2**31 - 1, 0, 3]] * 20)
    words = input_words(layout, codes, Random(0))
    assert (input_codes(layout, words) == codes).all()
    assert len({word >> 67 for word in words}) > 8


def test_the_stimuli_cover_the_corners_and_short_records(manifest):
    fixed = fixed_model()
    stimuli = {stimulus.name: stimulus for stimulus in plan(fixed, manifest, BUDGET)}
    extreme, (port,) = stimuli["extreme codes"], fixed.inputs
    windows = fixed.stream(extreme.codes, extreme.last).windows[:, 0]
    assert len({tuple(w) for w in windows if set(w) <= {port.low, port.high}}) == 2**fixed.history
    assert {1, 2, 3, 4} <= {len(record) for record in stimuli["record ends"].records}
    assert (stimuli["real data"].codes == fixed.encode(SERIES[:, None])).all()
    hard = stimuli["largest known errors"]
    assert (fixed.stream(hard.codes, hard.last).windows[2] == fixed.hard_windows[0]).all()
    for stimulus in stimuli.values():
        assert port.low <= stimulus.codes.min() <= stimulus.codes.max() <= port.high


@pytest.mark.parametrize("cycles", [100, 500, 1500])
def test_slow_cores_get_every_scenario_within_the_budget_of_clocks(manifest, cycles):
    slow = manifest.replace(cycles_per_sample=cycles, latency=2 * cycles)
    stimuli = plan(fixed_model(), slow, BUDGET)
    assert [s.name for s in stimuli] == [s.name for s in plan(fixed_model(), manifest, BUDGET)]
    assert sum(s.cut or len(s.codes) for s in stimuli) * cycles <= 1.25 * BUDGET.clocks


def test_a_gap_ends_a_record():
    values = np.array([np.nan, 6, 7, np.nan, np.nan, 8, np.nan])[:, None]
    records = data_records(fixed_model(), values)
    assert [r.tolist() for r in records] == [
        fixed_model().encode(np.array(rows)).tolist() for rows in ([[6.0], [7.0]], [[8.0]])
    ]


def test_long_data_is_cut_short_unless_every_row_is_asked_for(tmp_path):
    core, values = copy_of_core(tmp_path), np.tile(SERIES, 8)[:, None]
    short, whole = (
        verify_folder(core, VerifyOptions(sim=("amaranth",)), values=values, every_row=every_row)
        .runs[0]
        .samples
        for every_row in (False, True)
    )
    assert 0 < whole - short < len(values)


def test_the_bench_files_have_the_same_bytes_each_time(manifest):
    files = bench_files(fixed_model(), manifest)
    assert files == bench_files(fixed_model(), manifest)
    assert {"Makefile", "sim/bench.py", "sim/vectors.json"} <= set(files)
