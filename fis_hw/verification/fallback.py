"""Plays the vectors in Amaranth's own simulator, which needs nothing installed."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from amaranth.hdl import ClockDomain, Module
from amaranth.sim import Simulator, SimulatorContext

from fis_hw.sim.driver import drives
from fis_hw.sim.report import Report
from fis_hw.sim.scoreboard import CLOCK_NS, Scoreboard
from fis_hw.sim.stream_rules import Beat, Edge
from fis_hw.sim.vectors import Core, Scenario, Vectors
from fis_hw.support.progress import progress


def run_amaranth(component: Any, core: Core, vectors: Vectors, waves: Path | None) -> Report:
    board = Scoreboard(core, vectors)
    top = Module()
    top.domains.sync = domain = ClockDomain()
    top.submodules[core.top] = component
    simulator = Simulator(top)
    simulator.add_clock(CLOCK_NS * 1e-9, phase=CLOCK_NS * 1e-9)
    samples = vectors.forecast_count(core)
    with progress(f"Simulating {samples:,} samples in amaranth", samples) as advance:
        simulator.add_testbench(_Driver(component, domain, board, advance).run)
        with simulator.write_vcd(str(waves)) if waves else nullcontext():
            simulator.run()
    return board.report


@dataclass
class _Driver:
    core: Any
    domain: ClockDomain
    board: Scoreboard
    advance: Callable[[], None]

    async def run(self, context: SimulatorContext) -> None:
        for scenario in self.board.scenarios():
            context.set(self.domain.rst, 1)
            context.set(self.core.s_axis_tvalid, 0)
            context.set(self.core.m_axis_tready, 0)
            for _ in range(scenario.reset_clocks):
                await self._step(context)
            context.set(self.domain.rst, 0)
            await self._play(context, scenario)

    async def _play(self, context: SimulatorContext, scenario: Scenario) -> None:
        for drive in drives(scenario, self.board):
            context.set(self.core.s_axis_tvalid, drive.s_axis_tvalid)
            context.set(self.core.m_axis_tready, drive.m_axis_tready)
            if drive.sample:
                context.set(self.core.s_axis_tdata, drive.sample[0])
                context.set(self.core.s_axis_tlast, drive.sample[1])
            await self._step(context)

    async def _step(self, context: SimulatorContext) -> None:
        core, compared = self.core, self.board.report.samples
        s_valid, s_ready, m_valid, m_ready = (
            context.get(getattr(core, name)) for name in Edge._fields[1:-1]
        )
        payload = (core.m_axis_tdata, core.m_axis_tuser, core.m_axis_tlast)
        beat = Beat(*map(context.get, payload)) if m_valid else None
        edge = Edge(1 - context.get(self.domain.rst), s_valid, s_ready, m_valid, m_ready, beat)
        await context.tick()
        self.board.observe(edge)
        if self.board.report.samples > compared:
            self.advance()
