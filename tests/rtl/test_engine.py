"""One engine runs any graph, with the bits of the golden model."""

import pytest
from support.generators.graphs import random_fixed_model
from support.generators.models import random_model
from support.plain_bench import check_against_golden, on_the_engine
from support.tools import needs

import fis_hw
from fis_hw.core_folder.read import CoreFolder
from fis_hw.devices.catalogue import DEVICES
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
    core = on_the_engine(fixed, device, *multiplier, shifts_totals=seed % 7 < 4, **variant)
    check_against_golden(core, tmp_path, count=10 + 10 * (seed > 11), seed=seed)


@pytest.mark.slow
def test_its_logic_hardly_grows_with_the_model():
    def smallest(rules):
        fixed = fis_hw.quantize(random_model(1, rules=(rules,), taps=3), tolerance=0.03)
        *faster, engine = (each.size(UP5K) for each in options(fixed, "c", UP5K, reloadable=False))
        assert engine.dsps == 1 and engine.luts < faster[-1].luts
        return engine.luts

    assert smallest(12) < 1.3 * smallest(4) < 1000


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
