"""verify covers all that a folder ships: the plain benches, the C model and the reloading port."""

import json
import re
import shutil
import subprocess

import pytest
from support.generators.cores import KINDS, plain_runs
from support.generators.models import random_model
from support.tools import needs

import fis_hw
from fis_hw.core_folder.read import CoreFolder
from fis_hw.core_folder.stimuli import plan
from fis_hw.core_folder.write import BUDGET
from fis_hw.verification.c_model import run_c_model
from fis_hw.verification.plain import run_plain_benches


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    needs("icarus", "ghdl", "cc")
    fixed = fis_hw.quantize(random_model(0, rules=(2,), taps=1), tolerance=0.02, reloadable=True)
    return fis_hw.generate(
        fixed, tmp_path_factory.mktemp("f"), name="core", cycles=1, reloadable=True
    )


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original.folder, tmp_path / "core")


def edit(path, old, new, count=1):
    text, made = re.subn(old, new, path.read_text(), count=count)
    assert made
    path.write_text(text)


@pytest.mark.slow
@pytest.mark.parametrize("seed, kind", list(enumerate(KINDS)))
def test_random_cores_pass_in_every_way(kind, seed, tmp_path):
    needs("icarus", "ghdl")
    for _, runs in plain_runs(kind, seed, tmp_path, most=2):
        assert len(runs) >= 4 and all(run.passed for run in runs), runs
        assert "always @*" not in (tmp_path / "core/verilog/core.v").read_text()


def test_a_sound_folder_passes_every_check(folder):
    found = fis_hw.verify(folder)
    assert found.passed and [run.hdl for run in found.runs] == ["verilog", "vhdl"]
    assert {run.hdl for run in found.checks} == {"verilog", "vhdl", "c"}


def test_the_shipped_bench_runs_alone_and_fails_a_wrong_core(folder):
    def simulate():
        sources = ["verilog/core.v", "bench/core_tb.v"]
        subprocess.run(["iverilog", "-g2012", "-o", "sim.vvp", *sources], cwd=folder, check=True)
        done = subprocess.run(["vvp", "sim.vvp"], cwd=folder, capture_output=True, text=True)
        return done.returncode, done.stdout[:4], "FAIL" in done.stdout

    assert simulate() == (0, "PASS", False)
    edit(folder / "verilog/core.v", r"assign m_axis_tlast = .*;", "assign m_axis_tlast = 0;")
    assert simulate()[::2] == (1, True)


@pytest.mark.sweep
@pytest.mark.parametrize(
    "name, old, new, words",
    [
        ("core.c", r"return a \+ b;", "return a + b + 1;", "the code of an output"),
        ("core.c", r"\) \+ 0\.5;", ");", "the code of an input"),
        ("core.c", r"\+ (read_double\(&output_offset)", r"- \1", "the real value"),
        ("core.h", "FILLING 1u", "FILLING 4u", "the flags"),
        ("core.c", "return flags;", "return flags", "does not compile"),
        ("core.c", "return flags;", "__builtin_trap();", "stopped"),
    ],
)
def test_a_fault_in_the_c_model_is_found(folder, name, old, new, words):
    edit(folder / "c" / name, old, new, count=0)
    core = CoreFolder.load(folder)
    run = run_c_model(core, plan(core.fixed, core.manifest, BUDGET))
    assert not run.passed and words in run.faults[0]


@pytest.mark.sweep
def test_a_fault_in_the_c_model_fails_verify_and_the_report(cli, folder):
    edit(folder / "c/core.c", r"return a \+ b;", "return a + b + 1;", count=0)
    assert cli("verify", folder, "--sim", "ghdl").status == 1
    assert fis_hw.report(folder).verdicts["matches"].answer == "no"


@pytest.mark.slow
def test_a_fault_in_the_decoding_of_any_register_is_found(folder):
    source = folder / "vhdl/core.vhd"
    text = source.read_text()
    for register in json.loads((folder / "registers.json").read_text())["parameters"]:
        source.write_text(text)
        edit(source, rf"write_word = {register['address'] // 4}\b", "write_word = 3")
        assert not any(run.passed for run in run_plain_benches(CoreFolder.load(folder), ["ghdl"]))


def test_a_fault_in_the_verilogs_decoding_fails_verify(folder):
    edit(folder / "verilog/core.v", r"(write_word == \d+'h)9\b", r"\g<1>8")
    found = fis_hw.verify(folder, sim="icarus")
    assert found.runs[0].passed and not found.passed


def test_an_edited_bench_or_register_map_fails(folder):
    edit(folder / "bench/core_tb.vhd", r'(ANSWERS_t := \(\s*x")\w', r"\g<1>7")
    runs = run_plain_benches(CoreFolder.load(folder), ["ghdl"])
    assert {run.passed for run in runs if "own" in run.check} == {False}
    edit(folder / "registers.json", '"address": 32', '"address": 36')
    assert "registers.json disagrees" in fis_hw.verify(folder).faults[0]


@pytest.mark.parametrize(
    "line",
    [
        "if (code > high) code = high;",
        "if (exact >= high) return high;",
    ],
)
def test_a_c_model_that_does_not_clip_its_input_fails(line, tmp_path):
    needs("cc")
    model = random_model(0, rules=(1,), linear=True)
    part = model.parts[0].replace(slopes=[[[0.6, -0.4]]])
    fixed = fis_hw.quantize(model.replace(parts=[part]), input_bits=6, tolerance=0.01)
    fis_hw.generate(fixed, tmp_path, name="core", hdl="vhdl")
    for passes in (True, False):
        core = CoreFolder.load(tmp_path)
        assert run_c_model(core, plan(fixed, core.manifest, BUDGET)).passed == passes
        source = tmp_path / "c/core.c"
        source.write_text(source.read_text().replace(line, ""))
