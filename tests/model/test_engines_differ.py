"""Where fuzzy engines read one file differently, we say so, and never write such a file."""

import re

import numpy as np
import pytest
from support.generators.models import random_model
from support.other_engines import fuzzylite
from support.tools import needs

import fis_hw

SLOPES = "MF1='a':'trimf',[-2 0 2]\nMF2='b':'trimf',[0 2 4]"


def fis(folder, labels=SLOPES, rules="1, 1 (1) : 1\n2, 2 (1) : 1", outputs=1, aggregation="sum"):
    terms = "Range=[0 9]\nMF1='p':'constant',[1]\nMF2='q':'constant',[9]\n"
    (folder / "m.fis").write_text(
        f"[System]\nType='sugeno'\nAggMethod='{aggregation}'\nDefuzzMethod='wtaver'\n"
        f"[Input1]\nName='x'\nRange=[0 2]\n{labels}\n"
        + "".join(f"[Output{i + 1}]\nName='y{i}'\n{terms}" for i in range(outputs))
        + f"[Rules]\n{rules}\n"
    )
    return folder / "m.fis"


@pytest.mark.slow
def test_each_rule_base_gets_a_fis_file_in_which_every_rule_serves_every_output(tmp_path, caplog):
    needs("fuzzylite")
    model = random_model(0, rules=(2, 3, 2), taps=1)
    exported = fis_hw.export(model, tmp_path / "m.fis")
    assert [file.name for file in exported.files] == ["m.fis", "m_h2.fis", "m_h3.fis"]
    assert "m.fis holds only the first" in caplog.text
    windows = np.random.default_rng(0).random((200, 1, model.history))
    inputs = windows[:, 0, [int(name.rpartition("lag")[2]) for name in exported.inputs]]
    for file, expected in zip(exported.files, model.evaluate(windows).T, strict=True):
        assert not re.search(r", ([\d ]* )?0[ (]", file.read_text().split("[Rules]")[1])
        np.testing.assert_allclose(fis_hw.predict(file, inputs).values[:, 0], expected)
        assert np.nanmedian(np.abs(fuzzylite(file, inputs, tmp_path)[:, 0] - expected)) < 1e-9
    assert fis_hw.export(model, tmp_path / "m.fll").files == (tmp_path / "m.fll",)


def test_an_output_has_one_kind_of_term(tmp_path):
    model = random_model(0, rules=(2,), taps=1, linear=True)
    mixed = model.replace(parts=[model.parts[0].replace(slopes=[[[0.0], [0.5]]])])
    fis_hw.export(mixed, tmp_path / "m.fis")
    assert "'constant'" not in (tmp_path / "m.fis").read_text()


def test_a_rule_that_leaves_out_an_output_is_warned_of(tmp_path, caplog):
    path = fis(tmp_path, rules="1, 1 0 (1) : 1\n2, 0 2 (1) : 1", outputs=2)
    assert fis_hw.predict(path, [0.5]).values.tolist() == [[1, 9]]
    assert "MATLAB" in caplog.text


@pytest.mark.parametrize("aggregation, warned", [("sum", False), ("max", True)])
def test_an_aggregation_that_some_engines_apply_is_warned_of(tmp_path, caplog, aggregation, warned):
    rules = "1, 1 (1) : 1\n2, 2 (1) : 1\n1, 2 (1) : 1"
    fis_hw.export(fis(tmp_path, rules=rules, aggregation=aggregation), path := tmp_path / "m.fll")
    assert ("Octave merges" in caplog.text) == warned
    fis_hw.load(path)
    assert "pyfuzzylite" not in caplog.text
    path.write_text(path.read_text().replace("aggregation: none", "aggregation: Maximum"))
    fis_hw.load(path)
    assert "pyfuzzylite 8 merges" in caplog.text


