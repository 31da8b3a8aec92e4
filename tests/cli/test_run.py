"""quantize, generate and run from the command line."""

import json
from pathlib import Path

import numpy as np
import pytest
from support.generators.models import random_model
from support.samples.cores import snapshot
from support.tools import needs

import fis_hw
from fis_hw.files.ledger import write_folder

EXAMPLE = Path(__file__).parents[2] / "examples/el_nino.csv"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    random_model(0, rules=(2,)).save(folder / "model.json")
    fis_hw.quantize(folder / "model.json", folder / "fixed.json", tolerance=0.01)
    return folder


def test_from_csv_to_verified_hardware(cli, tmp_path):
    needs("icarus", "ghdl")
    folder = tmp_path / "el nino"
    status, stdout, _ = cli("run", EXAMPLE, "-o", folder, "--lags", "0,7", "--rules", 2, "--json")
    result = json.loads(stdout)
    assert status == 0 and result["passed"]
    assert result["train"]["lags"] == {"h1": [0, 7]} and result["train"]["evaluation"]
    assert {(run["hdl"], run["mismatches"]) for run in result["verify"]["runs"]} == {
        ("verilog", 0),
        ("vhdl", 0),
    }
    assert result["quantize"]["error_measured"] <= result["quantize"]["tolerance"] == 0.001
    assert fis_hw.load(folder / "model.json").training.rows == 586
    assert json.loads((folder / "manifest.json").read_text())["top"] == "el_nino"
    assert result["report"] == str(folder / "report.html")
    assert 'id="matches" class="verdict yes"' in (folder / "report.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    "file, options",
    [
        ("estsp07_reconstructed.csv", ["--holdout", 400, "--max-lag", 10]),
        ("sunspots_monthly_v1.csv", ["--holdout", 1000, "--max-rules", 4]),
        ("santafe_a_laser.csv", ["--input-bits", 8, "--max-lag", 6, "--max-rules", 4]),
    ],
)
def test_real_series(cli, corpus, tmp_path, file, options):
    needs("icarus", "ghdl")
    status, stdout, _ = cli(
        "run", corpus / "data" / file, "-o", tmp_path, "--method", "cluster", "--json", *options
    )
    verified = json.loads(stdout)["verify"]
    assert status == 0 and [run["mismatches"] for run in verified["runs"]] == [0, 0]
    assert verified["error_measured"] <= 0.001


def test_run_takes_a_fixed_model_as_it_is(cli, saved, tmp_path):
    status, stdout, _ = cli("run", saved / "fixed.json", "-o", tmp_path, "--sim", "amaranth")
    assert status == 0 and "NOT simulated" in stdout
    assert (tmp_path / "fixed.json").read_bytes() == (saved / "fixed.json").read_bytes()


def test_the_same_input_gives_the_same_bytes_anywhere(cli, saved, tmp_path):
    for folder in ("a", "b c"):
        assert (
            cli("generate", saved / "fixed.json", "-o", tmp_path / folder, "--name", "x").status
            == 0
        )
    files = snapshot(tmp_path / "a")
    assert files == snapshot(tmp_path / "b c")
    assert not any(str(tmp_path).encode() in content for content in files.values())


def test_generating_again_keeps_the_users_files_and_drops_ours(cli, saved, tmp_path):
    cli("generate", saved / "fixed.json", "-o", tmp_path, "--name", "old")
    (tmp_path / "verilog/mine.v").write_text("mine")
    cli("generate", saved / "fixed.json", "-o", tmp_path, "--name", "fresh", "--hdl", "verilog")
    sources = {path.name for path in tmp_path.glob("v*/*")}
    assert sources == {"mine.v", "fresh.v"}


@pytest.mark.parametrize(
    "command, file", [("generate", "README.md"), ("run", "README.md"), ("run", "report.html")]
)
def test_a_users_file_is_never_replaced(cli, saved, tmp_path, command, file):
    (tmp_path / file).write_text("mine")
    status, _, stderr = cli(command, saved / "fixed.json", "-o", tmp_path)
    assert status == 2 and "didn't write" in stderr
    assert snapshot(tmp_path) == {file: b"mine"}


