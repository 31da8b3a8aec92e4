"""One engine runs any graph, with the bits of the golden model."""

import pytest
from support.generators.graphs import random_fixed_model
from support.plain_bench import check_against_golden

from fis_hw.rtl.assembly import build
from fis_hw.rtl.devices import DEVICES
from fis_hw.rtl.engine.program import Program

MULTIPLIERS = [((None, None), 8), ((16, 16), 1), ((None, 5), 0), ((None, 16), 8)]


@pytest.mark.parametrize("seed", range(14))
def test_random_graphs(seed, tmp_path):
    fixed, device = (
        random_fixed_model(seed, fan=3),
        DEVICES["ice40-up5k" if seed % 3 else "ecp5-25k"],
    )
    program = Program(fixed.graph, device.family, *MULTIPLIERS[seed % len(MULTIPLIERS)])
    check_against_golden(
        build(fixed, fixed.graph, program, device, "core"), tmp_path, count=14, seed=seed
    )