def test_on_a_step_linsmf_holds_and_linzmf_does_not(tmp_path):
    path = fis(tmp_path, "MF1='a':'linzmf',[1 1]\nMF2='b':'linsmf',[1 1]")
    x = [0.999, 1, 1.001]
    assert fis_hw.predict(path, x).values.ravel().tolist() == [1, 9, 9]
    fixed = fis_hw.quantize(path, input_bits=2, input_range="0:3")
    assert fis_hw.predict(fixed, [0, 1, 2]).values.ravel() == pytest.approx([1, 9, 9], abs=0.01)


def test_terms_count_by_their_order(tmp_path, caplog):
    path = fis(tmp_path, SLOPES.replace("MF2", "MF1"))
    assert fis_hw.predict(path, [0.5]).values.item() == pytest.approx(3)
    assert "MF1 is read as MF2" in caplog.text


def fll(folder, label, setting=""):
    """Its output is the label's degree."""
    (folder / "m.fll").write_text(
        f"Engine: m\nInputVariable: x\n range: 0 8\n term: a {label}\n"
        f"OutputVariable: y\n range: 0 1\n defuzzifier: WeightedSum\n default: 0\n{setting}"
        " term: one Constant 1\nRuleBlock:\n activation: General\n rule: if x is a then y is one\n"
    )
    return folder / "m.fll"


@pytest.mark.slow
@pytest.mark.parametrize(
    "label",
    [
        "Discrete 1 0.1 3 0.2 3 0.9 6 0.5",
        "Discrete 2 0.3 2 0.8 5 1 5 0.4",
        "Discrete 0 0.5 4 0.1 4 0.6 4 0.9 7 0.2",
        "Triangle 2 2 5",
        "Triangle 2 5 5",
        "Trapezoid 1 1 4 4",
        "Rectangle 2 6",
        "SShape 3 3",
        "ZShape 3 3",
        "PiShape 2 2 6 6",
    ],
)
def test_on_and_beside_a_vertical_side_as_fuzzylite(tmp_path, label):
    needs("fuzzylite")
    path, x = fll(tmp_path, label), np.arange(0, 8, 0.5)[:, None]
    expected = fuzzylite(path, x, tmp_path)
    np.testing.assert_allclose(fis_hw.predict(path, x).values, expected, atol=1e-9)
    fixed = fis_hw.quantize(path, input_bits=4, input_range="0:7.5")
    np.testing.assert_allclose(fis_hw.predict(fixed, x).values, expected, atol=0.002)


def test_a_trapezoid_whose_sides_cross_is_the_lower_of_them(tmp_path):
    path = fis(tmp_path, "MF1='a':'trapmf',[0 1.5 0.5 2]\nMF2='b':'trimf',[-9 1 9]")
    x = np.arange(1, 16) / 8
    a, b = np.minimum(x, 2 - x) / 1.5, np.minimum((x + 9) / 10, (9 - x) / 8)
    expected = (a + 9 * b) / (a + b)
    fis_hw.export(path, tmp_path / "m.fll")
    for each in (path, tmp_path / "m.fll"):
        assert fis_hw.predict(each, x).values.ravel() == pytest.approx(expected)
    fixed = fis_hw.quantize(path, input_bits=4, input_range="0:1.875")
    assert fis_hw.predict(fixed, x).values.ravel() == pytest.approx(expected, abs=0.01)


def test_the_old_name_of_lock_previous(tmp_path):
    assert fis_hw.predict(fll(tmp_path, "Ramp 0 8", " lock-valid: false\n"), [2]).values == 0.25
    with pytest.raises(fis_hw.InputError, match="lock-valid: true"):
        fis_hw.load(fll(tmp_path, "Ramp 0 8", " lock-valid: true\n"))


def test_a_clipped_input_is_not_said_to_fire_no_rule(tmp_path, caplog):
    path = fll(tmp_path, "Triangle -1 4 9")
    assert fis_hw.predict(fis_hw.quantize(path), [20]).values > 0.1
    assert "clip" in caplog.text
    assert "no rule fires" not in caplog.text
