"""The instant estimate is held to what the tools find."""

import pytest
from support.generators.models import random_model

import fis_hw

LINE = {"rules": (1,), "taps": 12, "linear": True}
CORES = {
    "a line at full rate": (LINE, "ecp5-25k", 1),
    "a folded line": (LINE, "ice40-up5k", 12),
    "folded rules": ({"rules": (3,)}, "ecp5-25k", 12),
    "an engine": ({"rules": (6,), "taps": 3}, "ice40-up5k", 1200),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CORES)
def test_the_estimate_is_within_a_fifth(case, tmp_path):
    shape, device, cycles = CORES[case]
    fixed = fis_hw.quantize(random_model(0, **shape), tolerance=0.005)
    estimate = fis_hw.generate(
        fixed, tmp_path, hdl="verilog", device=device, cycles=cycles
    ).estimate
    routed = fis_hw.synth(tmp_path)
    assert estimate.luts == pytest.approx(routed.luts - routed.harness_cells, rel=0.2)
    assert (estimate.dsps, estimate.block_rams) == (routed.dsps, routed.block_rams)
