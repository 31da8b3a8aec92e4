import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from cocotb_tools.runner import get_runner
from support.generators.models import random_model
from support.plain_bench import check_against_golden, expected_beats
from support.tools import needs

import fis_hw
from fis_hw.rtl.options import CoreOptions
from fis_hw.rtl.sizing import sized_core

FIRST = random_model(0, rules=(3, 2), taps=(2, 3))


def retrained(seed, model=FIRST):
    """Other numbers on the same lags."""
    shape = {
        "rules": [p.rule_count for p in model.parts],
        "taps": tuple(len(p.taps) for p in model.parts),
    }
    parts = zip(random_model(seed, **shape).parts, model.parts, strict=True)
    return model.replace(parts=[new.replace(taps=old.taps) for new, old in parts])


@pytest.fixture(scope="module")
def with_headroom():
    return fis_hw.quantize(FIRST, tolerance=0.004, reloadable=True)


@pytest.fixture(scope="module")
def folder(with_headroom, tmp_path_factory):
    return fis_hw.generate(
        with_headroom, tmp_path_factory.mktemp("core"), cycles=99, reloadable=True
    ).folder


def simulate(folder, simulator, plan):
    manifest = json.loads((folder / "manifest.json").read_text())
    language, flags = {"icarus": ("verilog", []), "ghdl": ("vhdl", ["--std=08"])}[simulator]
    work = folder / simulator
    work.mkdir()
    (work / "plan.json").write_text(json.dumps(plan))
    shutil.copy(Path(__file__).with_name("reload_bench.py"), work)
    runner = get_runner(simulator)
    sources = [folder / name for name in manifest[language]]
    runner.build(
        sources=sources,
        hdl_toplevel="core",
        build_dir=work,
        build_args=flags,
        timescale=("1ns", "1ps"),
    )
    runner.test("reload_bench", "core", hdl_toplevel_lang=language, test_dir=work, test_args=flags)
    return json.loads((work / "seen.json").read_text())


@pytest.mark.slow
@pytest.mark.parametrize(
    "simulator, cycles", [("icarus", 1), ("icarus", 99), ("ghdl", 99), ("ghdl", 1)]
)
def test_models_load_in_mid_stream(with_headroom, simulator, cycles, tmp_path, monkeypatch):
    needs(simulator)
    monkeypatch.syspath_prepend(tmp_path / simulator)
    core = fis_hw.generate(
        with_headroom, tmp_path, name="core", cycles=cycles, reloadable=True
    ).manifest
    # The second has fewer rules and lags than the core.
    small = retrained(3, random_model(0, rules=(1, 2), taps=1))
    small = small.replace(parts=[p.replace(taps=FIRST.parts[0].taps[:1]) for p in small.parts])
    loads = [fis_hw.reload(tmp_path, model) for model in (retrained(1), small)]
    count = 16 * sum(len(load.writes) for load in loads) // core.cycles_per_sample + 30
    port = with_headroom.inputs[0]
    codes = np.random.default_rng(0).integers(port.low, port.high, (count, 1))
    plan = {
        "samples": (codes[:, 0] % (1 << port.bits)).tolist(),
        "models": [load.writes for load in loads],
        "inputs": [
            p.name
            for p in sized_core(
                with_headroom, "core", CoreOptions(cycles=99, reloadable=True)
            ).netlist.ports
            if p.direction == "in"
        ],
    }
    seen = simulate(tmp_path, simulator, plan)
    assert (seen["shape"], seen["part_of_a_word"], seen["unreadable"]) == (loads[0].shape, 2, 2)

    got = np.array(seen["beats"], dtype=object).reshape(count, -1)
    matches = []
    for fixed in (with_headroom, *(load.fixed for load in loads)):
        beats = [
            int(beat[3:], 2) for beat in expected_beats(fixed, core, codes, np.zeros(count, bool))
        ]
        matches.append((got == np.array(beats, dtype=object).reshape(count, -1)).all(axis=1))
    start = 0
    for model, (before, after) in enumerate(seen["commits"]):
        # The swap comes between the commit's write and its response.
        end = start + int(np.argmin(matches[model][start:]))
        assert start + 3 < before <= end <= after + 1
        start = end
    assert start + 3 < count and matches[-1][start:].all()


def test_a_reloaded_model_is_within_tolerance_of_the_new_float_model(folder):
    model = retrained(2)
    fixed = fis_hw.reload(folder, model).fixed
    windows = fixed.inputs[0].decode(
        np.random.default_rng(0).integers(-2000, 2000, (20000, 1, fixed.history))
    )
    assert 0 < np.abs(fixed.evaluate(windows) - model.evaluate(windows)).max() <= 0.004


@pytest.mark.slow
def test_linear_rules_load_with_either_conjunction(tmp_path):
    model = random_model(2, rules=(2,), linear=True)
    fixed = fis_hw.quantize(model, tolerance=0.01, reloadable=True)
    assert fixed.error_measured <= fixed.error_bound
    fis_hw.generate(fixed, tmp_path, hdl="vhdl", reloadable=True)
    other = model.replace(parts=[model.parts[0].replace(conjunction="product")])
    windows = np.random.default_rng(0).random((5000, 1, model.history))
    loaded = fis_hw.reload(tmp_path, other).fixed.evaluate(windows)
    assert np.abs(loaded - other.evaluate(windows)).max() < 0.01
    assert np.abs(loaded - model.evaluate(windows)).max() > 0.03


def test_a_reloadable_core_verifies(folder):
    assert fis_hw.verify(folder, sim="amaranth").passed


def test_reloadable_hardware_gives_the_same_bits_from_tight_formats(tmp_path):
    fixed = fis_hw.quantize(random_model(1, rules=(2,), linear=True), tolerance=0.01)
    check_against_golden(
        sized_core(fixed, "core", CoreOptions(cycles=4, reloadable=True)), tmp_path, count=40
    )


def test_the_command_writes_csv(cli, folder, tmp_path):
    retrained(1).save(tmp_path / "new.json")
    files = "-o", tmp_path / "writes.csv", "--fixed", tmp_path / "new_fixed.json"
    assert cli("reload", folder, tmp_path / "new.json", *files).status == 0
    lines = (tmp_path / "writes.csv").read_text().splitlines()
    assert (lines[0], lines[-1]) == ("address,value", "0x0000,0x00000001")
    assert fis_hw.load(tmp_path / "new_fixed.json").error_measured < 0.004


def narrowed(model):
    part = model.parts[0]
    return model.replace(
        parts=[part.replace(sigmas=(np.array(part.sigmas) / 300).tolist()), model.parts[1]]
    )


@pytest.mark.parametrize(
    "model, words",
    [
        (random_model(0, rules=(4, 2), taps=(2, 3)), "core has 3 rules"),
        (random_model(0, rules=(2, 2), taps=9), "on lags 0 to 5, 9 to 11"),
        (random_model(0), "outputs are h1, h2"),
        (FIRST.replace(columns=[FIRST.columns[0].replace(low=7, high=8)]), "its port carries"),
        (narrowed(FIRST), "memberships are narrower"),
        (
            FIRST.replace(parts=[p.replace(constants=[[9.0] * p.rule_count]) for p in FIRST.parts]),
            "outputs lie farther out",
        ),
    ],
)
def test_a_model_that_does_not_fit_is_refused_with_the_reason(folder, model, words):
    with pytest.raises(fis_hw.CheckError, match=words):
        fis_hw.reload(folder, model)
