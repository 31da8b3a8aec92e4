"""Reading .fis and .fll files: their meaning, their spellings and their refusals."""

import json

import numpy as np
import pytest
from support.generators.systems import SHAPES, damaged, outcome, random_inputs, random_texts
from support.other_engines import fuzzylite, octave
from support.tools import needs

import fis_hw
from fis_hw.model.model import Model

FIS = """[System]
Name='fan'
Type='sugeno'
Version=2.0
NumInputs=2
NumOutputs=1
NumRules=2
AndMethod='prod'
OrMethod='max'
ImpMethod='prod'
AggMethod='sum'
DefuzzMethod='wtaver'

[Input1]
Name='heat'
Range=[0 10]
NumMFs=2
MF1='cold':'trimf',[0 0 4]
MF2='hot':'trapmf',[2 6 8 9]

[Input2]
Name='damp'
Range=[0 1]
NumMFs=1
MF1='wet':'gaussmf',[0.5 1]

[Output1]
Name='speed'
Range=[0 1]
NumMFs=2
MF1='slow':'constant',[100]
MF2='fast':'linear',[10 0 200]

[Rules]
1 0, 1 (1) : 1
2 1, 2 (0.5) : 1
"""
FLL = """Engine: fan
InputVariable: heat
  range: 0 10
  term: cold Triangle 0 0 4
  term: hot Trapezoid 2 6 8 9
InputVariable: damp
  range: 0 1
  term: wet Gaussian 1 0.5
OutputVariable: speed
  range: 0 1
  defuzzifier: WeightedAverage TakagiSugeno
  term: slow Constant 100
  term: fast Linear 10 0 200
RuleBlock:
  conjunction: AlgebraicProduct
  disjunction: Maximum
  rule: if heat is cold then speed is slow
  rule: if heat is hot and damp is wet then speed is fast with 0.5
"""
TEXTS = {".fis": FIS, ".fll": FLL}


@pytest.fixture
def load(tmp_path):
    def read(suffix, *edits, text=None, encoding="utf-8"):
        text = text or TEXTS[suffix]
        for old, new in edits:
            assert old in text
            text = text.replace(old, new)
        read.path = tmp_path / f"model{suffix}"
        read.path.write_bytes(text.encode(encoding))
        return fis_hw.load(read.path)

    return read


def values(model, *rows):
    return model.evaluate(np.array(rows, dtype=float)[..., None])


@pytest.mark.parametrize("suffix", TEXTS)
def test_values_worked_out_from_the_definitions(load, suffix):
    # At heat 3, cold is 1/4, and hot is 1/4 with the weight 1/2.
    expected = [100, (100 / 4 + 230 / 8) / (3 / 8), 270]
    assert values(load(suffix), (0, 0), (3, 1), (7, 0.2))[:, 0] == pytest.approx(expected)


@pytest.mark.parametrize("suffix", TEXTS)
def test_the_range_is_what_the_rules_span_and_not_the_files(load, suffix):
    output = load(suffix).outputs[0]
    assert (output.low, output.high) == pytest.approx((100, 290), abs=0.01)


def test_where_no_rule_fires_each_dialect_has_its_default(load):
    assert values(load(".fis"), (9.5, 0)) == 0.5
    assert np.isnan(values(load(".fll"), (9.5, 0)))
    assert values(load(".fll", ("  defuzz", "  default: -7\n  defuzz")), (9.5, 0)) == -7
    assert values(load(".fis", ("Name='speed'", "Name='speed'\nDefault=-7")), (9.5, 0)) == -7


@pytest.mark.parametrize(
    "edits, encoding",
    [
        ([("\n", "\r\n")], "utf-8"),
        ([("\n", "\r")], "utf-8-sig"),
        ([("'cold'", "'\u51b7'")], "utf-16"),
        ([("'cold'", "'k\xfchl'"), ("'hot'", "''"), ("'wet'", "'a=b: 50% #1'")], "cp1252"),
        ([("=", " = "), ("':'", "' : '"), (",[", ", [")], "utf-8"),
        ([("[Rules]", "% why\n[Rules] # how"), ("(1) : 1", "(1) : 1 % it's so")], "utf-8"),
        ([("2 1, 2 (0.5)", "2.000 1.000 , 2.000 (0.500)")], "utf-8"),
        ([("[0.5 1]", "[-0.5 1 0 0]"), ("[100]", "[1e+02 0 0]")], "utf-8"),
        ([("Version=2.0\n", ""), ("NumRules=2", "NumRules=1"), ("[Input2]", "[Input1]")], "utf-8"),
        ([("'prod'\nOr", "'algebraic_product'\nOr"), ("'max'", "'einstein_sum'")], "utf-8"),
        ([("[Rules]", "[Rules]\n2 0, 1 (0) : 1\n2 0, 0 (1) : 1")], "utf-8"),
    ],
)
def test_spellings_of_one_fis_file(load, edits, encoding):
    plain = load(".fis")
    rows = random_inputs(plain, 50)
    assert (values(load(".fis", *edits, encoding=encoding), *rows) == values(plain, *rows)).all()


