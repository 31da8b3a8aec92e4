"""No command loses a file that isn't its own to replace."""

import shutil
import tempfile
from contextlib import suppress
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import fis_hw

SMALL = {"lags": "0", "rules": 1}
VHDL = {"hdl": "vhdl", "name": "top", "cycles": 1}


def series(seed):
    return np.random.default_rng(seed).normal(size=40).cumsum()


@pytest.fixture(scope="module")
def commands(tmp_path_factory):
    """Each writes under the folder that it is given."""
    model = fis_hw.train(series(0), **SMALL)
    fixed = fis_hw.quantize(model, tolerance=0.05, reloadable=True)
    core = fis_hw.generate(fixed, tmp_path_factory.mktemp("core"), **VHDL, reloadable=True).folder
    two = fis_hw.train(series(0), method="cluster", lags="0", rules=2, horizon=2)

    def on_a_core(command):
        def act(out):
            for path in core.rglob("*"):
                if path.is_file() and not (copy := out / path.relative_to(core)).exists():
                    copy.parent.mkdir(exist_ok=True)
                    shutil.copy(path, copy)
            command(out)

        return act

    return {
        "train": lambda out: fis_hw.train(series(0), out / "m.json", **SMALL),
        "train --each": lambda out: fis_hw.train_many(series(0), out, **SMALL, jobs=1),
        "predict": lambda out: fis_hw.predict(model, series(0), out / "p.csv"),
        "quantize": lambda out: fis_hw.quantize(model, out / "f.json", tolerance=0.05),
        "generate": lambda out: fis_hw.generate(fixed, out, **VHDL, reloadable=True),
        "run": lambda out: fis_hw.run(series(0), out, **SMALL, **VHDL, waves=True, sim="amaranth"),
        "reload": lambda out: fis_hw.reload(core, model, out / "w.csv", fixed=out / "f.json"),
        "export": lambda out: [fis_hw.export(two, out / f"e.{end}") for end in ("fis", "fll")],
        "report": lambda out: fis_hw.report(model, out / "r.html"),
        "report DIR": on_a_core(lambda out: fis_hw.report(out, data=series(0))),
        "verify": on_a_core(lambda out: fis_hw.verify(out, sim="amaranth", waves=True)),
        "explore": lambda out: fis_hw.explore(
            series(0), out, method="auto", **SMALL, tolerance=0.05
        ),
    }, {str(path.relative_to(core)) for path in core.rglob("*")}


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


NAMES = ["train", "train --each", "predict", "quantize", "generate", "run", "reload", "export"]
NAMES += ["report", "report DIR", "verify", "explore"]


@pytest.mark.sweep
@pytest.mark.parametrize("name", NAMES)
def test_whatever_stands_in_the_way_survives(commands, name, tmp_path):
    command, given_files = commands[0][name], commands[1]
    command(tmp_path)
    written = sorted(
        set(contents(tmp_path)) - (given_files if name in ("report DIR", "verify") else set())
    )
    other = fis_hw.train(series(1), **SMALL)
    precious = [b"notes\n", b"{}", b"\x00\xff", b"origin,of the data\n", b"<!doctype html>\n"]
    precious += [each.to_json().encode() for each in (other, fis_hw.quantize(other))]

    @settings(
        max_examples=8, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
    )
    @given(
        st.dictionaries(st.sampled_from(written), st.sampled_from(precious), min_size=1, max_size=2)
    )
    def check(planted):
        with tempfile.TemporaryDirectory() as scratch:
            for file, content in planted.items():
                Path(scratch, file).parent.mkdir(parents=True, exist_ok=True)
                Path(scratch, file).write_bytes(content)
            with suppress(fis_hw.InputError):
                command(Path(scratch))
            left = contents(Path(scratch))
        for file, content in planted.items():
            # Only a file that the user names replaces one of its own kind.
            own = {"m.json": precious[-2], "f.json": precious[-1]}.get(file) == content
            assert own or content in (left[file], left.get(f"{file}.1.bak"))

    check()


def test_generate_stops_at_another_model_and_leaves_the_same_one_the_users(tmp_path):
    ours = fis_hw.train(series(0), tmp_path / "model.json", **SMALL)
    other = fis_hw.quantize(fis_hw.train(series(1), **SMALL))
    for _ in range(2):
        with pytest.raises(fis_hw.InputError, match=r"model\.json exists"):
            fis_hw.generate(other, tmp_path, **VHDL)
        fis_hw.generate(fis_hw.quantize(ours), tmp_path, **VHDL)
    assert fis_hw.load(tmp_path / "model.json") == ours


def test_a_folder_serves_one_purpose(commands, tmp_path):
    for first, second in permutations(["train --each", "generate", "explore"], 2):
        commands[0][first](folder := tmp_path / f"{first}{second}")
        before = contents(folder)
        with pytest.raises(fis_hw.InputError, match="holds"):
            commands[0][second](folder)
        assert contents(folder) == before


def test_scores_stay_with_the_folder(commands, tmp_path):
    commands[0]["report DIR"](tmp_path)
    scored = fis_hw.report(tmp_path).verdicts["beats_baselines"]
    assert scored.answer not in ("not run", "out of date")
    commands[0]["generate"](tmp_path)
    assert fis_hw.report(tmp_path).verdicts["beats_baselines"] == scored
