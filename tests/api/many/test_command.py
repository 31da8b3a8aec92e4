import json
import os
import re
import subprocess
import sys
import time
from importlib import import_module

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support.many_series import QUICK, QUICK_FLAGS, contents, sensors, statuses, write_table
from support.samples.series import henon

import fis_hw
from fis_hw import InputError
from fis_hw.api.many import folder as many_folder
from fis_hw.api.many import processes as many_processes
from fis_hw.api.many.command import train_many
from fis_hw.api.train import TrainingPlan
from fis_hw.files.safe_names import safe_names

ALONE = QUICK | {"jobs": 1}


@pytest.fixture
def table(tmp_path):
    return write_table(tmp_path / "plant.csv", sensors(4))


@pytest.fixture
def out(tmp_path):
    return tmp_path / "models"


def test_each_model_and_score_is_that_of_training_the_column_alone(table, out):
    options = {"method": "cluster", "max_lag": 3, "max_rules": 3, "horizon": 2, "holdout": 20}
    batch = train_many(table, out, jobs=1, **options)
    assert [each.column for each in batch.series] == ["s0", "s1", "s2", "s3"]
    for each in batch.series:
        alone = fis_hw.train(table, column=each.column, **options)
        assert each.model.read_text() == alone.to_json()
        scores = fis_hw.evaluate(alone, table, holdout=20).scores.values()
        assert each.nmse["model"] == pytest.approx(np.mean([s.model.nmse for s in scores]))
        assert each.nmse["linear"] == pytest.approx(np.mean([s.linear.nmse for s in scores]))


@pytest.mark.slow
def test_processes_give_the_same_bytes_though_one_series_kills_them(table, tmp_path, monkeypatch):
    train_many(table, tmp_path / "one", holdout=20, **ALONE)

    def perform(task, threads):
        if task.file == "s1.json":
            os._exit(1)
        return import_module("fis_hw.api.many.tasks").perform(task, threads)

    with monkeypatch.context() as patch:
        patch.setattr(many_processes, "perform", perform)
        batch = train_many(table, tmp_path / "two", holdout=20, jobs=2, **QUICK)
    assert statuses(batch) == ["trained", "failed", "trained", "trained"]
    assert "died" in batch.series[1].error
    train_many(table, tmp_path / "two", holdout=20, jobs=2, **QUICK)
    assert contents(tmp_path / "two") == contents(tmp_path / "one")


@pytest.mark.slow
def test_a_killed_command_leaves_no_worker_and_resumes(tmp_path, out):
    table = write_table(tmp_path / "plant.csv", sensors(60))
    command = ["train", table, "-o", out, "--each", "column", "--jobs", "2", *QUICK_FLAGS]
    with subprocess.Popen(
        [sys.executable, "-m", "fis_hw", *command], stdout=subprocess.PIPE
    ) as run:
        while run.poll() is None and not any(out.glob("s*.json")):
            time.sleep(0.01)
        run.kill()
        # The pipe ends only when the workers, which share it, have gone too.
        run.communicate(timeout=120)
    written = len(list(out.glob("s*.json")))
    assert statuses(train_many(table, out, **ALONE)).count("resumed") == written > 0


def test_bad_series_are_reported_and_the_rest_trained(cli, tmp_path, out):
    good = sensors(3)
    columns = {
        "site": ["north"] * 120,
        "s0": good["s0"],
        "stuck": [7] * 120,
        "dead": [""] * 120,
        "typo": [*good["s1"][:50], "1.2.3", *good["s1"][51:]],
        "s2": [*good["s2"][:50], "", *good["s2"][51:]],
    }
    command = ["train", write_table(tmp_path / "t.csv", columns), "-o", out, "--each", "column"]
    status, stdout, stderr = cli(*command, *QUICK_FLAGS, "--jobs", 1, "--json")
    summary = json.loads(stdout)
    assert (status, summary["passed"], summary["trained"], summary["failed"]) == (1, False, 2, 3)
    errors = {each["column"]: each["error"] for each in summary["series"]}
    assert "is constant" in errors["stuck"]
    assert "is empty" in errors["dead"]
    assert "line 52" in errors["typo"]
    assert re.search(r"warning: t.csv, column s2: .* touch a gap", stderr)
    assert re.search("Left out of .*: site", stderr)
    assert sorted(path.name for path in out.glob("[a-z]*")) == ["index.json", "s0.json", "s2.json"]

    status, stdout, _ = cli(*command, *QUICK_FLAGS, "--jobs", 1)
    assert "5 series: 0 trained, 2 kept from an earlier run, 3 failed." in stdout
    assert re.search("column stuck: .* is constant", stdout)
    assert cli(*command, *QUICK_FLAGS, "--column", "s0,s2").status == 0


