import numpy as np
import pytest
from support.generators.graphs import random_fixed_model
from support.generators.models import random_model
from support.plain_bench import check_against_golden

import fis_hw
from fis_hw.devices.catalogue import DEVICES
from fis_hw.errors import InputError
from fis_hw.rtl.netlist.estimate import estimate
from fis_hw.rtl.netlist.expressions import Expression
from fis_hw.rtl.options import CoreOptions
from fis_hw.rtl.schedule.lanes.placement import Placement
from fis_hw.rtl.sizing import options, sized_core


@pytest.fixture(scope="module")
def fixed():
    model = random_model(8, rules=(4, 1, 7, 3, 5, 2), taps=(3, 2, 5, 1, 4, 3))
    return fis_hw.quantize(model, tolerance=0.01)


def multipliers(core):
    def count(a):
        return isinstance(a, Expression) and (a.op == "multiply") + sum(map(count, a.operands))

    return sum(count(signal.driver) for signal in core.netlist.signals)


@pytest.mark.slow
@pytest.mark.parametrize("device", ["ecp5-25k", "ice40-up5k", "ice40-hx8k"])
def test_more_cycles_never_cost_more_arithmetic(fixed, device):
    cores = [each.core() for each in options(fixed, "core", DEVICES[device], reloadable=False)]
    periods = [core.manifest.cycles_per_sample for core in cores]
    assert periods == sorted(set(periods)) and periods[0] == 1
    # One lane takes a clock for each input of each rule, and the engine several.
    terms = sum(part.rule_count * len(part.taps) for part in fixed.model.parts)
    assert terms in periods and periods[-1] > 3 * terms
    counts = [multipliers(core) for core in cores]
    assert counts == sorted(counts, reverse=True) and counts[0] <= DEVICES[device].dsps
    sizes = [estimate(core.netlist, DEVICES[device].family).luts for core in cores]
    assert sizes[-1] < sizes[0] / 8


@pytest.mark.slow
@pytest.mark.parametrize("cycles", [4, 9, 20, 50, 10**6])
def test_every_folding_gives_the_same_bits(fixed, cycles, tmp_path):
    core = sized_core(fixed, "core", CoreOptions(cycles=cycles))
    assert 1 < core.manifest.cycles_per_sample <= cycles
    check_against_golden(core, tmp_path, count=20)


def test_a_device_gets_the_fastest_folding_that_fits(fixed):
    small, large = (
        sized_core(fixed, "core", CoreOptions(device=DEVICES[name]))
        for name in ("ice40-up5k", "ecp5-85k")
    )
    assert large.manifest.cycles_per_sample == 1 < small.manifest.cycles_per_sample
    device = DEVICES["ice40-up5k"]
    assert estimate(small.netlist, device.family).fits(device, 0.8)
    faster = sized_core(
        fixed, "core", CoreOptions(cycles=small.manifest.cycles_per_sample - 1, device=device)
    )
    assert not estimate(faster.netlist, device.family).fits(device, 0.8)


def test_a_core_that_cannot_fit_gets_a_warning(fixed, tmp_path, caplog):
    fis_hw.generate(fixed, tmp_path, hdl="vhdl", cycles=1, device="ice40-up5k")
    assert "may not fit" in caplog.text and "--cycles" in caplog.text


@pytest.mark.parametrize("seed", range(10))
def test_each_element_has_one_place_within_the_period(seed):
    axes = {node.axis for node in random_fixed_model(seed, fan=9).graph.nodes}
    for cycles in np.random.default_rng(seed).integers(1, 200, 5).tolist():
        placement = Placement(cycles)
        for axis in axes:
            places = [place for lane in placement[axis].lanes for place in lane.elements.items()]
            assert sorted(element for _, element in places) == list(range(axis.size))
            assert max(step for step, _ in places) < cycles


@pytest.mark.parametrize(
    "options, cycles",
    [
        ({"rate": "1M", "clock": 12}, 12),
        ({"rate": 33.3e6, "clock": 33.3}, 1),
        ({"rate": "10k", "clock": 12, "cycles": 30}, 30),
    ],
)
def test_a_rate_and_a_clock_give_the_clocks_a_sample(fixed, options, cycles, tmp_path):
    asked = fis_hw.generate(fixed, tmp_path, hdl="vhdl", **options).manifest
    assert (
        asked.cycles_per_sample
        == sized_core(fixed, "c", CoreOptions(cycles=cycles)).manifest.cycles_per_sample
    )
    assert asked.cycles_per_sample <= cycles and asked.clock_mhz == options["clock"]


@pytest.mark.parametrize(
    "options, message",
    [
        ({"rate": "10k"}, "--clock 12"),
        ({"rate": "13M", "clock": 12}, "one sample a clock"),
        ({"rate": "fast", "clock": 12}, "48k"),
        ({"rate": 5, "clock": 12e6}, "in MHz"),
    ],
)
def test_a_rate_that_cannot_be_met_is_refused(fixed, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        fis_hw.generate(fixed, tmp_path, **options)
