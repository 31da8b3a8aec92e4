"""Sums of products by constants share their adders."""

import numpy as np
import pytest
from support.netlists import settled

from fis_hw.devices.catalogue import ECP5
from fis_hw.devices.cost import digit_count
from fis_hw.rtl.netlist.matrices import Matrix
from fis_hw.rtl.netlist.netlist import Netlist, Section
from fis_hw.rtl.netlist.pipeline import Pipeline, Timed


@pytest.mark.parametrize("seed, rows, columns", [(0, 8, 8), (1, 1, 12), (2, 5, 1), (3, 2, 40)])
def test_the_sums_are_exact_in_fewer_adders(seed, rows, columns):
    random, netlist = np.random.default_rng(seed), Netlist(Section("", ""))
    weights = random.integers(-300, 300, (rows, columns))
    weights[0] = -np.abs(weights[0])
    variables = [netlist.state("x", 255, "", low=-256 * (i % 2)) for i in range(columns)]
    matrix = Matrix([dict(zip(variables, row, strict=True)) for row in weights.tolist()])
    pipeline = Pipeline(netlist, "sum", ECP5)
    sums = [matrix.row(pipeline, row, lambda x: Timed(x, 0)).value for row in range(rows)]
    corners = [
        [x.high if w > 0 else x.low for x, w in zip(variables, row, strict=True)] for row in weights
    ]
    for x in [*corners, *random.integers(0, 256, (5, columns)).tolist()]:
        inputs = dict(zip(variables, x, strict=True))
        assert [settled(total, inputs) for total in sums] == (weights @ x).tolist()
    adders = sum(not signal.line for signal in netlist.signals) - columns
    unshared = sum(map(digit_count, weights.ravel().tolist())) - rows
    assert adders <= unshared * (0.65 if weights.size > 50 else 0.95)
