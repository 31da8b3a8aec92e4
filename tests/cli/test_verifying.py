import json
import shlex

import pytest
from support.samples.cores import SERIES, copy_of_core, fixed_model, hide_programs, wrap
from support.tools import needs


@pytest.fixture
def core(tmp_path):
    return copy_of_core(tmp_path)


@pytest.mark.slow
def test_json_has_the_promised_keys(cli, core):
    needs("icarus", "ghdl")
    outcome = cli("verify", core, "--json")
    result = json.loads(outcome.stdout)
    assert (outcome.status, result["passed"]) == (0, True)
    assert [(run["simulator"], run["hdl"], run["mismatches"]) for run in result["runs"]] == [
        ("icarus", "verilog", 0),
        ("ghdl", "vhdl", 0),
    ]
    assert all(run["samples"] > 0 for run in result["runs"])
    assert 0 < result["error_measured"] <= result["tolerance"]


def test_a_mismatch_names_the_sample_and_the_way_to_the_waveform(cli, core):
    needs("icarus")
    wrap(core, data="core_data ^ (beats == 2)")
    outcome = cli("verify", core)
    codes = fixed_model().encode(SERIES[:3, None])
    golden = fixed_model().stream(codes, codes[:, 0] * 0 > 0).codes[2, 0]
    lines = [line.strip() for line in outcome.stdout.splitlines()]
    assert outcome.status == 1
    assert lines[1].endswith("sample 2 is the first wrong one:")
    assert lines[2].startswith("input level, newest first:")
    assert [int(part.split(")")[0]) for part in lines[2].split("code ")[1:]] == [*codes[::-1, 0]]
    assert f"(code {golden}), got " in lines[3]
    assert lines[3].endswith(f"(code {golden ^ 1})")

    advice = next(line for line in lines if line.startswith("For the waveform"))
    again = cli(*shlex.split(advice.split("fis-hw ", 1)[1]))
    assert f"Waveform: {core / 'waves/icarus.fst'}" in again.stdout


def test_every_row_of_the_data_is_played(cli, core, tmp_path):
    needs("icarus")

    def samples(rows):
        data = tmp_path / "tide.csv"
        data.write_text("wind,gauge\n" + "".join(f"0.5,{row}\n" for row in rows))
        outcome = cli("verify", core, "--sim=icarus", "--data", data, "--column=gauge", "--json")
        assert outcome.status == 0, outcome
        return json.loads(outcome.stdout)["runs"][0]["samples"]

    assert samples([*SERIES] * 20 + ["NA", 1e30, -1e30]) - samples(SERIES[:10]) == 2402 - 10


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--sim", "modelsim"], "must be icarus, ghdl, verilator or amaranth"),
        (["--sim", ""], "--sim must be"),
        (["--data", "absent.csv"], "absent.csv"),
        (["--column", "2"], "Give --data too"),
    ],
)
def test_bad_options_exit_with_2(cli, core, arguments, message):
    outcome = cli("verify", core, *arguments)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert message in outcome.stderr


def test_a_folder_without_a_core_exits_with_2(cli, tmp_path):
    for folder, message in ((tmp_path, "has no manifest.json"), (tmp_path / "x", "not a folder")):
        outcome = cli("verify", folder)
        assert outcome.status == 2
        assert message in outcome.stderr


def test_doctor_lists_versions(cli):
    needs("icarus", "ghdl", "verilator")
    result = json.loads(cli("doctor", "--json").stdout)
    assert result["simulators"] == ["icarus", "ghdl", "verilator", "amaranth"]
    versions = {tool["name"]: tool["version"] for tool in result["tools"]}
    assert all(versions[name][0].isdigit() for name in ("Icarus Verilog", "GHDL", "Verilator"))


def test_doctor_says_how_to_get_what_is_missing(cli, tmp_path, monkeypatch):
    hide_programs(monkeypatch, tmp_path)
    outcome = cli("doctor")
    assert outcome.status == 0
    for words in ("apt install iverilog", "apt install ghdl", "falls back on Amaranth"):
        assert words in outcome.stdout
