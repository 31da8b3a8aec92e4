"""Exported models give our forecasts in fis-hw, in fuzzylite and in Octave."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from support.generators.models import random_model
from support.generators.systems import random_inputs, random_texts
from support.other_engines import fuzzylite, octave
from support.tools import needs

import fis_hw

SUFFIXES = (".fis", ".fll")
SST = np.loadtxt(
    Path(__file__).parents[2] / "examples/el_nino.csv", delimiter=",", skiprows=1, usecols=-1
)
TRAINING = {
    "cluster": {"max_lag": 4, "horizon": 3, "max_rules": 3},
    "wang-mendel": {"lags": "0,2", "horizon": 2},
    "auto": {"max_lag": 3, "horizon": 2, "rules": 3},
    "cfts": {"max_lag": 3, "horizon": 2, "rules": 3},
}


@pytest.fixture(scope="module", params=TRAINING)
def trained(request):
    return fis_hw.train(SST[:200], method=request.param, **TRAINING[request.param])


def exported(model, path, windows, engine):
    """Export the model, and give the engine each file and its inputs, going by their names."""
    result = fis_hw.export(model, path)
    columns = [column.name for column in model.columns]
    taps = [name.rpartition("_lag")[::2] for name in result.inputs]
    inputs = np.column_stack([windows[:, columns.index(name), int(lag)] for name, lag in taps])
    return np.column_stack([engine(file, inputs, path.parent) for file in result.files])


def ours(file, inputs, _):
    return fis_hw.load(file).evaluate(inputs[..., None])


def unseen(model):
    return sliding_window_view(SST[200:260, None], model.history, axis=0)[..., ::-1]


@pytest.mark.slow
def test_fuzzylite_gives_a_trained_models_forecasts(trained, tmp_path):
    needs("fuzzylite")
    path = tmp_path / "model.fll"
    theirs = exported(trained, path, unseen(trained), fuzzylite)
    assert theirs == pytest.approx(trained.evaluate(unseen(trained)), abs=1e-9)


@pytest.mark.slow
def test_octave_gives_a_trained_models_forecasts(trained, tmp_path):
    needs("octave")
    path, windows = tmp_path / "model.fis", unseen(trained)[::4]
    theirs = exported(trained, path, windows, octave)
    assert theirs == pytest.approx(trained.evaluate(windows), abs=1e-9)


@pytest.mark.sweep
@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("seed", range(10))
def test_a_random_model_survives_export_and_import(suffix, seed, tmp_path):
    random = np.random.default_rng(seed)
    low, span = random.choice([-70, 0, 1e6]), random.choice([1e-2, 1, 300])
    model = random_model(
        seed,
        rules=tuple(random.integers(1, 5, 3)),
        taps=tuple(random.integers(1, 4, 3)),
        low=low,
        span=span,
        columns=1 + seed % 2,
        outputs=1 + seed % 3,
        linear=seed % 4 < 2,
        conjunction=random.choice(["min", "product"]),
    )
    windows = sliding_window_view(np.array(model.training.excerpt), model.history, axis=0)
    again = exported(model, tmp_path / f"model{suffix}", windows, ours)
    assert again == pytest.approx(model.evaluate(windows), abs=1e-6 * span, rel=0)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("seed", range(10))
def test_an_imported_system_survives_export_and_import(suffix, seed, tmp_path):
    source = tmp_path / f"source{SUFFIXES[seed % 2]}"
    source.write_text(random_texts(seed)[source.suffix])
    model = fis_hw.load(source)
    rows = random_inputs(model, 200)[..., None]
    expected = dict(zip((each.name for each in model.outputs), model.evaluate(rows).T, strict=True))
    for copy in map(fis_hw.load, fis_hw.export(source, tmp_path / f"copy{suffix}").files):
        assert copy.columns == model.columns
        for output, values in zip(copy.outputs, copy.evaluate(rows).T, strict=True):
            assert values == pytest.approx(expected.pop(output.name), abs=1e-12)
    assert not expected


@pytest.mark.slow
def test_fuzzylite_keeps_weak_rules_in_the_fll_file_and_the_fis_file_warns(tmp_path, caplog):
    needs("fuzzylite")
    model = random_model(1, rules=(4, 1))
    narrow = model.parts[0].replace(sigmas=[[0.04, 0.04]] * 4)
    model = model.replace(parts=(narrow, model.parts[1]))
    windows = sliding_window_view(np.array(model.training.excerpt), model.history, axis=0)
    found = {}
    for path in (tmp_path / "model.fll", tmp_path / "model.fis"):
        assert not caplog.text
        found[path.suffix] = exported(model, path, windows, fuzzylite)
    assert "fuzzylite would drop" in caplog.text
    assert found[".fll"] == pytest.approx(model.evaluate(windows), abs=1e-9)
    kept = narrow.energies(narrow.select(windows)).min(axis=0) < 2
    assert kept.any() and np.isnan(found[".fis"]).any()
    assert found[".fis"][kept] == pytest.approx(model.evaluate(windows)[kept], abs=1e-4)


@pytest.mark.slow
def test_two_kinds_of_and_fit_one_fll_file(tmp_path):
    needs("fuzzylite")
    model = random_model(2, rules=(3, 3))
    model = model.replace(parts=(model.parts[0], model.parts[1].replace(conjunction="product")))
    assert len(fis_hw.export(model, tmp_path / "model.fis").files) == 2
    windows = np.random.default_rng(0).random((30, 1, model.history))
    path = tmp_path / "model.fll"
    theirs = exported(model, path, windows, fuzzylite)
    assert theirs == pytest.approx(model.evaluate(windows), abs=1e-9)


@pytest.mark.parametrize(
    "old, new",
    [
        (" then", " or x1 is a2 and x2 is a3 then"),
        ("\n  term: a1", "\n  lock-range: true\n  term: a1"),
        ("\n  term: a2", " 0.5\n  term: a2"),
        ("default: 0.5\n  defuzzifier: WeightedAverage", "default: 1\n  defuzzifier: WeightedSum"),
    ],
)
def test_what_only_fll_can_say(old, new, tmp_path):
    source = tmp_path / "source.fll"
    source.write_text(random_texts(0, summed=False)[".fll"].replace(old, new, 1))
    with pytest.raises(fis_hw.InputError, match=r"Export it as \.fll"):
        fis_hw.export(source, tmp_path / "copy.fis")
    fis_hw.export(source, tmp_path / "copy.fll")
    model = fis_hw.load(source)
    rows = 1.2 * random_inputs(model, 100)[..., None]
    assert fis_hw.load(tmp_path / "copy.fll").evaluate(rows) == pytest.approx(model.evaluate(rows))


@pytest.mark.slow
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_any_name_becomes_an_identifier(suffix, tmp_path):
    needs("fuzzylite")
    source, path = tmp_path / "source.fis", tmp_path / f"copy{suffix}"
    text = random_texts(0, shapes=("Bell",))[".fis"]
    names = {
        "x1": "max",
        "x2": "T\xe9 (a) # b: c",
        "y1": "\u51b7",
        "y2": "max",
        "a1": "is",
        "b1": "",
    }
    for old, new in names.items():
        text = text.replace(f"'{old}'", f"'{new}'")
    source.write_text(text, encoding="utf-8")
    result = fis_hw.export(source, path)
    assert result.inputs + result.outputs == ("max_", "Te_a_b_c", "variable3", "max__4")
    model = fis_hw.load(source)
    rows = random_inputs(model, 20)
    assert fuzzylite(path, rows, tmp_path) == pytest.approx(
        model.evaluate(rows[..., None]), abs=1e-3
    )


def test_a_recursive_model_exports_its_step(tmp_path, caplog):
    model = fis_hw.train(SST[:200], method="cfts", max_lag=2, horizon=3, strategy="recursive")
    step = exported(model, tmp_path / "step.fll", unseen(model), ours)
    assert "recursive" in caplog.text
    assert step == pytest.approx(model.evaluate(unseen(model))[:, :1])


@pytest.mark.parametrize(
    "options, message",
    [
        ({"method": "ncstar", "max_lag": 2, "rules": 1}, "ncstar, and it has no exact form"),
        ({"method": "cfts", "max_lag": 24, "rules": 2}, "underflow"),
    ],
)
def test_models_with_no_exact_form_are_refused(options, message, tmp_path):
    with pytest.raises(fis_hw.InputError, match=message):
        fis_hw.export(fis_hw.train(SST[:200], **options), tmp_path / "model.fis")
    assert not list(tmp_path.iterdir())


def test_rules_on_directions_are_refused_with_the_reason_and_a_way_out(tmp_path):
    model = fis_hw.train(SST[:200], method="additive", rules=2)
    with pytest.raises(fis_hw.InputError, match=r"(?s)sums of lags.*--rules N"):
        fis_hw.export(model, tmp_path / "model.fll")


def test_the_command_replaces_only_its_own_files(cli, tmp_path):
    source, path = tmp_path / "model.json", tmp_path / "model.fis"
    random_model(0).save(source)
    for _ in range(2):
        done = cli("export", source, "-o", path, "--json")
        assert (done.status, json.loads(done.stdout)["outputs"]) == (0, ["h1"])
    path.write_text("mine")
    assert cli("export", source, "-o", path).status == 2
    assert path.read_text() == "mine"
    assert ".fis or .fll" in cli("export", source, "-o", tmp_path / "model.txt").stderr