@pytest.mark.slow
@pytest.mark.parametrize("suffix", TEXTS)
@pytest.mark.parametrize("seed", range(12))
def test_random_systems_agree_with_fuzzylite(load, tmp_path, suffix, seed):
    needs("fuzzylite")
    model = load(suffix, text=random_texts(seed)[suffix])
    rows = random_inputs(model, 300)
    # The .fll file has a default, where fuzzylite would give NaN for the .fis file.
    load(".fll", text=random_texts(seed)[".fll"])
    misses = np.abs(values(model, *rows) - fuzzylite(load.path, rows, tmp_path))
    # fuzzylite drops a rule below 1e-6, which shows on the rare row where that is the strongest.
    assert np.quantile(misses, 0.99) < 2e-3 and np.median(misses) < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 3, 6])
def test_random_systems_agree_with_octave(load, tmp_path, seed):
    needs("octave")
    shapes = [shape for shape in SHAPES if shape not in ("Ramp", "GaussianProduct")]
    text = random_texts(seed, shapes=shapes, probor=False)[".fis"]
    model = load(".fis", text=text)
    rows = random_inputs(model, 40)
    # Octave stops with an error where no rule fires.
    rows = rows[(values(model, *rows) != 0.5).all(axis=1)]
    assert len(rows) > 10
    assert values(model, *rows) == pytest.approx(octave(load.path, rows, tmp_path), abs=1e-9)


MANY = " and ".join(["speed is slow"] * 3000)
CONDITION = "heat is hot and damp is wet"


@pytest.mark.slow
@pytest.mark.parametrize(
    "edits",
    [
        [(CONDITION, "heat is cold or heat is hot and damp is not wet")],
        [(CONDITION, "(heat is cold or heat is hot)and damp is not not wet")],
        [(CONDITION, "heat is any and damp is wet")],
        [(CONDITION, "heat is hot or damp is any")],
        [("Gaussian 1 0.5", "Gaussian 1 0.5 0.3"), ("is wet", "is not wet")],
        [("Triangle 0 0 4", "Triangle -inf 1 4"), ("Trapezoid 2 6 8 9", "Trapezoid 2 6 8 inf")],
        [("Trapezoid 2 6 8 9", "Rectangle 2 9"), ("Linear 10 0 200", "Linear 10 20")],
        [("Gaussian 1 0.5", "Bell 0.5 0.2 -1.5"), ("with 0.5", "with 3")],
        [("range: 0 10", "range: 1 7\n  lock-range: true")],
        [("range: 0 1\n  defuzz", "range: 120 250\n  lock-range: true\n  defuzz")],
        [("  rule: if heat is hot", "RuleBlock:\n  conjunction: Minimum\n  rule: if heat is hot")],
        [("  rule: if heat is hot", "RuleBlock:\n  enabled: false\n  rule: if heat is hot")],
        [("  term: fast", "  term: slow Constant 5\n  term: fast")],
        [("speed is slow", "speed is slow and speed is fast")],
    ],
)
def test_the_rest_of_fll_agrees_with_fuzzylite(load, tmp_path, edits):
    needs("fuzzylite")
    rows = np.random.default_rng(0).uniform((0, 0), (10, 1), (200, 2))
    ours = values(load(".fll", *edits), *rows)
    assert ours == pytest.approx(fuzzylite(load.path, rows, tmp_path), abs=1e-3, nan_ok=True)


@pytest.mark.parametrize("function, expected", [("linsmf", 0.25), ("linzmf", 0.75)])
def test_matlabs_ramps(load, function, expected):
    model = load(".fis", ("'trimf',[0 0 4]", f"'{function}',[0 4]"), ("wtaver", "wtsum"))
    assert values(model, (1, 0)) == pytest.approx(100 * expected)


