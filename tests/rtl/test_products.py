"""Multipliers from adders, on every code."""

import pytest
from support.netlists import settled

from fis_hw.devices.catalogue import ECP5
from fis_hw.rtl.netlist.netlist import Netlist, Section
from fis_hw.rtl.netlist.pipeline import Pipeline, Timed
from fis_hw.rtl.netlist.products import Products


def multiplied(low, high, *, square):
    netlist = Netlist(Section("", ""))
    x, y = (netlist.state(name, high, "", low=low) for name in "xy")
    factors = Timed(x, 0), Timed(x if square else y, 0)
    return x, y, Products().multiply(Pipeline(netlist, "p", ECP5), *factors, in_dsp=False)


@pytest.mark.parametrize(
    "low, high", [(0, 1), (-1, 0), (-2, 1), (0, 7), (-4, 3), (0, 200), (-128, 127), (-200, 9)]
)
def test_a_square_is_exact_and_as_soon_as_a_product(low, high):
    x, _, square = multiplied(low, high, square=True)
    codes = range(low, high + 1)
    assert [settled(square.value, {x: code}) for code in codes] == [code**2 for code in codes]
    assert square.time == multiplied(low, high, square=False)[2].time


@pytest.mark.parametrize("low, high", [(0, 1), (0, 20), (-16, 15), (-5, 2)])
def test_a_product_is_exact(low, high):
    x, y, product = multiplied(low, high, square=False)
    pairs = [(a, b) for a in range(low, high + 1) for b in range(low, high + 1)]
    assert [settled(product.value, {x: a, y: b}) for a, b in pairs] == [a * b for a, b in pairs]
