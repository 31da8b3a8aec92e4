"""Rules on directions in fixed point, against the float model on every input."""

import numpy as np
import pytest
from support.generators.models import random_model, random_projected

import fis_hw
from fis_hw.fixedpoint.graph import golden, tables
from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.graph import in_order
from fis_hw.fixedpoint.graph.nodes import Node
from fis_hw.fixedpoint.graph.tables import tabulate
from fis_hw.model.families.projected.additive import (
    LABEL_CENTRES,
    LABEL_SIGMA,
    MOST_CURVATURE,
    label_weights,
)


def largest_error(fixed, points):
    windows = np.zeros((len(points), 1, fixed.history), np.int64)
    windows[:, 0, [tap.lag for tap in fixed.model.parts[0].taps]] = points
    return fixed.errors(windows, fixed.golden(windows)[0]).max()


@pytest.mark.sweep
@pytest.mark.parametrize("family", ["additive", "joint"])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_tolerance_and_the_bound_hold_on_every_code(family, seed):
    model = random_projected(seed, family, taps=2, outputs=1 + seed, history=40)
    fixed = fis_hw.quantize(model, input_bits=10, input_range=(0, 1), tolerance=0.003)
    worst = largest_error(fixed, np.indices((1024, 1024)).reshape(2, -1).T)
    assert worst <= min(0.003, fixed.error_bound)
    if family == "additive":
        assert fixed.error_bound <= min(0.003, 3 * worst)


def test_additive_rules_need_no_divider():
    fixed = fis_hw.quantize(random_projected(0, "additive"), tolerance=0.01)
    assert "divide" not in {node.op for node in fixed.graph.used}


@pytest.mark.sweep
@pytest.mark.parametrize("rules", [1, 2])
def test_the_roundings_of_a_long_line_cannot_add_up_past_the_tolerance(rules):
    model = random_model(0, rules=(rules,), taps=40, linear=True)
    wide = model.parts[0].replace(sigmas=[[None] * 40] * rules)
    fixed = fis_hw.quantize(model.replace(parts=[wide]), tolerance=0.005)
    port, slopes = fixed.inputs[0], np.mean(wide.slopes[0], axis=0)
    # The core's own slope on each tap, from many pairs of inputs, shows the worst corner.
    random, lags = np.random.default_rng(0), [tap.lag for tap in wide.taps]
    windows = random.choice([port.low, port.high], (20000, 1, fixed.history))
    x = port.decode(windows[:, 0, lags])
    y = fixed.outputs[0].decode(fixed.golden(windows)[0][:, 0])
    too_steep = np.linalg.lstsq(np.insert(x, 40, 1, axis=1), y, rcond=None)[0][:40] > slopes
    corners = np.where([too_steep, ~too_steep], port.high, port.low)
    assert largest_error(fixed, corners) <= 0.005


@pytest.mark.parametrize(
    "shift, curved, speed, rows",
    [
        (0, False, 0.01, 2048),
        (3, False, 0.01, 512),
        (7, True, 0.01, 32),
        (3, True, 0.01, 3 * 64),
        (0, True, 0.04, 5 * 64),
    ],
)
def test_a_table_keeps_its_word_on_every_code(shift, curved, speed, rows):
    speeds = np.array([[speed], [0.003]])
    axis = Axis("root").child("function", [["fast", "slow"]])
    index = Node("history", axis, data=(0, 0, 0, 1), limits=(0, 1023) * 2)
    table = tabulate(
        index,
        lambda x: np.sin(speeds * x),
        speeds[:, 0] ** 2,
        bits=10,
        shift=shift,
        point=10,
        curved=curved,
    )
    assert sum(len(node.data) - 1 for node in in_order([table]) if node.op == "table") == rows
    codes = np.tile(np.arange(1024), (2, 1))
    exact = 1024 * np.sin(speeds * codes)
    misses = np.abs(golden.propagate(in_order([table]), {index: codes})[table] - exact).max(axis=1)
    assert (misses <= table.ideal.error).all() and (table.ideal.error < 2 * misses + 1).all()
    assert (np.abs(np.diff(exact)).max(axis=1) <= table.ideal.steepest).all()


def test_a_core_with_many_straight_segments_still_reloads(tmp_path, monkeypatch):
    model = random_projected(1, "additive", directions=1, taps=2)
    with monkeypatch.context() as patch:
        patch.setattr(tables, "_CURVED_SEGMENT_BITS", 99)
        fixed = fis_hw.quantize(model, tolerance=0.001)
    assert max(len(node.data) for node in fixed.graph.used if node.op == "table") > 64
    layout = {key: own for key, own in fixed.layout.items() if key != "curved segments"}
    # A reload asks for a margin below the tolerance.
    released = fixed.replace(layout=layout, tolerance=0.002)
    fis_hw.generate(released, tmp_path, hdl="vhdl", reloadable=True)
    assert fis_hw.reload(tmp_path, model).writes[-1] == (0, 1)


def test_the_curvature_of_a_rule_base_is_bounded():
    weights = label_weights(np.linspace(-5, 5, 100_001))
    variance = weights @ LABEL_CENTRES**2 - (weights @ LABEL_CENTRES) ** 2
    assert variance.max() / LABEL_SIGMA**4 <= MOST_CURVATURE
