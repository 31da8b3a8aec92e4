"""Checks the handshakes of both streams, and the timing that the manifest states."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from .vectors import Core

# A port's value: a number, or its bits as text when some are neither 0 nor 1.
Level = int | str


class Beat(NamedTuple):
    tdata: Level
    tuser: Level
    tlast: Level


class Edge(NamedTuple):
    """The ports just before a rising clock edge. `beat` is None unless m_axis_tvalid is high."""

    aresetn: Level
    s_axis_tvalid: Level
    s_axis_tready: Level
    m_axis_tvalid: Level
    m_axis_tready: Level
    beat: Beat | None


class StreamRules:
    """Follows the core from the start of one reset to the start of the next.

    `complain(kind, text)` is called for each broken rule.
    """

    def __init__(self, core: Core, complain: Callable[[str, str], None]) -> None:
        self.core = core
        self.complain = complain
        self.accepted = 0
        self.beats_taken = 0
        self.stuck = False
        self.clocks_without_transfer = 0
        self._clock = 0
        self._in_reset = False
        self._held: Beat | None = None
        self._output_stalled = False
        self._accepted_at: deque[int] = deque()
        self._offered_since: int | None = None
        self._waited = self._free_at = 0

    @property
    def turnaround(self) -> int:
        """Clocks within which a core that has work to do must show it."""
        return self.core.latency + self.core.cycles_per_sample + self.core.beats + 4

    def observe(self, edge: Edge) -> Beat | None:
        """Check one clock edge. Returns the beat of a forecast, if the edge takes one."""
        self._clock += 1
        if self._in_reset and edge.m_axis_tvalid != 0:
            self.complain(
                "reset",
                f"m_axis_tvalid is {edge.m_axis_tvalid} during reset or in the clock after it",
            )
        self._in_reset = not edge.aresetn
        if self._in_reset:
            return None
        if isinstance(edge.s_axis_tready, str) or isinstance(edge.m_axis_tvalid, str):
            self.stuck = True
            self.complain(
                "unknown",
                f"a handshake is neither 0 nor 1: s_axis_tready is {edge.s_axis_tready}, "
                f"and m_axis_tvalid is {edge.m_axis_tvalid}",
            )
            return None
        transfers = self.accepted + self.beats_taken
        taken = self._watch_output(edge)
        self._watch_input(edge)
        self._watch_progress(edge, moved=self.accepted + self.beats_taken > transfers)
        return taken

    @property
    def quiet_clocks(self) -> int:
        """How many more edges may pass with nothing moving, before that has any consequence."""
        return self.turnaround - self.clocks_without_transfer

    def repeat(self, edge: Edge, clocks: int) -> None:
        """The last edge, which moved nothing, came again. It broke no rule that it didn't then."""
        self._clock += clocks
        self._watch_progress(edge, moved=False, clocks=clocks)

    def _watch_output(self, edge: Edge) -> Beat | None:
        held, self._held = self._held, None
        if held is not None and edge.beat != held:
            change = "m_axis_tvalid fell" if edge.beat is None else "the output beat changed"
            self.complain("hold", f"{change} while m_axis_tready was low")
        sample, beat = divmod(self.beats_taken, self.core.beats)
        if edge.beat is None:
            if beat and not self._output_stalled:
                self.complain("gap", f"beat {beat} of sample {sample}'s forecast is late")
            return None
        if not self._accepted_at:
            self.stuck = True
            self.complain("extra", f"an extra beat came after the forecasts of {sample} samples")
            return None
        latency = self._clock - self._accepted_at[0]
        if not beat and not self._output_stalled and latency != self.core.latency:
            self.complain(
                "latency",
                f"the forecast of sample {sample} came after {latency} clocks, "
                f"and the manifest states a latency of {self.core.latency}",
            )
        if not edge.m_axis_tready:
            self._held, self._output_stalled = edge.beat, True
            return None
        self.beats_taken += 1
        if beat == self.core.beats - 1:
            self._accepted_at.popleft()
        return edge.beat

    def _watch_input(self, edge: Edge) -> None:
        if edge.s_axis_tready and not edge.s_axis_tvalid and self._clock < self._free_at:
            self.complain("rate", f"s_axis_tready rose too soon after sample {self.accepted - 1}")
        if not edge.s_axis_tvalid:
            self._offered_since = None
        elif edge.s_axis_tready:
            if self._offered_since is not None and not self._output_stalled:
                interval = self._clock - self._offered_since
                if interval != self.core.cycles_per_sample:
                    self.complain(
                        "rate",
                        f"sample {self.accepted} was accepted {interval} clocks after the one "
                        f"before, and the manifest states {self.core.cycles_per_sample}",
                    )
            self.accepted += 1
            self._free_at = self._clock + self.core.cycles_per_sample
            self._accepted_at.append(self._clock)
            self._offered_since = self._clock

    def _watch_progress(self, edge: Edge, *, moved: bool, clocks: int = 1) -> None:
        if moved:
            self._waited = self.clocks_without_transfer = 0
            return
        self.clocks_without_transfer += clocks
        if edge.beat is None and (self._accepted_at or edge.s_axis_tvalid):
            self._waited += clocks
        if self._waited > 2 * self.turnaround + 256:
            self.stuck = True
            awaited = (
                f"the forecast of sample {self.beats_taken // self.core.beats}"
                if self._accepted_at
                else f"s_axis_tready for sample {self.accepted}"
            )
            self.complain("hang", f"{awaited} did not come within {self._waited} clocks")
