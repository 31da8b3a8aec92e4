"""A monitor in hardware: equal bits, the tolerance, reloading and the report."""

import json

import numpy as np
import pytest
from support.generators.cores import model_of
from support.generators.faults import clean, planted
from support.plain_bench import check_against_golden, stimulus
from support.tools import needs

import fis_hw
from fis_hw.devices.catalogue import DEVICES
from fis_hw.fixedpoint.fixed import decode
from fis_hw.fixedpoint.stream_errors import stream_errors
from fis_hw.rtl.netlist.estimate import estimate
from fis_hw.rtl.options import CoreOptions
from fis_hw.rtl.sizing import sized_core

UP5K = DEVICES["ice40-up5k"]
VALUES = clean("wave", 3000, 0) * (1 + 0.5 * clean("uniform", 3000, 1))


@pytest.fixture(scope="module")
def model():
    options = {"lags": [0, 1, 3], "rules": 1, "horizons": [2, 3], "false_alarms": 0.02}
    return fis_hw.train(VALUES[:2000], interval=0.9, alarm=True, **options)


@pytest.fixture(scope="module")
def fixed(model):
    return fis_hw.quantize(model, tolerance=0.004)


@pytest.mark.sweep
@pytest.mark.parametrize("cycles, count", [(1, 150), (3, 100), (20, 60), (9999, 30)])
def test_equal_bits_at_every_folding_stall_and_record_end(fixed, cycles, count, tmp_path):
    assert 1 < fixed.stream(*stimulus(fixed, count, 1)).codes[:, -1].sum() < count / 3
    check_against_golden(
        sized_core(fixed, "core", CoreOptions(cycles=cycles, device=UP5K)),
        tmp_path,
        count=count,
        seed=1,
    )


@pytest.mark.parametrize(
    "seed, formats",
    list(
        enumerate(
            [{}, {"output_range": "0:"}, {"input_bits": 7}, {"output_bits": 15}, {"max_loss": 0.05}]
        )
    ),
)
def test_the_tolerance_holds_on_any_stream(seed, formats, tmp_path):
    fixed = fis_hw.quantize(
        model_of("monitor", seed, tmp_path), **({"tolerance": 0.004} if seed < 4 else {}), **formats
    )
    golden = fixed.stream(*stimulus(fixed, 5000, seed))
    assert 0 < stream_errors(fixed, golden).max() <= fixed.tolerance


def test_predict_gives_the_cores_own_bits_and_nearly_the_float_models(model, fixed):
    values = decode(fixed.inputs, fixed.encode(planted("spike", VALUES, 2500, VALUES)[2000:, None]))
    golden = fixed.stream(fixed.encode(values), np.arange(1000) == 300)
    gapped = np.insert(values[:, 0], 301, np.nan)
    ours, ideal = (fis_hw.predict(each, gapped, rolling=True).values for each in (fixed, model))
    assert (ours == decode(fixed.ports, golden.codes)[~golden.filling]).all()
    assert np.abs(ours - ideal)[:, :6].max() <= fixed.tolerance * model.outputs[0].span


@pytest.mark.xfail(strict=True, reason="beside a short line, the engine's loops take more cells")
def test_both_add_little_to_the_smallest_core(model):
    cores = (
        sized_core(fis_hw.quantize(m), "core", CoreOptions(cycles=9999, device=UP5K))
        for m in (model.replace(monitor=None), model)
    )
    without, both = (estimate(core.netlist, UP5K.family).luts for core in cores)
    assert both - without < 350


def test_a_monitored_core_leaves_most_of_a_small_chip_free(model):
    core = sized_core(fis_hw.quantize(model), "core", CoreOptions(cycles=12_000, device=UP5K))
    size = estimate(core.netlist, UP5K.family)
    assert size.luts <= UP5K.luts / 5 and size.block_rams <= UP5K.block_rams / 3


def test_a_reloadable_core_verifies_and_takes_another_rate(model, tmp_path):
    needs("icarus", "cc")
    outcome = fis_hw.run(
        model, tmp_path, tolerance=0.004, reloadable=True, cycles=4, hdl="verilog", name="core"
    )
    assert (
        outcome.passed
        and [field.name for field in outcome.core.manifest.outputs] == model.output_names
    )
    registers = json.loads((tmp_path / "registers.json").read_text())["parameters"]
    assert "threshold" in {each["name"] for each in registers}
    calmer = fis_hw.reload(
        tmp_path, fis_hw.train(VALUES[500:2500], core=tmp_path, false_alarms=0.001)
    ).fixed
    rows = clean("wave", 30_000, 2) * (1 + 0.5 * clean("uniform", 30_000, 3))
    before, after = (len(fis_hw.evaluate(each, rows).alarms) for each in (outcome.fixed, calmer))
    assert 0 < after < before / 5
    with pytest.raises(fis_hw.CheckError, match="outputs are"):
        fis_hw.reload(tmp_path, model.replace(monitor=None))


def test_the_report_draws_the_band_and_marks_the_alarms(fixed, tmp_path):
    page = fis_hw.report(
        fixed, tmp_path / "r.html", data=planted("spike", VALUES, 2500, VALUES), holdout=1000
    )
    text = page.path.read_text()
    assert all(
        words in text
        for words in (">interval<", ">alarm<", "Residuals", "Constant width", "Surprise")
    )


def test_a_file_whose_monitor_was_tampered_with_is_refused(fixed, tmp_path):
    content = json.loads(fixed.to_json())
    next(n for n in content["arithmetic"]["nodes"] if n["op"] == "earlier" and n["data"][1])[
        "data"
    ][1] = 99
    (tmp_path / "f.json").write_text(json.dumps(content))
    with pytest.raises(fis_hw.InputError, match="damaged"):
        fis_hw.load(tmp_path / "f.json")


def test_an_interval_covers_equal_errors_and_quantize_warns_if_the_core_loses_them(caplog):
    square = np.tile([0.0] * 100 + [1.0] * 100, 8)
    model = fis_hw.train(square, rules=1, max_lag=4, interval=0.9)
    found = fis_hw.predict(model, square[:-1], rolling=True)
    truths = square[found.origins + 1]
    assert ((found.values[:, 1] <= truths) & (truths <= found.values[:, 2])).mean() > 0.9
    fis_hw.quantize(model, input_range="0.1:0.9", input_bits=10, tolerance=0.01)
    assert "the core's interval covers" in caplog.text
