"""The graph against plain Python integers, one element at a time."""

import numpy as np
import pytest
from support.generators.graphs import random_fixed_model
from support.plain_bench import stimulus
from support.plain_graph import plain_stream

from fis_hw.devices.cost import cheapest_near, digit_count, signed_digits
from fis_hw.fixedpoint.graph import golden
from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.fixedpoint.graph.nodes import Node, TooWideError, constant
from fis_hw.fixedpoint.graph.tables import PLAIN_ENTRIES, lookup


@pytest.mark.parametrize("seed", range(60))
def test_golden_model_and_ranges(seed):
    fixed = random_fixed_model(seed, steps=25, fan=4, stateful=seed % 3 > 0)
    codes, last = stimulus(fixed, 20, seed)
    golden, stored = fixed.stream(codes, last), fixed.arithmetic
    for row, values in enumerate(plain_stream(stored, codes, last)):
        assert golden.codes[row].tolist() == values[stored.result]
        assert golden.clipped[row] == values[stored.clipped][0]
        for node, elements in zip(fixed.graphs.nodes, values, strict=True):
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
