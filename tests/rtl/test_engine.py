"""One engine runs any graph, with the bits of the golden model."""

import numpy as np
import pytest
from support.generators.cores import plain_runs
from support.generators.graphs import around, random_fixed_model
from support.generators.models import random_model
from support.plain_bench import check_against_golden, on_the_engine
from support.tools import needs

import fis_hw
from fis_hw.core_folder.read import CoreFolder
from fis_hw.devices.catalogue import DEVICES
from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.fixedpoint.graph.nodes import Node, Warmup, constant
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.fixedpoint.graph.state import is_warm
from fis_hw.rtl.netlist.estimate import estimate
from fis_hw.rtl.sizing import options
from fis_hw.verification.plain import run_plain_benches

# The factors' bits, and the DSP blocks.
MULTIPLIERS = [((None, None), 8), ((16, 16), 1), ((None, 5), 0), ((16, None), 8)]
SEEDS = (0, 1, 2, 3, 5, 7, 10, 11, 12, 13, 14, 15)
UP5K = DEVICES["ice40-up5k"]


@pytest.mark.sweep
@pytest.mark.parametrize("seed", SEEDS)
def test_random_graphs(seed, tmp_path):
    fixed = random_fixed_model(seed, fan=3, **({"stateful": True, "steps": 8} if seed > 11 else {}))
    device, multiplier = UP5K if seed % 3 else DEVICES["ecp5-25k"], MULTIPLIERS[seed % 4]
    variant = {"has_bypass": seed % 4 in (1, 2), "has_ring": seed % 5 < 2}
    variant |= {"shifts_totals": seed % 7 < 4, "word_bits": 12 if seed % 3 == 1 else None}
    core = on_the_engine(fixed, device, *multiplier, **variant)
    check_against_golden(core, tmp_path, count=10 + 10 * (seed > 11), seed=seed)


@pytest.mark.slow
@pytest.mark.parametrize("kind, seed", [("recursive", 0), ("monitor", 3)])
def test_random_variants_pass_the_plain_benches(kind, seed, tmp_path):
    needs("icarus", "ghdl")
    for _, runs in plain_runs(kind, seed, tmp_path, most=1, engines=True):
        assert len(runs) >= 4 and all(run.passed for run in runs)


def of_one_input(build, size=4, bits=10):
    """A model whose one output is the sum of what `build` makes of `size` copies of the sample."""
    port = Port(name="x1", bits=bits, signed=False, scale=1, offset=0)
    root = Axis("sample")
    axis = root.child("forecast", [["h1"]]).child("copy", [[f"copy{i}" for i in range(size)]])
    samples = Node("history", axis, data=(0, 0) * size, limits=(port.low, port.high) * size)
    result = build(samples).sum().low_bits(20)
    model = random_model(0, rules=(1,), taps=1)
    return around(Graph(result.named("forecast"), constant(root, 0)), model, [port], 21)


def stored_bits(core, name):
    memories = (each for each in core.netlist.memories if each.name.startswith(name))
    return sum(len(each.contents) * each.bits for each in memories)


def test_a_smooth_table_is_computed_and_keeps_every_entry(tmp_path):
    entries = np.rint(16383 * np.exp2(-np.arange(1024) / 1024))
    # 128 copies, 8 codes apart, reach every entry from 8 samples in a row.
    fixed = of_one_input(
        lambda x: (x + constant(x.axis, range(0, 1024, 8))).low_bits(10).table(0, entries, point=0),
        size=128,
    )
    stored, computed = (on_the_engine(fixed, UP5K, interpolates=flag) for flag in (False, True))
    assert stored_bits(computed, "constants") < stored_bits(stored, "constants") / 2
    check_against_golden(computed, tmp_path, count=24, languages=("verilog",))


def test_equal_stretches_of_a_table_are_stored_once(tmp_path):
    stretch = np.random.default_rng(0).integers(0, 1 << 16, 64)
    fixed = of_one_input(
        lambda x: (x + constant(x.axis, range(0, 256, 64))).table(0, np.tile(stretch, 4), point=0),
        bits=6,
    )
    core = on_the_engine(fixed, UP5K, (None, None))
    assert max(len(each.contents) for each in core.netlist.memories) <= 128
    check_against_golden(core, tmp_path, count=30)


