"""What a schedule offers to the core around it."""

from collections.abc import Hashable, Sequence
from typing import Protocol

from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.rtl.axi.reloading import Reloader
from fis_hw.rtl.netlist.netlist import Netlist
from fis_hw.rtl.schedule.engine.listing import Listing
from fis_hw.rtl.schedule.history import History
from fis_hw.rtl.schedule.routing import Origin
from fis_hw.rtl.schedule.sequencer import Sequencer


class Schedule(Hashable, Protocol):
    """One way to share a graph's arithmetic over the clocks of a sample."""

    @property
    def graph(self) -> Graph: ...

    @property
    def period(self) -> int:
        """The clocks a sample."""

    @property
    def beats(self) -> int:
        """The clocks over which a sample's outputs leave."""

    @property
    def luts(self) -> float:
        """A rough size of the arithmetic, known before anything is built."""

    def listing(self) -> Listing | None:
        """The program for a person to read, if there is one."""

    def sequencers(self, netlist: Netlist) -> list[Sequencer]:
        """The first times a whole sample, and the last the arithmetic."""

    def build(
        self, sequencers: Sequence[Sequencer], history: History, reloader: Reloader | None
    ) -> tuple[Sequence[Origin], Origin]:
        """Add the arithmetic to the netlist. Returns where the outputs and their flag appear."""