def test_a_fault_of_our_own_costs_one_series(table, out, monkeypatch):
    follow = TrainingPlan.follow
    monkeypatch.setattr(
        TrainingPlan, "follow", lambda r, s, t: 1 / 0 if s.names == ("s2",) else follow(r, s, t)
    )
    batch = train_many(table, out, **ALONE)
    assert statuses(batch) == ["trained", "trained", "failed", "trained"]
    assert "ZeroDivisionError" in batch.series[2].error


@pytest.mark.parametrize("written_singly", [0, 200])
def test_an_interrupted_run_resumes(table, tmp_path, monkeypatch, written_singly):
    train_many(table, tmp_path / "whole", **ALONE)
    monkeypatch.setattr(many_folder, "_MODELS_WRITTEN_SINGLY", written_singly)
    monkeypatch.setattr(many_folder, "_WORK_PER_WRITING", 1e9)
    follow, seen = TrainingPlan.follow, []

    def interrupted(recipe, series, test):
        seen.append(series.names[0])
        if len(seen) == 3:
            raise KeyboardInterrupt
        return follow(recipe, series, test)

    monkeypatch.setattr(TrainingPlan, "follow", interrupted)
    with pytest.raises(KeyboardInterrupt):
        train_many(table, tmp_path / "broken", **ALONE)
    batch = train_many(table, tmp_path / "broken", **ALONE)
    assert statuses(batch) == ["resumed", "resumed", "trained", "trained"]
    assert seen == ["s0", "s1", "s2", "s2", "s3"]
    assert contents(tmp_path / "broken") == contents(tmp_path / "whole")


@pytest.mark.parametrize(
    "change", [{"seed": 1}, {"holdout": 10}, {"horizon": 2}, {"rules": 3}, {"method": "auto"}]
)
def test_other_options_train_again(table, out, change):
    train_many(table, out, column="s0", **ALONE)
    assert statuses(train_many(table, out, column="s0", **QUICK, jobs=3)) == ["resumed"]
    assert statuses(train_many(table, out, column="s0", **ALONE | change)) == ["trained"]


def test_only_changed_data_and_changed_models_train_again(table, out):
    train_many(table, out, **ALONE)
    columns, original = sensors(4), (out / "s2.json").read_text()
    columns["s1"][60] += 0.001
    (out / "s2.json").write_text(original + "\n")
    (out / "s3.json").unlink()
    batch = train_many(write_table(table, columns), out, **ALONE)
    assert statuses(batch) == ["resumed", "trained", "trained", "trained"]
    assert (out / "s2.json").read_text() == original
    assert (out / "s2.json.1.bak").read_text() == original + "\n"

    batch = train_many(write_table(table, columns | {"s0": [1] * 120}), out, **ALONE)
    assert "s0.json is from an earlier run" in batch.series[0].error


def test_a_users_files_are_kept(table, out):
    out.mkdir()
    (out / "s1.json").write_text("mine")
    batch = train_many(table, out, **ALONE)
    assert statuses(batch) == ["trained", "failed", "trained", "trained"]
    assert (out / "s1.json").read_text() == "mine"

    (table.parent / "index.json").write_text("mine")
    with pytest.raises(InputError, match="didn't write it"):
        train_many(table, table.parent, **ALONE)
    (out / "index.json").write_text('{"kind": "fis-hw index", "format": 1, "models": 3}')
    with pytest.raises(InputError, match=r"damaged index(.|\n)*Remove it"):
        train_many(table, out, **ALONE)


