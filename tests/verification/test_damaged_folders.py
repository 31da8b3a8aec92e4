"""A folder is data: verify trusts none of it, and leaves it as it was."""

import os
import subprocess
import sys

import pytest
from support.samples.cores import copy_of_core, edit_json, edit_manifest, read_manifest, snapshot
from support.tools import needs

import fis_hw
from fis_hw import InputError


@pytest.fixture
def core(tmp_path):
    return copy_of_core(tmp_path)


def corrupt_vectors(folder, key):
    def change(vectors):
        scenario = vectors["scenarios"][0]
        values = scenario.get(key) or scenario["expected"][key]
        if isinstance(values[7], str):
            values[7] = f"{int(values[7], 16) ^ 1 << 6:x}"
        else:
            values[7] += 1

    edit_json(folder / "sim/vectors.json", change)


@pytest.mark.parametrize(
    "key", ["s_axis_tdata", "s_axis_tlast", "m_axis_tdata", "m_axis_tuser", "float_codes"]
)
def test_corrupted_vectors_fail(core, key):
    corrupt_vectors(core, key)
    result = fis_hw.verify(core)
    assert not result.passed
    assert "vectors.json disagrees with fixed.json: in the scenario 'real data'" in str(result)


@pytest.mark.parametrize(
    "change",
    [
        lambda vectors: vectors.update(tolerance=0.5),
        lambda vectors: vectors.update(ranges=[1e9, 1e9]),
        lambda vectors: vectors["scenarios"][1]["expected"]["m_axis_tdata"].pop(),
    ],
)
def test_vectors_that_ask_for_less_fail(core, change):
    edit_json(core / "sim/vectors.json", change)
    assert "vectors.json disagrees" in fis_hw.verify(core).faults[0]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda manifest: manifest.update(history=9), "history is 9, not 3"),
        (lambda manifest: manifest.update(beats=2), "don't take 2 beats"),
        (lambda manifest: manifest.update(m_axis_bits=10**12), "too many"),
        (lambda manifest: manifest["inputs"][0].update(scale=2.0), "inputs.0.scale is 2.0"),
        (lambda manifest: manifest["outputs"][1].update(offset=-1.0), "outputs.1.offset is -1.0"),
        (lambda manifest: manifest["outputs"][1].update(lsb=3), "overlap at bit 3"),
        (lambda manifest: manifest["outputs"].pop(), "lists 1 outputs, not 2"),
    ],
)
def test_a_manifest_that_misstates_the_model_fails(core, change, complaint):
    edit_json(core / "manifest.json", change)
    result = fis_hw.verify(core)
    assert not result.passed
    assert complaint in result.faults[0]


def test_hardware_that_matches_its_model_but_misses_the_tolerance_fails(core):
    needs("icarus")
    for name in ("fixed.json", "sim/vectors.json"):
        edit_json(core / name, lambda content: content.update(tolerance=1e-5))
    result = fis_hw.verify(core, sim="icarus")
    assert not result.passed
    assert result.runs[0].mismatches == 0
    assert "off the float model" in result.runs[0].faults[0]


@pytest.mark.parametrize("name", ["../outside.v", "ABSOLUTE", "verilog/link.v"])
def test_a_manifest_cannot_reach_outside(core, name):
    outside = core.parent / "outside.v"
    outside.write_text("module outside; endmodule")
    (core / "verilog/link.v").symlink_to(outside)
    edit_manifest(core, verilog=[name.replace("ABSOLUTE", str(outside))])
    with pytest.raises(InputError, match="does not name a file inside"):
        fis_hw.verify(core)


def test_waves_cannot_be_led_outside(core, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (core / "waves").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(InputError, match="does not name a file inside"):
        fis_hw.verify(core, sim="amaranth", waves=True)


def test_waves_never_replace_a_file_of_the_user(core):
    (core / "waves").mkdir()
    (core / "waves/amaranth.vcd").write_text("mine")
    with pytest.raises(InputError, match="didn't write it"):
        fis_hw.verify(core, sim="amaranth", waves=True)


def test_only_hdl_can_be_listed_as_a_source(core):
    edit_manifest(core, verilog=["sim/bench.py"])
    with pytest.raises(InputError, match=r"must end in \.v or \.sv"):
        fis_hw.verify(core)


def test_a_manifest_without_sources_is_refused(core):
    edit_manifest(core, verilog=[], vhdl=[])
    with pytest.raises(InputError, match="lists no HDL file"):
        fis_hw.verify(core)


@pytest.mark.parametrize("name", ["manifest.json", "fixed.json", "sim/vectors.json", "HDL"])
def test_a_missing_file_is_named(core, name):
    name = name.replace("HDL", read_manifest(core)["vhdl"][0])
    (core / name).unlink()
    with pytest.raises(InputError, match=name):
        fis_hw.verify(core)


def test_no_code_of_the_folder_runs_and_only_the_result_is_left(core, tmp_path, monkeypatch):
    needs("icarus")
    for path in [*core.glob("sim/*.py"), core / "cocotb.py", core / "sitecustomize.py"]:
        path.write_text("raise SystemExit('the folder ran')")
    before = snapshot(core)
    monkeypatch.chdir(core)
    monkeypatch.syspath_prepend("")
    assert fis_hw.verify(".", sim="icarus").passed
    changed = {name for name, content in snapshot(core).items() if before.get(name) != content}
    assert changed == {"results/simulations.json", ".fis-hw.json"}


@pytest.mark.slow
def test_the_makefile_reruns_the_bench_without_fis_hw(core, tmp_path):
    needs("icarus", "ghdl", "make")
    (tmp_path / "fis_hw.py").write_text("raise ImportError('fis_hw is not installed')")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}

    def make(*arguments):
        command = ["make", f"PYTHON={sys.executable}", *arguments]
        return subprocess.run(command, cwd=core, env=environment, capture_output=True, text=True)

    sound = make("WAVES=1")
    assert sound.returncode == 0, sound.stdout + sound.stderr
    assert "icarus: passed" in sound.stdout
    assert "ghdl: passed" in sound.stdout
    assert (core / "sim_build/ghdl/ghdl.ghw").stat().st_size

    corrupt_vectors(core, "m_axis_tdata")
    corrupted = make("SIM=icarus")
    assert corrupted.returncode != 0
    assert "sample 7 is the first wrong one" in corrupted.stdout
