"""Mamdani models: their values beside other engines', their refusals, their words and export."""

import re

import numpy as np
import pytest
from support.generators.systems import (
    MORE_SHAPES,
    SHAPES,
    random_inputs,
    random_mamdani,
    random_texts,
)
from support.other_engines import fuzzylite, octave
from support.tools import needs

import fis_hw

FIS = """[System]
Type='mamdani'
AndMethod='min'
OrMethod='max'
ImpMethod='min'
AggMethod='max'
DefuzzMethod='centroid'
[Input1]
Name='heat'
Range=[0 10]
MF1='cold':'trimf',[0 0 4]
MF2='hot':'trapmf',[2 6 8 9]
[Output1]
Name='fan'
Range=[-20 80]
MF1='slow':'trimf',[-10 0 30]
MF2='fast':'trapmf',[20 50 60 70]
[Rules]
1, 1 (1) : 1
2, 2 (1) : 1
"""
FLL = """Engine: fan
InputVariable: heat
  range: 0 10
  term: cold Triangle 0 0 4
  term: hot Trapezoid 2 6 8 9
  term: warm Gaussian 5 2
OutputVariable: fan
  range: 0 100
  aggregation: Maximum
  defuzzifier: Centroid 50
  term: slow Triangle 0 10 30
  term: fast Ramp 20 100
OutputVariable: noise
  range: 0 1
  aggregation: Maximum
  defuzzifier: Centroid
  term: low Ramp 1 0
  term: high Ramp 0 1
RuleBlock:
  conjunction: Minimum
  implication: Minimum
  rule: if heat is cold then fan is slow
  rule: if heat is hot and heat is warm then fan is fast
  rule: if heat is warm then fan is fast
  rule: if fan is fast then noise is high
  rule: if fan is not fast then noise is low
"""
OCTAVES = (*(each for each in SHAPES if each != "Ramp"), "SigmoidProduct", "SigmoidDifference")


@pytest.fixture
def saved(tmp_path):
    def write(suffix, text=None, *edits):
        text = text or {".fis": FIS, ".fll": FLL}[suffix]
        for old, new in edits:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / f"model{suffix}").write_text(text)
        return tmp_path / f"model{suffix}"

    return write


def values(model, inputs):
    return model.evaluate(np.array(inputs, dtype=float).reshape(len(inputs), -1, 1))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_every_method_agrees_with_fuzzylite_and_exports(seed, saved, tmp_path):
    needs("fuzzylite")
    model = fis_hw.load(path := saved(".fll", random_mamdani(seed)[".fll"]))
    inputs = random_inputs(model, 200)
    fis_hw.export(model, tmp_path / "out.fll")
    for each in (path, tmp_path / "out.fll"):
        assert values(model, inputs) == pytest.approx(fuzzylite(each, inputs, tmp_path), abs=1e-9)


@pytest.mark.slow
def test_the_rarer_shapes_agree_with_fuzzylite_in_a_sugeno_model(saved, tmp_path):
    needs("fuzzylite")
    path = saved(".fll", random_texts(0, shapes=tuple(MORE_SHAPES), summed=True)[".fll"])
    inputs = random_inputs(model := fis_hw.load(path), 200)
    assert values(model, inputs) == pytest.approx(fuzzylite(path, inputs, tmp_path), abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 3, 4, 5, 7])
def test_an_exported_fis_file_agrees_with_octave(seed, saved, tmp_path):
    needs("octave")
    text = random_mamdani(seed, shapes=OCTAVES, probor=False)[".fis"]
    model = fis_hw.load(saved(".fis", text.replace(" 2 (", " -2 (")))
    inputs = random_inputs(model, 4)
    fis_hw.export(model, out := tmp_path / "out.fis")
    # Octave knows MATLAB's probor by another name.
    out.write_text(out.read_text().replace("'probor'", "'algebraic_sum'"))
    assert values(model, inputs) == pytest.approx(octave(out, inputs, tmp_path), abs=1e-12)


@pytest.mark.parametrize(
    "method, cold, half_hot",
    [
        ("centroid", 20 / 3, 47.29),
        ("bisector", 5.5, 47.5),
        ("som", 0, 35),
        ("lom", 0, 65),
        ("mom", 0, 50),
    ],
)
def test_values_that_can_be_worked_out_on_paper(saved, method, cold, half_hot):
    model = fis_hw.load(saved(".fis", None, ("centroid", method)))
    assert values(model, [0, 4, 9.5])[:, 0] == pytest.approx(
        [cold, half_hot, 30], abs=0.5 if method == "bisector" else 0.02
    )


def test_a_conclusion_may_be_a_sets_complement(saved, tmp_path):
    model = fis_hw.load(saved(".fis", None, ("2, 2", "2, -2"), ("centroid", "lom")))
    assert values(model, [7]) == 80 and "then fan is not fast" in str(fis_hw.explain(model))
    with pytest.raises(fis_hw.InputError, match="complement"):
        fis_hw.export(model, tmp_path / "out.fll")


