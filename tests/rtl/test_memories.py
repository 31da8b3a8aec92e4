"""Long histories, delay lines and tables go into block RAM, and keep their bits."""

import numpy as np
import pytest
from support.generators.models import random_model, random_projected
from support.plain_bench import check_against_golden

import fis_hw
from fis_hw.devices.catalogue import DEVICES
from fis_hw.model.part import Tap
from fis_hw.rtl.netlist.estimate import estimate
from fis_hw.rtl.options import CoreOptions
from fis_hw.rtl.sizing import sized_core

UP5K, ECP5 = DEVICES["ice40-up5k"], DEVICES["ecp5-25k"]
LAGS = [0, 1, 2, 30, 31, 39, 62, 63]


def long_line(columns):
    model = random_model(3, rules=(1,), taps=len(LAGS), columns=columns, linear=True, outputs=2)
    part = model.parts[0].replace(taps=[Tap(i % columns, lag) for i, lag in enumerate(LAGS)])
    return fis_hw.quantize(model.replace(parts=[part]), tolerance=0.01)


@pytest.mark.sweep
@pytest.mark.parametrize("columns, cycles", [(1, 1), (1, 3), (1, 8), (2, 16)])
def test_a_long_history_is_not_flip_flops(columns, cycles, tmp_path):
    fixed = long_line(columns)
    core = sized_core(fixed, "core", CoreOptions(cycles=cycles, device=UP5K))
    held = sum(
        signal.bits for signal in core.netlist.signals if "_lag" in signal.name and signal.enable
    )
    assert held < fixed.history * fixed.inputs[0].bits / 3
    assert estimate(core.netlist, UP5K.family).block_rams > 0
    # Records end at random, some before the history is full and some after.
    check_against_golden(core, tmp_path, count=260, seed=4)


@pytest.mark.slow
def test_two_tables_share_a_block(tmp_path, monkeypatch):
    # Long tables, as a file saved with straight segments has.
    monkeypatch.setattr("fis_hw.fixedpoint.graph.tables._CURVED_SEGMENT_BITS", 99)
    fixed = fis_hw.quantize(random_projected(1, "additive", directions=4), tolerance=0.002)
    core = sized_core(fixed, "core", CoreOptions(cycles=1, device=ECP5))
    pairs = [memory for memory in core.netlist.memories if memory.readers == 2]
    assert len(pairs) >= 2 and all(memory.in_block for memory in pairs)
    check_against_golden(core, tmp_path, count=60)


@pytest.mark.slow
@pytest.mark.parametrize("outputs, cycles", [(1, 6), (1, 20), (3, 20)])
def test_the_divider_loops(outputs, cycles, tmp_path):
    fixed = fis_hw.quantize(random_model(6, rules=(3,) * outputs, taps=2), tolerance=0.002)
    core = sized_core(fixed, "core", CoreOptions(cycles=cycles))
    quotient = next(node for node in fixed.graph.used if node.op == "divide")
    stages = [signal for signal in core.netlist.signals if signal.name.endswith("_remainder")]
    assert len(stages) == np.ceil(quotient.bits / (core.manifest.cycles_per_sample // outputs - 1))
    check_against_golden(core, tmp_path, count=40)