@pytest.mark.parametrize(
    "arguments, words",
    [
        ("generate model.json", "Quantize it first"),
        ("generate missing.json", "cannot read"),
        ("generate fixed.json --name entity", "reserve"),
        ("generate fixed.json --hdl systemc", "--hdl"),
        ("generate fixed.json --cycles 0", "--cycles"),
        ("generate fixed.json --device z80", "ecp5-25k"),
        ("quantize model.json --tolerance 0", "--tolerance"),
        ("quantize model.json --tolerance nan", "--tolerance"),
        ("quantize model.json --input-bits 99", "--input-bits"),
        ("quantize model.json --input-range 3:1", "LO:HI"),
        ("quantize model.json --input-range 0:inf", "LO:HI"),
        ("run model.json --horizon 2", "--horizon is for training"),
        ("run model.json --sim modelsim", "--sim must be"),
        ("run missing.csv", "cannot read"),
        ("run missing.csv --method granular", "no hardware"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(cli, saved, tmp_path, arguments, words):
    command, file, *options = arguments.split()
    status, stdout, stderr = cli(command, saved / file, "-o", tmp_path / "out", *options)
    assert (status, stdout) == (2, "") and stderr.count("error:") == 1 and words in stderr
    assert not list(tmp_path.iterdir())


def test_a_sweeps_folder_is_not_taken_for_a_core(cli, saved, tmp_path):
    write_folder(tmp_path, {"points.csv": "point,method"})
    outcome = cli("generate", saved / "fixed.json", "-o", tmp_path)
    assert outcome.status == 2 and "explore" in outcome.stderr


@pytest.mark.slow
def test_clipped_data_is_never_silent(cli, tmp_path):
    rows = np.arange(200)
    np.savetxt(tmp_path / "drift.csv", np.sin(rows / 3) + np.maximum(rows - 160, 0) / 10)
    options = "--lags", "0,1", "--rules", 1, "--sim", "amaranth", "--json"
    outcome = cli("run", tmp_path / "drift.csv", "-o", tmp_path / "core", *options)
    result = json.loads(outcome.stdout)
    scores = result["train"]["evaluation"], result["evaluation_clipped"]
    floating, hardware = (each["scores"]["h1"]["model"]["nmse"] for each in scores)
    assert hardware > 10 * floating and "--input-range" in outcome.stderr
    for command in ("predict", "evaluate"):
        assert "clips" in cli(command, tmp_path / "core/fixed.json", tmp_path / "drift.csv").stderr
        assert (
            "clips" not in cli(command, tmp_path / "core/model.json", tmp_path / "drift.csv").stderr
        )


def test_run_plays_the_data_that_it_is_given(cli, saved, tmp_path):
    np.savetxt(tmp_path / "mine.csv", np.random.default_rng(0).random((1500, 2)))
    options = "--data", tmp_path / "mine.csv", "--column", 2, "--sim", "amaranth", "--json"
    outcome = cli("run", saved / "fixed.json", "-o", tmp_path / "core", *options)
    assert json.loads(outcome.stdout)["verify"]["runs"][0]["samples"] > 1500


def test_bad_usage_still_gives_json(cli):
    outcome = cli("run", "--bogus", "--json")
    assert outcome.status == 2 and json.loads(outcome.stdout).keys() == {"error"}


def test_a_printed_rule_gives_the_forecast_far_from_zero():
    model = random_model(3, rules=(1,), taps=1, linear=True, low=1e10, span=7)
    _, _, _, constant, sign, slope, _ = str(model).split()
    printed = float(constant) + float(sign + slope) * 1e10
    assert printed == pytest.approx(model.evaluate(np.full((1, 1, 9), 1e10))[0, 0], abs=0.02, rel=0)


def test_a_tolerance_out_of_reach_exits_with_1(cli, saved, tmp_path):
    outcome = cli("quantize", saved / "model.json", "-o", tmp_path / "f.json", "--output-bits", 4)
    assert outcome.status == 1 and "out of reach" in outcome.stderr