@pytest.mark.slow
@pytest.mark.parametrize("aggregation", ["Maximum", "AlgebraicSum"])
def test_an_output_may_stand_in_a_condition(saved, tmp_path, aggregation):
    needs("fuzzylite")
    path = saved(".fll", None, ("aggregation: Maximum", f"aggregation: {aggregation}"))
    inputs = random_inputs(model := fis_hw.load(path), 100)
    assert values(model, inputs) == pytest.approx(fuzzylite(path, inputs, tmp_path), abs=1e-9)


@pytest.mark.parametrize(
    "suffix, old, new, message",
    [
        (".fis", "ImpMethod='min'", "ImpMethod='einstein_product'", "line 5: ImpMethod 'einst"),
        (".fis", "AggMethod='max'", "AggMethod='bounded_sum'", "line 6: AggMethod 'bounded_sum'"),
        (".fis", "'centroid'", "'wtaver'", "line 7: DefuzzMethod 'wtaver'"),
        (".fis", "[-20 80]", "[80 -20]", "line 15: the range 80 to -20 is empty"),
        (".fis", "[-20 80]", "[100 200]", "'fan' is 0 at all its 101 samples from 100 to 200"),
        (".fis", "2 (1)", "2 (2)", "weight above 1"),
        (".fis", "'trimf',[-10 0 30]", "'discretemf',[0 1 2]", "pairs of a value and its degree"),
        (".fll", "Centroid 50", "Centroid 1e9", "line 10: the resolution must be"),
        (".fll", "aggregation: Maximum", "aggregation: BoundedSum", "line 9: .*'BoundedSum'"),
        (".fll", "aggregation: Maximum", "aggregation: UnboundedSum", "line 25: an output in a"),
        (".fll", "implication: Minimum", "implication: none", "line 21: the implication 'none'"),
        (".fll", "fan is slow", "fan is very slow", "hedge 'very'"),
        (".fll", "if fan is fast", "if noise is low", "no rule above concludes"),
        (
            ".fll",
            "  rule: if heat is warm",
            "RuleBlock:\n implication: AlgebraicProduct\n rule: if heat is warm",
            "same implication",
        ),
    ],
)
def test_refusals_name_their_cause(saved, suffix, old, new, message):
    with pytest.raises(fis_hw.InputError, match=message):
        fis_hw.load(saved(suffix, None, (old, new)))


def test_export_to_the_other_format_says_how_far_its_sampling_moves_the_values(
    saved, tmp_path, caplog
):
    model = fis_hw.load(saved(".fis"))
    fis_hw.export(model, tmp_path / "out.fll")
    inputs = random_inputs(model, 2000)
    moved = np.abs(values(fis_hw.load(tmp_path / "out.fll"), inputs) - values(model, inputs)).max()
    assert f"by up to {100 * moved / model.outputs[0].span:.3g}% of its range" in caplog.text


def test_explain_shows_the_sets_and_the_surface(saved):
    explained = fis_hw.explain(model := fis_hw.load(saved(".fis")))
    assert "fan is fast: trapezoid 20 50 60 70" in str(explained)
    assert re.search(r"fan by heat\n +0: +6.67\n", str(explained))
    (surface,) = explained.to_dict()["surfaces"]
    assert np.array(surface["values"]) == pytest.approx(values(model, surface["points"][0]))


def test_fuzzylites_examples_give_their_tables(corpus):
    for path in sorted((corpus / "models/mamdani").glob("*.fll")):
        if path.stem == "investment_portfolio":
            with pytest.raises(fis_hw.InputError, match="EinsteinSum"):
                fis_hw.load(path)
            continue
        model, table = fis_hw.load(path), np.loadtxt(path.with_suffix(".fld"), skiprows=1)
        inputs, theirs = np.split(table, [len(model.columns)], axis=1)
        spans = [output.span for output in model.outputs]
        np.testing.assert_allclose(values(model, inputs) / spans, theirs / spans, rtol=0, atol=1e-6)


def test_a_set_between_two_samples_gets_a_warning(saved, caplog):
    fis_hw.load(saved(".fis", None, ("[-10 0 30]", "[5.2 5.5 5.8]")))
    assert "count as not firing: slow." in caplog.text


def test_a_constant_output_is_held_to_its_declared_range(saved, caplog):
    edits = ("2, 2", "2, 1"), ("[-20 80]", "[1000 1001]"), ("-10 0 30", "1000.1 1000.3 1000.5")
    fixed = fis_hw.quantize(saved(".fis", None, *edits), input_bits=6)
    assert "stays within 1000.3 to 1000.3" in caplog.text
    assert values(fixed, [1, 7]) == pytest.approx(1000.3, abs=0.001)
