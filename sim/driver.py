"""Decides, clock by clock, what a bench puts on the core's inputs."""

from collections.abc import Iterator
from typing import NamedTuple

from .scoreboard import Scoreboard
from .stalls import pauses
from .vectors import Scenario


class Drive(NamedTuple):
    """The inputs for the next edge. Without a `sample`, tdata and tlast stay as they are.

    If `steady`, they would stay the same for as long as the core does nothing.
    """

    s_axis_tvalid: bool
    m_axis_tready: bool
    sample: tuple[int, int] | None
    steady: bool


def drives(scenario: Scenario, board: Scoreboard) -> Iterator[Drive]:
    """Until the scenario is over. The scoreboard must see an edge after each."""
    rules, samples = board.rules, len(scenario.s_axis_tdata)
    offered = 0
    for source_pauses, sink_pauses in pauses(scenario, rules):
        sample = None
        if offered == rules.accepted < samples and not source_pauses:
            sample = scenario.s_axis_tdata[offered], scenario.s_axis_tlast[offered]
            offered += 1
        is_valid = offered > rules.accepted
        steady = scenario.stalls != "both" and (is_valid or offered == samples)
        yield Drive(is_valid, not sink_pauses, sample, steady)
        if board.scenario_over:
            return
