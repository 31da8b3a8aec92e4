"""The battery that every operation inherits: each back end against plain Python integers.

One graph has an output for each operation, so a back end is built once for them all.
"""

from functools import cache

import numpy as np
import pytest
from support.generators.graphs import around
from support.generators.models import random_model
from support.plain_bench import c_codes, on_lanes, on_the_engine, simulated_codes, stimulus
from support.plain_graph import plain_stream

from fis_hw.devices.catalogue import DEVICES
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.fixedpoint.graph.nodes import Node, Warmup, constant, gather
from fis_hw.fixedpoint.graph.operations import ELEMENTWISE, REDUCTIONS
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.fixedpoint.graph.recurrences import RECURRENCES, adaptive_threshold, earlier, leaky_sum
from fis_hw.fixedpoint.graph.state import drive, state
from fis_hw.fixedpoint.graph.stored import StoredGraph

OPERATIONS = [*ELEMENTWISE, *REDUCTIONS, *RECURRENCES, "gather", "state"]
MODEL = random_model(0, rules=(1,), taps=3, outputs=len(OPERATIONS))
WARMUP = MODEL.warmup


def delay(a, b):
    held = state(a.axis, [-90, 0], [50, 7], initial=[-3, 5], delay=2, warmup=Warmup(3, True))
    drive(held, a)
    return held


EXAMPLES = {
    "add": lambda a, b: a + b,
    "subtract": lambda a, b: a - b,
    "multiply": lambda a, b: a * b,
    "square": lambda a, b: a.square(),
    "minimum": lambda a, b: a.minimum(b),
    "maximum": lambda a, b: a.maximum(b),
    "less": lambda a, b: a.less(b),
    "select": lambda a, b: b.low_bits(1).select(a, b),
    "magnitude": lambda a, b: a.magnitude(),
    "midpoint": lambda a, b: a.midpoint(),
    "shift": lambda a, b: a.floor_to(3) + a.floor_to(-2),
    "shift_down": lambda a, b: a.shift_down(b.low_bits(7).shift_down(b.low_bits(3))),
    "low_bits": lambda a, b: a.low_bits(5),
    "bit_length": lambda a, b: a.magnitude().bit_length(),
    "saturate": lambda a, b: a.saturate(a.low.min() // 3, a.high.max() // 5),
    "at_least": lambda a, b: (a.maximum(b) - b).at_least(0),
    "table": lambda a, b: a.low_bits(3).table(-1, [9, -7, 300, 0, 5, 5, -81, 2, 64], point=0),
    "divide": lambda a, b: (n := a.magnitude()).divide(
        b.low_bits(4) + constant(b.axis, 1), ceiling=n
    ),
    "sum": lambda a, b: a.sum(),
    "min": lambda a, b: a.min(),
    "max": lambda a, b: a.max(),
    "gather": lambda a, b: gather([a, b], a.axis, [3, 0]),
    "state": delay,
    "earlier": lambda a, b: earlier(a, WARMUP, 2) + earlier(b, WARMUP, 0),
    "leaky_sum": lambda a, b: leaky_sum(a, WARMUP, 2),
    "bar": lambda a, b: adaptive_threshold(a, b.low_bits(4), WARMUP, 6, 64, 21),
}
# The input's bits, a factor that widens it, and whether each operation lies in a feedback loop.
SETTINGS = {
    "narrow": (8, 1, False),
    "in a loop": (8, 1, True),
    "wide": (30, 1, False),
    "wide, in a loop": (29, 1, True),
    "past 64 bits, in a loop": (30, 3**30, True),
}
UP5K, ECP5 = DEVICES["ice40-up5k"], DEVICES["ecp5-85k"]
CORES = {
    "a lane for each element": lambda fixed: on_lanes(fixed, 1, ECP5),
    "shared lanes": lambda fixed: on_lanes(fixed, 30, UP5K),
    "engine": lambda fixed: on_the_engine(fixed, UP5K),
}
CASES = [
    *((setting, "golden") for setting in SETTINGS),
    *((setting, "c") for setting in SETTINGS if "64" not in setting),
    *((setting, core) for setting in ("narrow", "in a loop") for core in CORES),
    *(pytest.param("wide", core, marks=pytest.mark.slow) for core in CORES),
]


def checksum(node):
    """Twelve bits on the root axis, which every bit of every element moves."""
    total = constant(node.axis, 0)
    for lsb in range(0, node.bits + 1, 12):
        total = total + node.floor_to(node.point - lsb).low_bits(12).times_power_of_two(
            node.point - lsb
        )
    return (total.sum() if total.axis.parent else total).low_bits(12)


@cache
def model_for(setting):
    bits, factor, is_looped = SETTINGS[setting]
    port = Port(name=MODEL.columns[0].name, bits=bits, signed=True, scale=1, offset=0)
    axis = (root := Axis("sample")).child("element", [["first", "second"]])
    a, b = (
        Node("history", axis, data=taps, limits=(port.low, port.high) * 2) * constant(axis, factor)
        for taps in ((0, 0, 0, 2), (0, 1, 0, 0))
    )
    outputs = []
    for op in OPERATIONS:
        fed = state(axis, 0, 15)
        result = EXAMPLES[op](a + fed if is_looped else a, b - fed if is_looped else b)
        drive(fed, result.low_bits(4).times_power_of_two(result.point))
        outputs.append(checksum(result).named(f"of_{op}"))
    names = root.child("forecast", [[output.name for output in MODEL.outputs]])
    result = gather(outputs, names, range(names.size)).named("forecast")
    return around(Graph(result, constant(root, 0).named("clipped")), MODEL, [port], 13)


@pytest.mark.parametrize("setting, back_end", CASES)
def test_every_operation_gives_the_plain_result(setting, back_end, tmp_path):
    fixed = model_for(setting)
    codes, last = stimulus(fixed, {"golden": 200, "c": 200, "engine": 12}.get(back_end, 40), 3)
    last[-8] = True
    if back_end in CORES:
        found = simulated_codes(CORES[back_end](fixed), tmp_path, codes, last)
    elif back_end == "c":
        found = {"c": c_codes(fixed, tmp_path, codes, last)}
    else:
        found = {"golden": fixed.stream(codes, last).codes}
    stored = fixed.arithmetic
    expected = np.array([values[stored.result] for values in plain_stream(stored, codes, last)])
    assert (expected.min(axis=0) < expected.max(axis=0)).all()
    for language, own in found.items():
        wrong = [
            op
            for op, same in zip(OPERATIONS, (own == expected).all(axis=0), strict=True)
            if not same
        ]
        assert not wrong, language


@pytest.mark.parametrize("setting", SETTINGS)
def test_every_operation_keeps_its_range_and_outlasts_a_file(setting):
    fixed = FixedModel.model_validate_json(model_for(setting).to_json())
    assert set(OPERATIONS) <= {node.op for node in fixed.arithmetic.nodes}
    assert StoredGraph.of(fixed.step) == fixed.arithmetic
    for values in plain_stream(fixed.arithmetic, *stimulus(fixed, 100, 0)):
        for node, elements in zip(fixed.graphs.nodes, values, strict=True):
            assert all(node.low <= elements) and all(elements <= node.high), node.op
