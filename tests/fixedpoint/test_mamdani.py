"""Mamdani cores against the float model, on every code."""

import re

import numpy as np
import pytest
from support.generators.systems import random_mamdani

import fis_hw
from fis_hw.fixedpoint.fixed import decode

BITS, TOLERANCE = 6, 0.004
EVERY_CODE = np.indices((1 << BITS, 1 << BITS)).reshape(2, -1).T[..., None]
WEAK = """Engine: weak
InputVariable: x
  range: 0 10
  term: left Gaussian 0 0.9
  term: right Gaussian 10 0.7
OutputVariable: y
  range: 0 1
  aggregation: Maximum
  defuzzifier: Centroid 40
  default: 0.5
  term: low Gaussian 0.2 0.02
  term: high Triangle 0.6 0.9 1
RuleBlock:
  implication: Minimum
  rule: if x is left then y is low
  rule: if x is right then y is high
"""


def misses(fixed, windows):
    """From the float model itself, with no allowance for jumps."""
    real = decode(fixed.inputs, windows)
    found = decode(fixed.outputs, fixed.golden(windows)[0])
    return np.abs(found - fixed.model.evaluate(real)) / [each.span for each in fixed.model.outputs]


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(15))
def test_the_tolerance_holds_but_where_a_jump_is_declared(seed, tmp_path):
    path = tmp_path / ("model.fis" if seed % 4 > 1 else "model.fll")
    path.write_text(random_mamdani(seed, outputs=1, samples=24)[path.suffix])
    fixed = fis_hw.quantize(path, input_bits=BITS, tolerance=TOLERANCE)
    real, part = decode(fixed.inputs, EVERY_CODE)[..., 0], fixed.model.parts[0]
    codes, flags = fixed.golden(EVERY_CODE)
    missed, at_a_jump = misses(fixed, EVERY_CODE) > TOLERANCE, ~np.isnan(part.jumps(real)[0])
    assert not (missed & ~at_a_jump).any() and fixed.errors(EVERY_CODE, codes).max() <= TOLERANCE
    assert (flags == part.silent(real))[~at_a_jump[:, 0]].all()
    if part.results[0].defuzzifier == "centroid":
        assert fixed.holds_for == "every input" and not missed.any()
    elif fixed.jumps:
        assert (fixed.jumps.tried, fixed.jumps.missed) == (len(real), missed.sum())
        assert missed.mean() < 0.1


def test_the_check_at_a_jump_can_fail(tmp_path):
    (path := tmp_path / "model.fis").write_text(random_mamdani(6, outputs=1)[".fis"])
    fixed = fis_hw.quantize(path, input_bits=BITS, tolerance=TOLERANCE)
    at_a_jump = EVERY_CODE[~np.isnan(fixed.model.jumps(decode(fixed.inputs, EVERY_CODE))[0, :, 0])]
    nudge = round(0.03 * fixed.model.outputs[0].span / fixed.outputs[0].scale)
    assert (
        len(at_a_jump)
        and (fixed.errors(at_a_jump, fixed.golden(at_a_jump)[0] + nudge) > TOLERANCE).all()
    )


def test_rules_near_fuzzylites_floor_are_a_jump_and_a_fis_file_has_none(tmp_path):
    (path := tmp_path / "weak.fll").write_text(WEAK)
    fis_hw.export(path, tmp_path / "weak.fis")
    cut, whole = (fis_hw.quantize(path.with_suffix(s), input_bits=9) for s in (".fll", ".fis"))
    every = np.arange(512).reshape(-1, 1, 1)
    assert cut.holds_for == "all but jumps" and 0 < cut.jumps.near < 24
    # A Gaussian falls to 1e-6 at 5.257 sigmas.
    silent = decode(cut.inputs, every).ravel()[cut.golden(every)[1]]
    assert silent[[0, -1]] == pytest.approx([5.257 * 0.9, 10 - 5.257 * 0.7], abs=0.03)
    assert whole.holds_for == "every input" and not whole.golden(every)[1].any()
    assert misses(whole, every).max() <= whole.tolerance


def test_jumps_are_told_of_wherever_the_tolerance_is(tmp_path, caplog):
    (path := tmp_path / "model.fll").write_text(random_mamdani(12, outputs=1)[".fll"])
    core = tmp_path / "core"
    fis_hw.generate(fis_hw.quantize(path, input_bits=7), core, hdl="vhdl", cycles=20)
    fis_hw.report(core)
    fixed, page = fis_hw.load(core / "fixed.json"), (core / "report.html").read_text()
    assert fixed.jumps.missed and "between the jump" in (core / "README.md").read_text()
    assert "lie at a jump" in page and "y1 by x1 (across) and x2 (up)" in page and ">b2<" in page
    example = decode(fixed.inputs, np.array([[0, 0], fixed.jumps.example]))
    fis_hw.predict(fixed, example)
    assert "the output jumps at 1 row" in caplog.text and "from 0: 1." in caplog.text


def test_a_reloadable_core_takes_weights_and_names_what_it_cant_take(tmp_path):
    text = WEAK.replace("0.9\n", "4\n").replace("0.7\n", "3\n")
    (path := tmp_path / "model.fll").write_text(text)
    fixed = fis_hw.quantize(path, input_bits=6, tolerance=0.01, reloadable=True)
    fis_hw.generate(fixed, core := tmp_path / "core", hdl="vhdl", cycles=20, reloadable=True)
    path.write_text(text.replace("y is low", "y is low with 0.5"))
    loaded = fis_hw.reload(core, path).fixed
    every = np.arange(64).reshape(-1, 1, 1)
    assert (
        misses(loaded, every).max() <= 0.01
        and (loaded.golden(every)[0] != fixed.golden(every)[0]).any()
    )
    path.write_text(text.replace("0.6 0.9 1", "0.6 0.8 1"))
    with pytest.raises(fis_hw.CheckError, match="outputs' sets or methods differ"):
        fis_hw.reload(core, path)


@pytest.mark.slow
def test_too_few_output_bits_are_refused_with_figures_that_work(tmp_path):
    (path := tmp_path / "model.fis").write_text(random_mamdani(0, outputs=1)[".fis"])
    with pytest.raises(fis_hw.CheckError) as refusal:
        fis_hw.quantize(path, input_bits=4, output_bits=6)
    bits, tolerance = re.search(r"bits (\d+), or --tolerance (.*)\.$", str(refusal.value)).groups()
    assert fis_hw.quantize(path, input_bits=4, output_bits=int(bits)).error_measured <= 0.001
    assert (
        fis_hw.quantize(path, input_bits=4, output_bits=6, tolerance=float(tolerance))
        .outputs[0]
        .bits
        == 6
    )
