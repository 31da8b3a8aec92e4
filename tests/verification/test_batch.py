"""The batch harness in Verilator."""

import json

import numpy as np
import pytest
from support.generators.models import random_model
from support.samples.cores import copy_of_core, hide_programs, wrap
from support.tools import needs

import fis_hw
from fis_hw.core_folder.read import CoreFolder
from fis_hw.verification.batch import run_batches
from fis_hw.verification.bulk import loads
from fis_hw.verification.options import VerifyOptions


def test_long_data_random_samples_and_every_code(cli, tmp_path):
    needs("verilator", "icarus")
    fixed = fis_hw.quantize(random_model(3, rules=(2, 3), taps=1), input_bits=7, tolerance=0.01)
    fis_hw.generate(fixed, tmp_path / "a core", cycles=5, hdl="verilog")
    values = np.random.default_rng(0).random(70_000)
    np.savetxt(tmp_path / "data.csv", values)
    options = "--data", tmp_path / "data.csv", "--samples", 100_000, "--exhaustive", "--json"
    outcome = cli("verify", tmp_path / "a core", *options)
    runs = {run["batch"]: run for run in json.loads(outcome.stdout)["runs"]}
    assert outcome.status == 0 and runs[None]["samples"] < 10_000
    assert runs["real data"]["samples"] == 70_000 + fixed.history - 1
    assert runs["random codes"]["samples"] == 100_000
    assert runs["every input code"]["error_measured"] >= fixed.error_measured * (1 - 1e-9)


def test_every_code_means_every_combination_of_taps():
    fixed = fis_hw.quantize(random_model(0, rules=(1,), columns=2, taps=3), input_bits=3)
    (load,) = loads(fixed, VerifyOptions(exhaustive=True), [])
    windows = np.concatenate(
        [fixed.stream(codes, last).windows[last] for codes, last in load.chunks]
    )
    assert len(np.unique(fixed.model.parts[0].select(windows), axis=0)) == 8**3


@pytest.mark.slow
@pytest.mark.parametrize(
    "wiring, words, mismatches",
    [
        ({"data": "core_data ^ (beats == 60000)"}, "Sample 60000 is the first wrong one", 1),
        ({"valid": "core_valid && beats < 500"}, "stopped answering after sample 500", 65036),
        ({"extra": "not verilog"}, "does not compile", 0),
    ],
)
def test_a_fault_deep_in_the_stream_is_found(tmp_path, wiring, words, mismatches):
    needs("verilator")
    folder = copy_of_core(tmp_path)
    wrap(folder, **wiring)
    core = CoreFolder.load(folder)
    (run,) = run_batches(core, loads(core.fixed, VerifyOptions(samples=80_000), []))
    assert not run.passed and words in run.faults[0] and run.mismatches == mismatches


def test_too_many_codes_and_a_missing_compiler_are_refused(cli, tmp_path, monkeypatch):
    needs("verilator")
    fixed = fis_hw.quantize(random_model(0, rules=(1,), taps=3, linear=True))
    fis_hw.generate(fixed, tmp_path / "core")
    outcome = cli("verify", tmp_path / "core", "--exhaustive")
    assert outcome.status == 2 and "--samples" in outcome.stderr
    hide_programs(monkeypatch, tmp_path)
    outcome = cli("verify", tmp_path / "core", "--samples", 5)
    assert outcome.status == 2 and "Install" in outcome.stderr