def test_gaussian_systems_take_the_family_with_a_proved_bound(load):
    edits = [("'trimf',[0 0 4]", "'gaussmf',[2 0]"), ("'trapmf',[2 6 8 9]", "'gaussmf',[-3 7]")]
    model = load(".fis", *edits)
    assert [part.family for part in model.parts] == ["gaussian"]
    cold, hot = np.exp(-9 / 8), np.exp(-16 / 18 - 0.5) / 2
    assert values(model, (3, 0.5)) == pytest.approx((100 * cold + 230 * hot) / (cold + hot))
    assert load(".fis", *edits, ("2 1, 2", "2 -1, 2")).parts[0].family == "sugeno"


def test_an_input_a_rounding_error_past_a_vertical_side_is_on_it(load):
    model = load(".fis", ("[2 6 8 9]", "[2 6 10 10]"))
    assert values(model, (np.nextafter(10, 11), 1), (10.000001, 1))[:, 0] == pytest.approx(
        [300, 0.5]
    )


def test_names_that_are_empty_or_taken_get_a_number(load):
    model = load(".fis", ("'damp'", "'heat'"), ("'speed'", "''"))
    assert [each.name for each in model.columns + model.outputs] == ["heat", "heat_2", "output1"]


def test_explain_uses_the_files_labels(load):
    text = str(fis_hw.explain(load(".fll", ("is wet", "is not wet"))))
    assert "is hot (trapezoid 2 6 8 9) and damp" in text
    assert "is not wet (gaussian 1 0.5) (weight 0.5), then speed is 200 + 10 heat" in text


@pytest.mark.parametrize(
    "suffix, old, new, message",
    [
        (".fis", "'sugeno'", "'tsukamoto'", "line 3: this is a 'Tsukamoto' model"),
        (".fis", "'constant',[100]", "'smf',[1 2]", "line 31: .*'slow' is a shape.*Tsukamoto"),
        (".fis", "'constant',[100]", "'function',[exit()]", "'slow' is a 'function'"),
        (".fis", "Version=2.0", "TypeReductionMethod='ekm'", "type-2"),
        (".fis", "'prod'\nOr", "'einstein_product'\nOr", "line 8: AndMethod 'einstein_product'"),
        (".fis", "'wtaver'", "'centroid'", "DefuzzMethod 'centroid'"),
        (".fis", "'trimf'", "'mymf'", "line 18: the membership function 'mymf'"),
        (".fis", "2 1, 2", "2.2 1, 2", "line 36: .*hedge"),
        (".fis", "2 1, 2", "2 2, 2", r"\[Input2\] has no MF2"),
        (".fis", "2 1, 2", "2 1, -2", "NOT has no meaning"),
        (".fis", "2 1, 2", "2, 2", "1 input indices, and needs 2"),
        (".fis", "(0.5)", "(-1)", "weight"),
        (".fis", "[0 0 4]", "[0 5 4]", "not in order"),
        (".fis", "[0.5 1]", "[0 1]", "width is zero"),
        (".fis", "[0.5 1]", "[0.5 1 2]", "needs 2 numbers, and has 3"),
        (".fis", "[0.5 1]", "[0.5 2-1]", "'2-1' is not a number"),
        (".fis", "[10 0 200]", "[10 200]", "needs 3 numbers"),
        (".fis", "[0 10]", "[3 3]", "line 16: the range 3 to 3 is empty"),
        (".fis", "[0 10]", "[20 30]", "no rule for the output 'speed' fires"),
        (".fis", "NumInputs=2", "NumInputs=999999999999", "the file describes 2"),
        (".fis", "[System]", "MATLAB 5.0 MAT-file\0", "binary MAT-file"),
        (".fll", "WeightedAverage TakagiSugeno", "Median 100", "the defuzzifier 'Median'"),
        (".fll", "Constant 100", "Ramp 0 1", "Tsukamoto"),
        (".fll", "Constant 100", "Function __import__('os')", "'slow' is a 'Function'"),
        (".fll", "is cold", "is very cold", "line 17: the hedge 'very'"),
        (".fll", "is cold", "is cool", "no term 'cool'"),
        (".fll", "heat is cold", "speed is slow", "an output in a rule's condition"),
        (".fll", "heat is cold", "(heat is cold", r"expected '\)'"),
        (".fll", "AlgebraicProduct", "EinsteinProduct", "conjunction 'EinsteinProduct'"),
        (".fll", "RuleBlock:", "RuleBlock:\n  activation: Highest 1", "activation 'Highest 1'"),
        (".fll", "  defuzz", "  lock-previous: true\n  defuzz", "lock-previous"),
        (".fll", "range: 0 10", "range: -inf inf", "has no end"),
        (".fll", "range: 0 10", "rnage: 0 10", "'rnage' is not a setting"),
    ],
)
def test_refusals_name_their_cause(load, suffix, old, new, message):
    with pytest.raises(fis_hw.InputError, match=message):
        load(suffix, (old, new))