def test_awkward_column_names_get_files_of_their_own(tmp_path, out):
    names = ["../up", "flow", "flow", "Flow", "index", "NUL", "T (°C)", "温度", "x" * 400, "--"]
    columns = list(zip(names, sensors(len(names)).values(), strict=True))
    batch = train_many(write_table(tmp_path / "t.csv", columns), out, **ALONE)
    assert {each.model for each in batch.series} == set(out.glob("[!.]*")) - {out / "index.json"}
    for (name, values), each in zip(columns, batch.series, strict=True):
        (column,) = fis_hw.load(each.model).columns
        assert (column.name, column.high) == (name, max(values))
    assert {"up.json", "T_C.json", "温度.json"} < set(contents(out))


@pytest.mark.slow
@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(st.lists(st.text(max_size=4) | st.text("aA/. ", max_size=2), max_size=12))
@example(["a", "a", *safe_names(["a", "a"])])
def test_safe_names_are_distinct_and_plain(texts):
    names = safe_names(texts)
    assert len({name.casefold() for name in names}) == len(texts)
    assert all(
        name.isprintable() and re.fullmatch(r'(?!-)[^\s./\\:*?"<>|]+', name) for name in names
    )


def test_a_name_does_not_depend_on_the_order():
    assert safe_names(["a b", "a/b", "c"]) == safe_names(["c", "a/b", "a b"])[::-1]


def test_each_file(cli, tmp_path, out):
    series = list(sensors(3).values())
    places = ["east/load.csv", "west/load.csv", "west/flow.csv"]
    paths = [write_table(tmp_path / p, {"v": v}) for p, v in zip(places, series, strict=True)]
    flags = ["-o", out, "--each", "file", "--jobs", 1, "--json", *QUICK_FLAGS]
    done = cli("train", *paths, paths[0], tmp_path / "absent.csv", *flags)
    *made, absent = json.loads(done.stdout)["series"]
    assert (done.status, absent["status"], made[2]["model"]) == (
        1,
        "failed",
        str(out / "flow.json"),
    )
    assert [fis_hw.load(each["model"]).columns[0].high for each in made] == list(map(max, series))


def test_each_column_of_several_files(table, tmp_path, out):
    other = write_table(tmp_path / "mill.csv", sensors(2))
    batch = train_many([table, tmp_path / "absent.csv", other], out, column="s1", **ALONE)
    files = [each.model and each.model.name for each in batch.series]
    assert files == ["plant.s1.json", None, "mill.s1.json"]


def test_exog_and_test_serve_every_column(table, tmp_path, out):
    test = write_table(tmp_path / "later.csv", dict(reversed(sensors(4, rows=60).items())))
    batch = train_many(table, out, exog="s0", test=test, **ALONE)
    assert [each.column for each in batch.series] == ["s1", "s2", "s3"]
    alone = fis_hw.train(table, column="s3", exog="s0", **QUICK)
    assert batch.series[2].model.read_text() == alone.to_json()
    score = fis_hw.evaluate(alone, table, test=test).scores["h1"]
    assert batch.series[2].nmse["model"] == pytest.approx(score.model.nmse)


def test_sampling_is_told_of_a_table_in_memory(out, caplog):
    caplog.set_level("INFO", "fis_hw")
    train_many(np.column_stack([henon(16_100)]), out, **ALONE)
    assert "column value: Training on a sample of 16,000 of 16,098 windows." in caplog.text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["other.csv"], "give --each file"),
        (["--scheduler", "anywhere"], "Give --each column"),
        (["--each", "row"], "must be column, file or series"),
        (["--each", "column", "--jobs", 0], "--jobs must be"),
        (["--each", "column", "--column", "s9"], "has no column s9"),
        (["--each", "column", "--scheduler", ""], "must be an address"),
        (["--each", "file", "--test", "other.csv"], "Give --holdout"),
        (["--each", "file", "--gaps", "ignore"], "--gaps must be"),
    ],
)
def test_bad_usage_is_refused_before_any_work(cli, table, out, flags, message):
    status, _, stderr = cli("train", table, "-o", out, *flags)
    assert (status, message in stderr, out.exists()) == (2, True, False)


@pytest.mark.parametrize("command", ["run", "explore"])
def test_commands_that_train_one_series_take_jobs_and_no_more(cli, table, out, command):
    assert "--each" not in cli(command, "--help").stdout
    assert "--jobs must be" in cli(command, table, "-o", out, "--jobs", 0).stderr