def test_a_wide_divisor_is_stored_in_halves(tmp_path):
    def quotient(x):
        divisor = x * constant(x.axis, [301, 77, 5, 190]) + constant(x.axis, 9000)
        numerator = x * constant(x.axis, 9973)
        return numerator.divide(divisor, ceiling=numerator)

    fixed = of_one_input(quotient)
    whole, halved = (on_the_engine(fixed, UP5K, word_bits=bits) for bits in (None, 16))
    assert [value_bits(core) > 16 for core in (whole, halved)] == [True, False]
    check_against_golden(halved, tmp_path, count=20)


def value_bits(core):
    return sum(each.bits for each in core.netlist.memories if each.name.startswith("values"))


def test_the_flag_of_a_warm_up_can_be_a_number(tmp_path):
    fixed = of_one_input(lambda x: x + is_warm(x.axis, Warmup(3)))
    check_against_golden(on_the_engine(fixed, UP5K), tmp_path, count=30)


def recursive(horizons):
    model = random_model(4, rules=(2,), linear=True)
    outputs = [model.outputs[0].replace(name=f"h{h}", horizon=h) for h in range(1, horizons + 1)]
    return model.replace(strategy="recursive", outputs=outputs)


GROWING = {
    "lags": lambda n: random_model(1, rules=(3,), taps=n),
    "rules": lambda n: random_model(1, rules=(n,), taps=2),
    "channels": lambda n: random_model(1, rules=(1,), taps=n, columns=n, linear=True),
    "horizons": lambda n: random_model(1, rules=(2,), outputs=n),
    "recursive horizons": recursive,
}


@pytest.mark.sweep
@pytest.mark.parametrize("axis", GROWING)
def test_the_program_does_not_grow_with_the_model(axis):
    small, large = (
        on_the_engine(fis_hw.quantize(GROWING[axis](n), tolerance=0.03), UP5K, (None, None), 8)
        for n in (3, 12)
    )
    words = [len(core.schedule.program.words) for core in (small, large)]
    # Ranges decide whether a step needs to clip, which takes a few instructions.
    assert words[1] <= words[0] + 6
    assert large.manifest.cycles_per_sample > small.manifest.cycles_per_sample


@pytest.fixture(scope="module")
def rules():
    return fis_hw.quantize(random_model(1, rules=(14,), taps=4), tolerance=0.003)


def test_the_listing_has_a_named_loop_for_each_step(rules):
    lines = [text for _, text in on_the_engine(rules, UP5K).schedule.listing().lines()]
    for step in ("energy", "excess", "weight"):
        assert any(x.startswith(f"{step} ") and "for each rule (14)" in x for x in lines)
    assert any("history * gain" in line for line in lines)


def test_more_clocks_give_smaller_cores_until_generate_says_why_not(rules, tmp_path):
    offered = list(options(rules, "c", UP5K, reloadable=False))
    engines = [each for each in offered if each.core().schedule.listing()]
    sizes = [each.size(UP5K).weight(UP5K) for each in offered[-len(engines) - 1 :]]
    assert len(engines) > 1 and sizes == sorted(set(sizes), reverse=True)

    def floor(cycles):
        return fis_hw.generate(rules, tmp_path, hdl="vhdl", cycles=cycles, device=UP5K.name).floor

    assert floor(offered[3].period) is None
    for each in engines:
        assert f"The next takes {each.period:,} clocks" in floor(each.period - 1)
    assert "one multiplier and one adder already do all" in floor(100_000)


@pytest.mark.slow
def test_its_size_hardly_grows_with_the_model():
    def smallest(rules):
        fixed = fis_hw.quantize(random_model(1, rules=(rules,), taps=3), tolerance=0.03)
        return estimate(on_the_engine(fixed, UP5K).netlist, UP5K.family)

    few, many = smallest(4), smallest(24)
    assert many.weight(UP5K) < 1.3 * few.weight(UP5K)
    assert many.luts < 1000 and many.block_rams <= 6


@pytest.mark.slow
def test_an_engine_takes_new_parameters_in_mid_stream(tmp_path):
    needs("icarus", "ghdl")
    fixed = fis_hw.quantize(random_model(2, linear=True), tolerance=0.02, reloadable=True)
    core = fis_hw.generate(fixed, tmp_path, cycles=2000, device=UP5K.name, reloadable=True)
    assert "instruction" in (tmp_path / core.manifest.vhdl[-1]).read_text()
    assert not CoreFolder.load(tmp_path).disagreement()
    checks = run_plain_benches(CoreFolder.load(tmp_path), ["icarus", "ghdl"])
    assert len(checks) >= 2 and all(check.passed for check in checks)
    assert fis_hw.reload(tmp_path, random_model(2, linear=True)).writes[-1] == (0, 1)