@pytest.mark.parametrize(
    "suffix, old, new, limit",
    [
        (".fis", "[Rules]", lambda: "[Rules]" + "\n1 0, 1 (1) : 1" * 40_000, "32,768"),
        (".fis", "[Rules]", lambda: "[Rules]" + "\n1 0, 1 (1) : 1" * 4_095, "4,096"),
        (
            ".fll",
            "speed is slow",
            lambda: "\n rule: if heat is cold then ".join([MANY] * 44),
            "131",
        ),
        (".fis", "[Input2]", lambda: "[Input2]\n" * 70, "64"),
        (".fis", "'fan'", lambda: "'" * 70_000, "65,536"),
        (".fis", "[Rules]", lambda: "\n" * (16 << 20), "16 MiB"),
        (".fll", "heat is cold", lambda: "(" * 5000 + "heat is cold" + ")" * 5000, "12"),
        (".fll", "heat is cold", lambda: " or ".join(["heat is cold"] * 300), "256"),
    ],
)
def test_limits(load, suffix, old, new, limit):
    with pytest.raises(fis_hw.InputError, match=f"limit of {limit}"):
        load(suffix, (old, new()))


@pytest.mark.parametrize(
    "path, value",
    [
        (("rules", 0, "condition"), [9, False]),
        (("rules", 0, "condition"), [-1, False]),
        (("rules", 0, "condition"), {"operator": "max", "terms": []}),
        (("rules", 0, "consequents"), []),
        (("rules", 1, "consequents", 0, "slopes"), [1.0]),
        (("labels", 0, "tap"), 2),
        (("labels", 0, "parameters"), [1.0]),
        (("results", 0, "limits"), [1.0, 0.0]),
    ],
)
def test_a_damaged_saved_system_is_refused(load, path, value):
    content = json.loads(load(".fis").to_json())
    place = content["parts"][0]
    for step in path[:-1]:
        place = place[step]
    place[path[-1]] = value
    with pytest.raises(fis_hw.InputError, match="damaged model"):
        Model.parse(content, "model.json")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", TEXTS)
def test_damaged_files_give_a_model_or_a_clear_refusal(tmp_path, suffix):
    path, outcomes = tmp_path / f"damaged{suffix}", set()
    for seed in range(200):
        path.write_bytes(damaged(random_texts(seed % 10)[suffix], np.random.default_rng(seed)))
        outcomes.add(outcome(path))
    assert outcomes == {"model", "refusal"}


def test_fuzzylites_examples_give_their_tables(corpus):
    refused = set()
    for path in sorted((corpus / "models/fuzzylite").glob("*.f[il][sl]")):
        try:
            model = fis_hw.load(path)
        except fis_hw.InputError:
            refused.add(path.stem)
            continue
        table = np.loadtxt(path.with_suffix(".fld"), skiprows=1)
        misses = values(model, *table[:, :-1])[:, 0] - table[:, -1]
        assert np.abs(misses[~np.isnan(table[:, -1])]).max() < 1e-5 * model.outputs[0].span, path
    assert refused == {"approximation", "sugeno_tip_calculator"}


def test_other_peoples_models_load_or_are_refused_by_name(corpus):
    for path in (corpus / "models/sugeno").iterdir():
        assert outcome(path) == ("refusal" if "tip_calculator" in path.name else "model"), path
    for path in (corpus / "models/refuse").iterdir():
        if "Type='mamdani'" in path.read_text():
            assert outcome(path) == "model"
            continue
        with pytest.raises(fis_hw.InputError, match="as in a Tsukamoto model"):
            fis_hw.load(path)
