"""Seeded patterns of stalls. Each yields, clock by clock, whether one side pauses."""

import itertools
from collections.abc import Iterator
from random import Random

from .stream_rules import StreamRules
from .vectors import Scenario


def pauses(scenario: Scenario, rules: StreamRules) -> Iterator[tuple[bool, bool]]:
    """Whether the source and the sink pause in each clock of the scenario."""
    random = Random(scenario.name)
    pace = rules.core.cycles_per_sample
    never = itertools.repeat(False)
    source, sink = {
        "none": (never, never),
        "input": (_bursts(random, pace), never),
        "both": (_bursts(random, pace), _bursts(random, pace)),
        "blocked": (never, _until_blocked(random, rules)),
    }[scenario.stalls]
    return zip(source, sink, strict=True)


def _below(random: Random, limit: int) -> int:
    # Only `random()` gives the same numbers in every version of Python.
    return int(random.random() * limit)


def _bursts(random: Random, pace: int) -> Iterator[bool]:
    """Stretches of flicker, of flow and of stall, each about as long as a few samples."""
    while True:
        share = (0.0, 0.0, 0.2, 0.5, 0.8, 1.0)[_below(random, 6)]
        for _ in range(1 + _below(random, 2 * pace + 14)):
            yield random.random() < share


def _until_blocked(random: Random, rules: StreamRules) -> Iterator[bool]:
    """Take nothing until the core is full and refuses samples, then take a little or a lot."""
    while True:
        while rules.clocks_without_transfer <= rules.turnaround:
            yield True
        waiting = rules.accepted * rules.core.beats - rules.beats_taken
        wanted = 1 + _below(random, 2 * waiting if random.random() < 0.7 else 3)
        goal = rules.beats_taken + wanted
        while rules.beats_taken < goal:
            yield False
