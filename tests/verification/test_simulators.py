"""Sound cores pass in every simulator, and missing simulators are dealt with openly."""

import tempfile

import pytest
from fis_hw.sim import tools
from support.samples.cores import (
    copy_of_core,
    edit_manifest,
    hide_programs,
    read_manifest,
    snapshot,
    wrap,
)
from support.tools import needs

import fis_hw
from fis_hw import InputError

C_FILES = ["c/tide.h", "c/tide.c"]


@pytest.mark.slow
@pytest.mark.parametrize("cycles", [1, 2, 40])
def test_sound_cores_pass(tmp_path, full_budget, cycles):
    needs("icarus", "ghdl")
    core = copy_of_core(tmp_path, cycles)
    result = fis_hw.verify(core)
    assert result.passed, str(result)
    verilog, vhdl = result.runs
    assert (verilog.simulator, vhdl.simulator) == ("icarus", "ghdl")
    assert verilog.samples == vhdl.samples > 1000
    assert 0 < verilog.error_measured == vhdl.error_measured <= result.tolerance
    assert not result.not_simulated


@pytest.mark.slow
def test_verilator_finds_the_one_wrong_bit_with_spaces_in_every_path(
    tmp_path, monkeypatch, full_budget
):
    needs("verilator")
    core = copy_of_core(tmp_path)
    wrap(core, data="core_data ^ (beats == 40)")
    (core / "verilog/wrapper.v").rename(core / "verilog/-my wrapper.v")
    edit_manifest(core, verilog=[*read_manifest(core)["verilog"][:-1], "verilog/-my wrapper.v"])
    scratch = tmp_path / "my scratch"
    scratch.mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    monkeypatch.setattr(tempfile, "tempdir", None)
    (run,) = fis_hw.verify(core, sim="verilator", waves=True).runs
    assert run.samples > 1000, run.faults
    assert (run.mismatches, len(run.faults)) == (1, 1)
    assert b"m_axis_tdata" in (core / "waves/verilator.vcd").read_bytes()
    assert not list(scratch.iterdir())


@pytest.mark.sweep
@pytest.mark.parametrize("cycles", [1, 40])
def test_with_no_simulator_amaranth_stands_in_and_says_so(tmp_path, monkeypatch, cycles):
    core = copy_of_core(tmp_path, cycles)
    hide_programs(monkeypatch, tmp_path)
    result = fis_hw.verify(core)
    manifest = read_manifest(core)
    assert result.passed, str(result)
    assert [run.simulator for run in result.runs] == ["amaranth"]
    assert list(result.not_simulated) == manifest["verilog"] + manifest["vhdl"] + C_FILES
    for words in ("NOT simulated", *result.not_simulated, "install iverilog", "install ghdl"):
        assert words in str(result)


def test_the_fallback_can_fail(tmp_path):
    core = copy_of_core(tmp_path)
    edit_manifest(core, latency=read_manifest(core)["latency"] + 1)
    assert "states a latency of" in fis_hw.verify(core, sim="amaranth").runs[0].faults[0]


def test_a_language_without_a_simulator_is_named(tmp_path, monkeypatch):
    needs("icarus")
    core = copy_of_core(tmp_path)
    hide_programs(monkeypatch, tmp_path, keep=["iverilog", "vvp"])
    result = fis_hw.verify(core)
    assert result.passed, str(result)
    assert [run.simulator for run in result.runs] == ["icarus"]
    assert list(result.not_simulated) == read_manifest(core)["vhdl"] + C_FILES
    assert "apt install ghdl" in str(result)


@pytest.mark.parametrize(
    ("sim", "advice"),
    [("icarus", "install iverilog"), ("ghdl", "install ghdl"), ("verilator", r"install g\+\+")],
)
def test_a_requested_simulator_must_be_there(tmp_path, monkeypatch, sim, advice):
    core = copy_of_core(tmp_path)
    hide_programs(monkeypatch, tmp_path)
    with pytest.raises(InputError, match=advice):
        fis_hw.verify(core, sim=["amaranth", sim])


def test_a_simulator_needs_its_language(tmp_path):
    core = copy_of_core(tmp_path)
    edit_manifest(core, vhdl=[])
    with pytest.raises(InputError, match="--hdl vhdl"):
        fis_hw.verify(core, sim="ghdl")


@pytest.mark.parametrize(("version", "usable"), [("5.006", False), ("5.040", True)])
def test_a_verilator_too_old_for_cocotb_counts_as_missing(tmp_path, monkeypatch, version, usable):
    hide_programs(monkeypatch, tmp_path)
    monkeypatch.setattr(tools, "packaged_verilator", lambda: None)
    fake_program(tmp_path / "bin/verilator", f"echo Verilator {version} 2023-01-22")
    assert {tool.name: tool.found for tool in fis_hw.doctor().tools}["Verilator"] == usable


def test_a_simulator_that_crashes_fails(tmp_path, monkeypatch):
    needs("icarus")
    core = copy_of_core(tmp_path)
    hide_programs(monkeypatch, tmp_path, keep=["iverilog"])
    fake_program(tmp_path / "bin/vvp", "echo out of memory; exit 139")
    result = fis_hw.verify(core)
    assert not result.passed
    assert "out of memory" in str(result)


def test_settings_meant_for_other_benches_change_nothing(tmp_path, monkeypatch):
    needs("icarus")
    core = copy_of_core(tmp_path)
    monkeypatch.setenv("COCOTB_TEST_FILTER", "another_test")
    monkeypatch.setenv("SIM_CMD_PREFIX", "false")
    assert fis_hw.verify(core, sim="icarus").passed


@pytest.mark.slow
def test_only_waves_and_results_are_left_in_the_folder(tmp_path):
    needs("icarus", "ghdl")
    core = copy_of_core(tmp_path)
    before = snapshot(core)
    for sim in ("icarus,ghdl,amaranth", "icarus"):
        assert fis_hw.verify(core, sim=sim, waves=True).passed
    added = {name: content for name, content in snapshot(core).items() if name not in before}
    assert added.pop("results/simulations.json")
    assert set(added) == {"waves/icarus.fst", "waves/ghdl.ghw", "waves/amaranth.vcd"}
    assert all(len(content) > 10_000 for content in added.values())


def fake_program(path, script):
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
