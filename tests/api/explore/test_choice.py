"""The front and the recommendation, on made-up points and a made-up router."""

from types import SimpleNamespace

import numpy as np
import pytest

from fis_hw.api.explore.choice import Choice
from fis_hw.api.explore.plan import checked_goal
from fis_hw.api.explore.points import Point, area_of, front_of
from fis_hw.devices.catalogue import device_named
from fis_hw.errors import CheckError
from fis_hw.rtl.netlist.estimate import Estimate


def point(number, rmse, luts, cycles=1, model=None):
    size = Estimate(luts, luts // 2, 0, 0)
    area = area_of(size, device_named("ice40-up5k"))
    return Point(number, "auto", 1, 0.01, cycles, rmse, area, size, model or str(number), None)


LINE = point(1, 1.0, 500)
FAST, FOLDED = point(2, 0.5, 4000, 1, "rules"), point(3, 0.5, 2000, 4, "rules")
HUGE = point(4, 0.1, 9000)
POINTS = [LINE, FAST, FOLDED, HUGE]


def chosen(points=POINTS, *, mhz=40, rate=None, clock=None, cycles=None, route=5):
    """`mhz` may differ by point. There, 0 doesn't fit and None breaks the tool."""

    def router(each):
        reached = mhz.get(each, 40) if isinstance(mhz, dict) else mhz
        if reached is None:
            raise CheckError("yosys ended with status 1:\n  ERROR: no\nThe logs are gone.")
        return SimpleNamespace(
            fits=bool(reached), fmax_mhz=reached or None, luts=9999, dsps=0, block_rams=0
        )

    choice = Choice(points, checked_goal("ice40-up5k", rate, clock, cycles, route))
    choice.measure(router)
    return choice


def test_the_front_equals_brute_force():
    random = np.random.default_rng(0)
    for _ in range(50):
        points = [point(n, *random.integers(1, 8, 2).tolist()) for n in range(20)]
        pairs = {(each.area, each.rmse) for each in points}
        unbeaten = [
            a for a in pairs if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in pairs)
        ]
        assert [(each.area, each.rmse) for each in front_of(points)] == sorted(unbeaten)


def test_area_counts_only_what_the_device_has():
    size = Estimate(luts=3840, flip_flops=1, dsps=0, block_rams=8)
    assert area_of(size, device_named("ice40-hx8k")) == (1 / 2 + 1 / 4) / 2


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        ({"rate": "1k"}, FOLDED),
        ({"rate": "10M"}, FOLDED),  # Only the routed clock allows it, not the assumed one.
        ({"rate": "10.1M"}, FAST),
        ({"rate": "35M"}, FAST),
        ({"rate": "5M", "mhz": 15}, FAST),  # The assumed clock would have allowed the folding.
        ({"rate": "35M", "mhz": {FAST: 30}}, LINE),
        ({"rate": "1k", "mhz": {FOLDED: 0}}, FAST),
        ({"rate": "1k", "mhz": {FOLDED: None}}, FAST),
        ({"rate": "1k", "mhz": {FOLDED: 0, FAST: 0}, "route": 2}, LINE),
        ({"rate": "1k", "cycles": 2}, FAST),
        ({"rate": "4M", "clock": 12}, FAST),
        ({"rate": "1k", "clock": 30, "mhz": {FAST: 25, FOLDED: 25}}, LINE),
    ],
)
def test_the_routed_clock_decides(goal, expected):
    choice = chosen(**goal)
    assert (choice.recommended, choice.problem, choice.assumed_mhz) == (expected, None, None)
    assert expected in choice.routed


def test_without_routing_the_clock_is_assumed_and_the_fit_needs_room():
    choice = chosen([*POINTS, point(5, 0.2, 5000)], rate="10M", route=0)
    assert (choice.recommended, choice.assumed_mhz, choice.routed) == (FAST, 24, {})


def test_a_negligible_gain_does_not_buy_a_larger_design():
    assert chosen([LINE, point(2, 0.995, 3000)], rate=1).recommended == LINE
    assert chosen([LINE, point(2, 0.98, 3000)], rate=1).recommended.number == 2


def test_no_route_is_spent_on_a_folding_that_its_models_clock_rules_out():
    foldings = [point(n, 1.0, 5000 - 100 * n, n, "one model") for n in (12, 22, 29, 31)]
    assert [each.cycles for each in chosen(foldings, mhz=55, rate="2M").routed] == [12, 22]


def test_routing_is_bounded_and_spread_over_the_front():
    choice = chosen([point(n, 10 - n, 100 * n) for n in range(1, 10)], route=3)
    assert [each.number for each in choice.routed] == [9, 1, 5]
    assert (choice.recommended, choice.problem) == (None, None)


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        ({"points": [HUGE]}, "no design fits the ice40-up5k. The smallest, point 4, takes 9,000"),
        ({"rate": 1, "mhz": 0}, "no design fits"),
        ({"rate": "50M"}, "gives 40,000,000 at the routed 40 MHz"),
        ({"rate": "50M", "route": 0}, "gives 24,000,000 at the assumed 24 MHz"),
        ({"rate": "13M", "clock": 12}, "gives 12,000,000 at the given 12 MHz"),
        ({"rate": 1, "clock": 48}, "no routed design reaches 48 MHz"),
        ({"rate": 1, "mhz": 0, "route": 1}, "Raise --route"),
    ],
)
def test_no_answer_has_its_reason(goal, words):
    choice = chosen(**goal)
    assert choice.recommended is None
    assert words in choice.problem


def test_a_recommendation_always_rests_on_a_route_and_its_absence_on_a_reason():
    random = np.random.default_rng(1)
    for _ in range(300):
        points = [
            point(n, 1 + n // 3, int(random.integers(100, 7000)), 1 + n % 3, str(n // 3 + 1))
            for n in range(12)
        ]
        mhz = {each: [None, 0, 20, 30, 40, 50][random.integers(6)] for each in points}
        rate, route = random.uniform(1e6, 55e6), int(random.integers(1, 6))
        choice = chosen(points, mhz=mhz, rate=rate, route=route)
        assert len(choice.routed) + len(choice.failed) <= route
        passed = [each for each in choice.routed if mhz[each] * 1e6 / each.cycles >= rate]
        assert bool(choice.problem) == (not passed) == (choice.recommended is None)
        assert not passed or choice.recommended.rmse == min(each.rmse for each in passed)
