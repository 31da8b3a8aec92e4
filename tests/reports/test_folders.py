"""A folder's page shows what was run on it as it stands, and nothing else."""

import errno
import json
import re
import shutil
from pathlib import Path

import pytest
from support.samples.cores import (
    SERIES,
    copy_of_core,
    edit_json,
    edit_manifest,
    fixed_model,
    snapshot,
)

import fis_hw
from fis_hw.core_folder.read import CoreFolder
from fis_hw.reports import pipeline
from fis_hw.reports.evidence import Hardware
from fis_hw.synthesis.design import Design
from fis_hw.synthesis.results import Synthesis
from fis_hw.verification.results import Run
from fis_hw.verification.saved import keep_simulations

OPTIONS = {"method": "cfts", "rules": 1, "lags": "0,1", "horizon": 2, "tolerance": 0.02}
OPTIONS |= {"name": "tide", "sim": "amaranth"}


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    return fis_hw.run(SERIES, tmp_path_factory.mktemp("ran"), **OPTIONS)


@pytest.fixture
def moved(ran, tmp_path):
    return shutil.copytree(ran.core.folder, tmp_path / "else where")


@pytest.fixture
def core(tmp_path):
    return copy_of_core(tmp_path)


def answers(folder):
    return [verdict.answer for verdict in fis_hw.report(folder).verdicts.values()]


def section(folder, name):
    fis_hw.report(folder)
    text = (folder / "report.html").read_text().split(f'<h2 id="{name}">')[1].split("<h2")[0]
    return " ".join(re.sub("<[^>]*>", " ", text).split())


def simulate(folder, *simulators, mismatches=0, faults=()):
    languages = {"icarus": "verilog", "ghdl": "vhdl"}
    runs = [Run(s, languages[s], 700, mismatches, 0.001, faults, "/my/waves") for s in simulators]
    keep_simulations(CoreFolder.load(folder), runs)


def route(folder, device="ecp5-25k", **changes):
    figures = {"luts": 1234, "flip_flops": 900, "dsps": 3, "block_rams": 1, "harness_cells": 0}
    figures |= {"fits": True, "routed": True, "fmax_mhz": 123.4, "samples_per_second": 123.4e6}
    figures |= {"seed": 0, "tools": {}, "critical_path": None, "notes": (), "problem": None}
    checksum = Design.of(CoreFolder.load(folder), "verilog").checksum
    result = Synthesis(device=device, hdl="verilog", hdl_sha256=checksum, **figures | changes)
    result.save(folder / f"synth/{device}-verilog.json")


def edit(path):
    path.write_text(path.read_text() + "\n")


def test_a_moved_folder_gives_the_page_that_run_wrote(ran, moved):
    (moved / "report.html").unlink()
    assert answers(moved)[1:] == ["partly", "estimate"]
    assert (moved / "report.html").read_bytes() == ran.report.read_bytes()
    assert f"{ran.evaluation.scores['h2'].model.rmse:#.4g}" in section(moved, "errors")
    assert "All 24 scored rows" in section(moved, "forecasts")


def test_the_same_inputs_give_the_same_bytes(ran, tmp_path):
    fis_hw.run(SERIES, tmp_path, **OPTIONS)
    files = snapshot(tmp_path)
    assert files == snapshot(ran.core.folder)
    assert {"report.html", "results/scores.json", "results/simulations.json"} <= set(files)


def test_generating_again_drops_the_page_and_the_results(moved):
    fis_hw.generate(fixed_model(), moved, hdl="vhdl")
    assert not [name for name in snapshot(moved) if name.startswith(("report.", "results"))]


def test_run_plots_the_test_series_and_warns_about_it_once(tmp_path, caplog):
    test = SERIES[:40] + 1
    test[5] = -9999
    fis_hw.run(SERIES, tmp_path, test=test, **OPTIONS)
    trace = json.loads((tmp_path / "results/scores.json").read_text())["traces"][0]
    assert trace["truth"] == pytest.approx(test) and caplog.text.count("--missing") == 1


def test_what_was_not_run_shows_as_not_run(core):
    assert answers(core) == ["not run", "not run", "estimate"]
    assert "Verilog Not run VHDL Not run" in section(core, "simulation")
    assert "Estimate" in section(core, "size") and "MHz" not in section(core, "size")


def test_the_results_of_another_model_are_out_of_date(ran, core):
    shutil.copytree(ran.core.folder / "results", core / "results")
    assert answers(core)[:2] == ["out of date", "out of date"]
    assert "Out of date" in section(core, "forecasts")


def test_simulations_add_up_and_each_goes_stale_with_its_own_language(core):
    simulate(core, "icarus")
    assert answers(core)[1] == "partly"
    simulate(core, "ghdl")
    assert answers(core)[1] == "yes"
    edit(core / "vhdl/tide_pkg.vhd")
    assert answers(core)[1] == "partly"
    assert "Verilog Passed icarus 700 0 0.1% VHDL Out of date" in section(core, "simulation")
    edit(core / "verilog/tide.v")
    assert answers(core)[1] == "out of date"


