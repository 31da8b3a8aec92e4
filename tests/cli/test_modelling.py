import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import fis_hw

EXAMPLE = Path(__file__).parents[2] / "examples" / "el_nino.csv"
OPTIONS = ("--max-lag", 6, "--horizon", 2, "--max-rules", 4, "--holdout", 0.2, "--seed", 3)
OPTIONS += ("--method", "cluster")


@pytest.fixture(scope="module")
def model():
    return fis_hw.train(
        EXAMPLE, method="cluster", max_lag=6, horizon=2, max_rules=4, holdout=0.2, seed=3
    )


@pytest.fixture(autouse=True)
def folder(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLE, "data.csv")
    model.save("model.json")
    Path("cut.json").write_text(model.to_json()[:500])
    Path("notes.txt").write_text("mine")
    return tmp_path


def test_train_saves_what_the_api_gives_and_evaluate_agrees(cli, model):
    status, out, err = cli("train", "data.csv", "-o", "new folder/m.json", *OPTIONS, "--json")
    assert status == 0
    assert "sets of lags" in err
    assert Path("new folder/m.json").read_text() == model.to_json()
    result = json.loads(out)
    assert result["method"] == "cluster"
    assert result["lags"]["h2"] == [tap.lag for tap in model.parts[1].taps]
    assert result["rules"] == {"h1": model.parts[0].rule_count, "h2": model.parts[1].rule_count}
    scored = cli("evaluate", "model.json", "data.csv", "--holdout", 0.2, "--json")
    assert json.loads(scored.stdout) == result["evaluation"]


def test_train_prints_scores_only_for_held_back_rows(cli):
    assert "NMSE" in cli("train", "data.csv", "-o", "model.json", *OPTIONS).stdout
    out = cli("train", "data.csv", "-o", "model.json", "--lags", "0,11", "--rules", 2).stdout
    assert "732 rows of sst, by method auto" in out
    assert out.splitlines()[-1].split() == ["h1", "2", "0,11"]


def test_predict_gives_the_same_as_csv_file_and_json(cli):
    command = ("predict", "model.json", "data.csv", "--rolling")
    assert cli("predict", "model.json", "data.csv", "-o", "out.csv")[:2] == (0, "")
    result = json.loads(cli(*command, "-o", "out.csv", "--json").stdout)
    assert cli(*command).stdout == Path("out.csv").read_text()
    table = np.genfromtxt("out.csv", delimiter=",", names=True)
    assert list(table.dtype.names) == ["origin", *result["outputs"]]
    assert table["origin"].tolist() == result["origins"]
    assert table["h2"].tolist() == [row[1] for row in result["values"]]


def test_explain_lists_every_rule(cli, model):
    out = cli("explain", "model.json").stdout
    assert out.count("then sst(t+2) is") == model.parts[1].rule_count
    assert f"Rule 1 ({100 * model.parts[0].shares[0]:.1f}%): if sst(t) is" in out
    for part in json.loads(cli("explain", "model.json", "--json").stdout)["parts"]:
        assert sum(rule["share"] for rule in part["rules"]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("train absent.csv -o m.json", "cannot read absent.csv"),
        ("train . -o m.json", "cannot read"),
        ("train data.csv -o data.csv", "is an input"),
        ("train data.csv -o notes.txt", "didn't write it"),
        ("train data.csv -o .", "is a folder"),
        ("train data.csv -o notes.txt/m.json", "not a folder"),
        ("train data.csv -o m.json --column month", "line 2"),
        ("train data.csv -o m.json --method magic", "must be "),
        ("train data.csv -o m.json --cluster gk", "give --method cluster"),
        ("train data.csv -o m.json --method cluster --tuner x", "must be rprop"),
        ("train data.csv -o m.json --method ncstar --search x", "must be memetic"),
        ("train data.csv -o m.json --strategy x", "must be direct"),
        ("train data.csv -o m.json --exog wind", "no column wind"),
        ("train data.csv -o m.json --horizon -1", "--horizon"),
        ("train data.csv -o m.json --horizon 900", "too short"),
        ("train data.csv -o m.json --max-lag 99999999999999999999", "--max-lag"),
        ("train data.csv -o m.json --lags 0,x", "--lags"),
        ("train data.csv -o m.json --lags -1", "--lags"),
        ("train data.csv -o m.json --rules 0", "--rules"),
        ("train data.csv -o m.json --seed -1", "--seed"),
        ("train data.csv -o m.json --holdout nan", "--holdout"),
        ("train data.csv -o m.json --test absent.csv", "cannot read"),
        ("predict model.json data.csv -o model.json", "is an input"),
        ("predict model.json data.csv -o notes.txt", "didn't write it"),
        ("predict data.csv model.json", "not valid JSON"),
        ("evaluate cut.json data.csv", "not valid JSON"),
        ("evaluate model.json data.csv --holdout 1", "can't score horizon 2"),
        ("explain absent.json", "cannot read"),
    ],
)
def test_bad_input_gets_one_message_before_any_work(cli, folder, command, message):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    status, out, err = cli(*command.split())
    assert (status, out) == (2, "")
    assert err.startswith("error: ")
    assert message in err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
