"""The core is as good as its model, or the user is told which option prevents it."""

import json

import numpy as np
import pytest
from support.plain_bench import check_against_golden
from support.tools import needs

import fis_hw
from fis_hw.rtl.options import CoreOptions
from fis_hw.rtl.sizing import sized_core


def calm(rows=500):
    noise = np.random.default_rng(0).normal(0, 0.05, rows)
    return 20 + np.sin(np.arange(rows) / 2) + noise


def loss(model, fixed, values):
    ideal, ours = (fis_hw.evaluate(each, values).scores for each in (model, fixed))
    return max((ours[name].model.rmse / ideal[name].model.rmse) ** 2 for name in ideal) - 1


def wide(model, high):
    """As if one early row had been at `high`."""
    return model.replace(
        columns=[column.replace(high=high) for column in model.columns],
        outputs=[output.replace(high=high) for output in model.outputs],
    )


@pytest.fixture(scope="module")
def line():
    return fis_hw.train(calm(), lags="0,1,2", rules=1)


def test_the_default_tolerance_stays_where_it_costs_nothing(line, caplog):
    assert fis_hw.quantize(line).tolerance == 0.001 and not caplog.text


def test_a_glitch_tightens_the_default_tolerance(line, caplog):
    model = wide(line, 5000)
    assert loss(model, fis_hw.quantize(model), calm()) < 0.02
    assert "tightened to" in caplog.text and "above the float" not in caplog.text


def test_a_model_of_other_columns_is_tightened_too(caplog):
    table = np.column_stack([calm() + calm()[::-1] / 30, calm()])
    model = fis_hw.train(table, column=1, exog="2", horizon=0, lags="0", rules=1)
    assert not model.training.target_is_input
    assert fis_hw.quantize(wide(model, 5000)).tolerance < 0.001


@pytest.mark.parametrize(
    "options, named",
    [
        ({"tolerance": 0.001}, "lower --tolerance"),
        ({"input_bits": 10}, "more --input-bits"),
        ({"input_range": "19.5:20.5"}, "wider --input-range"),
        ({"output_bits": 14}, "more --output-bits"),
    ],
)
def test_the_option_that_spoils_the_core_is_named(line, caplog, options, named):
    fis_hw.quantize(wide(line, 1000), **options)
    assert named in caplog.text


@pytest.mark.slow
def test_run_prints_and_keeps_the_cores_own_scores(cli, tmp_path):
    needs("ghdl")
    np.savetxt(tmp_path / "data.csv", calm())
    options = "--lags", "0,1,2", "--rules", "1", "--tolerance", "0.4", "--sim", "ghdl"
    arguments = "run", tmp_path / "data.csv", "-o", tmp_path / "core", *options, "--hdl", "vhdl"
    found = json.loads(cli(*arguments, "--json").stdout)
    own = fis_hw.evaluate(tmp_path / "core/fixed.json", calm(), holdout=0.2)
    assert found["evaluation_core"] == own.to_dict() != found["train"]["evaluation"]
    printed = cli(*arguments).stdout
    assert f"{own.scores['h1'].model.nmse:#.4g}" in printed
    assert "The core does not beat the linear" in printed
    assert fis_hw.report(tmp_path / "core").verdicts["beats_baselines"].answer == "no"


@pytest.fixture(scope="module")
def switch():
    flips = np.random.default_rng(0).random(300) < 0.2
    values = np.cumsum(flips) % 2
    return fis_hw.train(values, max_lag=2, horizon=4, strategy="recursive", rules=1)


def test_feedback_is_finer_than_a_whole_number_port(switch):
    fixed = fis_hw.quantize(switch)
    assert (fixed.inputs[0].scale, fixed.inputs[0].offset) == (1, 0)
    windows = np.array([[[0, 0]], [[1, 0]], [[1, 1]]], dtype=float)
    np.testing.assert_allclose(fixed.evaluate(windows), switch.evaluate(windows), atol=0.004)


@pytest.mark.parametrize("cycles", [1, 500])
def test_finer_feedback_gives_the_same_bits_unrolled_and_in_a_loop(switch, cycles, tmp_path):
    fixed = fis_hw.quantize(switch)
    check_against_golden(
        sized_core(fixed, "core", CoreOptions(cycles=cycles)), tmp_path / "", count=60
    )


def test_finer_feedback_gives_the_same_bits_in_c(switch, tmp_path):
    needs("cc")
    folder = fis_hw.generate(fis_hw.quantize(switch), tmp_path, hdl="vhdl").folder
    (run,) = fis_hw.verify(folder, sim="amaranth").checks
    assert run.passed


def test_clipped_feedback_is_warned_of(caplog):
    ramp = 100 + np.arange(150) + np.random.default_rng(0).normal(0, 0.1, 150)
    model = fis_hw.train(ramp[:100], max_lag=3, horizon=3, strategy="recursive")
    fis_hw.predict(model, ramp[:100])
    assert not caplog.text
    for use in (fis_hw.predict, fis_hw.evaluate):
        caplog.clear()
        use(model, ramp)
        assert "feedback was clipped" in caplog.text


@pytest.mark.parametrize(
    "options, bits, ends, tolerance",
    [
        ({"output_bits": 14}, 12, (0, 40), 0.02),
        ({"tolerance": 0.01}, 12, (0, 40), 0.01),
        ({"input_bits": 14}, 14, (0, 40), 0.02),
        ({"input_range": "0:50"}, 12, (0, 50), 0.02),
    ],
)
def test_what_is_not_named_stays_as_in_the_fixed_file(line, options, bits, ends, tolerance):
    first = fis_hw.quantize(line, input_bits=12, input_range="0:40", tolerance=0.02, output_bits=16)
    again = fis_hw.quantize(first, **options)
    (port,) = again.inputs
    assert (port.bits, port.signed, again.tolerance) == (bits, False, tolerance)
    assert port.ends == pytest.approx(ends)
    assert again.outputs[0].bits == options.get("output_bits", 16)
