"""Runs one step's arithmetic once for each horizon, and feeds each forecast back as a sample."""

from collections.abc import Mapping

from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.rtl.netlist.expressions import Value, choose, is_constant, wrap
from fis_hw.rtl.netlist.netlist import Section, Signal
from fis_hw.rtl.schedule.lanes.datapath import Datapath
from fis_hw.rtl.schedule.routing import Origin, Route, Source
from fis_hw.rtl.schedule.sequencer import Sequencer

_SECTION = Section("recursion", "The history as each step sees it, forecasts included")


class Loop:
    """A recursion's loop. `inner` times one step, and `outer` a whole sample, which is a whole
    number of steps.

    The window has `fraction` more bits than the history.
    """

    def __init__(
        self,
        outer: Sequencer,
        inner: Sequencer,
        history: Mapping[tuple[int, int], Signal],
        fraction: int,
    ) -> None:
        self._outer, self._inner, self._history = outer, inner, history
        self._fraction = fraction
        outer.netlist.section = _SECTION
        self.window = {
            (column, lag): outer.netlist.state(
                f"window_lag{lag}",
                (sample.high + 1 << fraction) - 1,
                f"in 1/{1 << fraction} of an input code" if fraction else sample.note,
                low=sample.low << fraction,
                resets=False,
            )
            for (column, lag), sample in history.items()
        }

    def routes(self, step: Graph, datapath: Datapath) -> list[Route]:
        """Of the feedback, the forecast and its flag. All must arrive within a step's period."""
        assert step.feedback
        return [
            Route(
                self._inner,
                f"step_{node.name}",
                {0: datapath.origins[node][0]},
                node.note,
                point=node.point,
            )
            for node in (step.feedback, step.result, step.clipped)
        ]

    def close(self, routes: list[Route]) -> tuple[list[Origin], Origin]:
        """Wire the feedback. Returns where the forecasts and their flag appear."""
        outer, inner = self._outer, self._inner
        outer.netlist.section = _SECTION
        newer, result, clipped = (route.at(inner.period - 1) for route in routes)
        for tap, register in self.window.items():
            # The history's own driver, since it takes the sample on this same clock.
            arriving = self._history[tap].driver
            assert arriving
            older = wrap(newer, register.low, register.high)
            moved = choose(outer.at_end, arriving << self._fraction, older)
            newer = register.drive(moved, enable=inner.at_end)

        ends = range(inner.period - 1, outer.period, inner.period)
        source = Source(result, tuple(ends))
        results: list[Origin] = [result.low if is_constant(result) else (source, t) for t in ends]
        return results, clipped.low if is_constant(clipped) else self._any_step(clipped)

    def _any_step(self, clipped: Value) -> Origin:
        netlist, period = self._outer.netlist, self._outer.period
        earlier = netlist.state("clipped_earlier", 1, "in this sample's steps so far")
        earlier.drive(~self._outer.at_end & (earlier | clipped), enable=self._inner.at_end)
        anywhere = netlist.register("clipped_anywhere", earlier | clipped, "in any of its steps")
        return Source(anywhere, (period,)), period
