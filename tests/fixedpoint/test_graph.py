"""The graph against plain Python integers, one element at a time."""

from itertools import chain

import numpy as np
import pytest
from support.generators.graphs import random_fixed_model

from fis_hw.fixedpoint.graph import golden
from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.cost import cheapest_near, digit_count, signed_digits
from fis_hw.fixedpoint.graph.nodes import Graph, Node, TooWideError, constant
from fis_hw.fixedpoint.graph.tables import PLAIN_ENTRIES, lookup

SCALAR = {
    "add": lambda d, a, b: a + b,
    "subtract": lambda d, a, b: a - b,
    "multiply": lambda d, a, b: a * b,
    "square": lambda d, a: a**2,
    "minimum": lambda d, a, b: min(a, b),
    "maximum": lambda d, a, b: max(a, b),
    "less": lambda d, a, b: int(a < b),
    "select": lambda d, flag, a, b: a if flag else b,
    "magnitude": lambda d, a: abs(2 * a + 1) // 2,
    "midpoint": lambda d, a: 2 * a + 1,
    "shift": lambda d, a: a * 2 ** d[0] if d[0] >= 0 else a // 2 ** -d[0],
    "shift_down": lambda d, a, n: a // 2**n,
    "low_bits": lambda d, a: a % 2 ** d[0],
    "bit_length": lambda d, a: len(f"{a:b}") if a else 0,
    "saturate": lambda d, a: sorted([a, *d])[1],
    "table": lambda d, a: d[1 + a - d[0]],
    "divide": lambda d, n, divisor, ceiling: n // divisor,
}


def slow_values(graph, window):
    values = {}
    for node in graph.nodes:
        operands = [values[operand] for operand in node.operands]
        if node.op == "constant":
            values[node] = list(node.data)
        elif node.op == "history":
            values[node] = [
                window[c][k] for c, k in zip(node.data[::2], node.data[1::2], strict=True)
            ]
        elif node.op == "gather":
            values[node] = [list(chain(*operands))[i] for i in node.data]
        elif node.op in SCALAR:
            values[node] = [
                SCALAR[node.op](node.data, *each) for each in zip(*operands, strict=True)
            ]
        else:
            rest, combine = iter(operands[0]), {"sum": sum, "min": min, "max": max}[node.op]
            counts = node.operands[0].axis.counts
            values[node] = [combine([next(rest) for _ in range(n)]) for n in counts]
    return values


@pytest.mark.parametrize("seed", range(40))
def test_golden_model_and_ranges(seed):
    fixed, random = random_fixed_model(seed, steps=25), np.random.default_rng(seed)
    low, high = np.array([(port.low, port.high) for port in fixed.inputs]).T[..., None]
    windows = random.integers(low, high, (12, len(low), fixed.history), endpoint=True)
    windows[:6] = np.where(random.random(windows[:6].shape) < 0.5, low, high)
    for window, codes, clipped in zip(windows.tolist(), *fixed.golden(windows), strict=True):
        values = slow_values(fixed.graph, window)
        assert codes.tolist() == values[fixed.graph.result]
        assert clipped == values[fixed.graph.clipped][0]
        for node, elements in values.items():
            assert all(node.low <= elements) and all(elements <= node.high), node.op


def one_input(bits):
    axis = Axis("sample").child("x", [["x"]])
    return Node("history", axis, data=(0, 0), limits=(0, (1 << bits) - 1))


def evaluate(result, codes):
    graph = Graph(result, constant(result.axis.parent, 0))
    return golden.evaluate(graph, np.array(codes).reshape(-1, 1, 1))[0][:, 0]


def test_exact_past_64_bits():
    x, code = one_input(32), 2**32 - 5
    assert (
        evaluate((x.square().square() * x).floor_to(-70).low_bits(60), [code])
        == (code**5 >> 70) % 2**60
    )


def test_absurd_widths_are_refused():
    with pytest.raises(TooWideError):
        one_input(32).square().square().square()


def test_a_broken_promise_is_noticed():
    with pytest.raises(ValueError, match="leaves its declared range"):
        evaluate(one_input(4).at_least(3), [2])


@pytest.mark.parametrize("bits, point", [(6, 10), (10, 12), (11, 10), (16, 18)])
def test_tables_follow_their_function(bits, point):
    index, codes = one_input(bits).times_power_of_two(2 - bits), np.arange(1 << bits)
    table = lookup(index, np.sin, point=point)
    error = np.abs(evaluate(table, codes) - np.sin(codes * 2.0 ** (2 - bits)) * 2**point).max()
    assert error <= (0.5 if 1 << bits <= PLAIN_ENTRIES else 1.5)
    assert max(len(node.data) for node in Graph(table, table).nodes) <= PLAIN_ENTRIES + 1


def test_signed_digits_are_the_fewest():
    fewest = {0: 0}
    for count in range(1, 6):
        for value in list(fewest):
            for term in (sign << shift for sign in (1, -1) for shift in range(11)):
                fewest.setdefault(value + term, count)
    for value in range(-300, 301):
        digits = signed_digits(value)
        assert sum(sign << shift for sign, shift in digits) == value
        assert len(digits) == digit_count(value) == fewest[value]
        for slack in (0, 3, 20):
            near = cheapest_near(value + 0.25, slack)
            assert abs(near - value - 0.25) <= max(slack, 0.5)
            assert digit_count(near) <= digit_count(value)
