"""Narrow types give the bits that Python's integers give, on both sides of each type's limit."""

import numpy as np
import pytest

from fis_hw.fixedpoint.graph import golden
from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.fixedpoint.graph.nodes import Node, constant

CASES = {
    "sum of squares": (lambda x: x.square().sum(), lambda a, b: a * a + b * b),
    "doubled": (lambda x: (x + x).midpoint().max(), lambda a, b: 4 * max(a, b) + 1),
    "wide limits": (lambda x: x.saturate(-3, 1 << 40).min(), lambda a, b: max(min(a, b), -3)),
    "long shift": (lambda x: x.floor_to(-40).sum(), lambda a, b: (a >> 40) + (b >> 40)),
    "low bits": (lambda x: x.low_bits(35).sum(), lambda a, b: a % 2**35 + b % 2**35),
    "shift by a value": (
        lambda x: x.shift_down(x.low_bits(6)).sum(),
        lambda a, b: (a >> a % 64) + (b >> b % 64),
    ),
    "wide table": (
        lambda x: x.low_bits(1).table(-1, [1 << 70, 5, 1 << 33], point=0).sum(),
        lambda a, b: [5, 1 << 33][a % 2] + [5, 1 << 33][b % 2],
    ),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("bits", [15, 16, 17, 29, 30, 31])
def test_values_at_the_ends_of_their_ranges(case, bits, monkeypatch):
    monkeypatch.setattr(golden, "_CELLS_AT_ONCE", 1)
    build, expected = CASES[case]
    root, low, high = Axis("sample"), -(1 << bits - 1), (1 << bits - 1) - 1
    taps = root.child("tap", [["a", "b"]])
    x = Node("history", taps, data=(0, 0, 0, 1), limits=(low, high) * 2)
    random = np.random.default_rng(bits)
    pool = [low, low + 1, -1, 0, high, *random.integers(low, high, 5)]
    windows = random.choice(pool, (300, 1, 2))
    codes, _ = golden.evaluate(Graph(build(x), constant(root, 0)), windows)
    assert codes[:, 0].tolist() == [expected(a, b) for a, b in windows[:, 0].tolist()]