def test_a_mismatch_stands_until_the_hdl_changes(core):
    simulate(core, "icarus", mismatches=2, faults=("/tmp/fis-hw-ab/verilog/tide.v: 3 < 4 / 5",))
    simulate(core, "icarus", "ghdl")
    assert answers(core)[1] == "no" and "tide.v: 3 &lt; 4 / 5" in section(core, "simulation")
    saved = (core / "results/simulations.json").read_text()
    assert "/tmp" not in saved and "/my" not in saved
    edit(core / "verilog/tide.v")
    simulate(core, "icarus")
    assert answers(core)[1] == "yes" and "Failed" not in section(core, "simulation")


def test_a_folder_that_contradicts_itself_does_not_match(core):
    simulate(core, "icarus", "ghdl")
    edit_manifest(core, history=9)
    assert answers(core)[1:] == ["no", "not run"]
    assert str(core) not in (core / "report.html").read_text()


def test_routed_figures_replace_the_estimate_while_they_apply(core):
    route(core)
    shown = section(core, "size")
    assert answers(core)[2] == "yes" and "Estimate" not in shown
    assert "123.4 MHz" in shown and "LUTs 1,234 24,288 5%" in shown
    edit(core / "verilog/tide.v")
    shown = section(core, "size")
    assert answers(core)[2] == "out of date" and "Estimate" in shown and "123.4" not in shown


@pytest.mark.parametrize("fits, answer", [(False, "no"), (True, "partly")])
def test_the_cores_own_device_decides_whether_it_fits(core, fits, answer):
    route(core, "ecp5-85k")
    route(core, fits=fits, routed=False, fmax_mhz=None, samples_per_second=None)
    assert answers(core)[2] == answer


@pytest.mark.parametrize(
    "change",
    [
        lambda scores: scores.update(format=2),
        lambda scores: scores["traces"][0]["truth"].pop(),
        lambda scores: scores["traces"][0].update(output="h9"),
    ],
)
def test_a_damaged_result_is_named_and_left_out(moved, caplog, change):
    edit_json(moved / "results/scores.json", change)
    assert answers(moved)[:2] == ["not run", "partly"] and "scores.json" in caplog.text


def test_verify_leaves_its_result_or_does_without(moved, monkeypatch, caplog):
    shutil.rmtree(moved / "results")
    before, real_open = snapshot(moved), Path.open

    # Permissions wouldn't stop root.
    def read_only(path, mode="r", *arguments, **options):
        if path.is_relative_to(moved) and mode[0] != "r":
            raise OSError(errno.EROFS, "Read-only file system")
        return real_open(path, mode, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", read_only)
        assert fis_hw.verify(moved, sim="amaranth").passed
    assert "is not saved" in caplog.text and snapshot(moved) == before
    fis_hw.verify(moved, sim="amaranth")
    assert "Amaranth model Passed" in section(moved, "simulation")


def test_the_stages_have_the_formats_of_the_vhdl_and_share_the_whole_bound(core):
    shown, vhdl = section(core, "formats"), (core / "vhdl/tide.vhd").read_text()
    (declared,) = set(re.findall(r"signal \w*_weight +:.*-- ([su][-\d.]+)", vhdl))
    assert re.search(rf" weight Each [^%]*? {re.escape(declared)} 2 ", shown)
    shares = re.findall(r"([\d.]+)%", shown.split("Share of the bound")[1])
    assert len(shares) == len(fixed_model().error_stages)
    assert sum(map(float, shares)) == pytest.approx(100, abs=0.5)


def test_the_pipeline_holds_every_multiplier_and_draws_each_branch(core):
    hardware = Hardware.of(CoreFolder.load(core))
    blocks = pipeline.blocks(fixed_model(), hardware.netlist)
    assert sum(block.multipliers for block in blocks) == hardware.estimate.dsps > 0
    main, *others = pipeline.branches(fixed_model().step, [block.name for block in blocks])
    assert (main.sections[0], main.sections[-1]) == ("history", "fifo")
    assert pipeline.Branch("weight", ["total"], "average") in others


def test_the_command_prints_the_verdict(cli, core):
    status, stdout, _ = cli("report", core, "--json")
    result = json.loads(stdout)
    assert status == 0 and result["path"] == str(core / "report.html")
    assert result["matches"]["answer"] == "not run"


@pytest.mark.parametrize(
    "arguments, words",
    [
        ("nowhere", "is not a folder"),
        ("verilog", "has no manifest.json"),
        ("model.json", "-o"),
        ("model.json -o model.json", "is an input"),
        (". -o README.md", "didn't write"),
        (". --holdout 0.2", "Give --data too"),
        (". --data missing.csv", "cannot read"),
        (".", "didn't write"),
    ],
)
def test_bad_input_gets_one_message_and_loses_nothing(cli, core, monkeypatch, arguments, words):
    monkeypatch.chdir(core)
    if arguments == ".":
        (core / "report.html").write_text("mine")
    before = snapshot(core)
    status, stdout, stderr = cli("report", *arguments.split())
    assert (status, stdout) == (2, "") and words in stderr and snapshot(core) == before
