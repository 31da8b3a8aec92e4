"""The cocotb test: plays the vectors, under the scoreboard's eye."""

import faulthandler
import os
from pathlib import Path
from random import Random
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import First, RisingEdge, Timer

from .driver import drives
from .report import PROGRESS, RESULTS_VARIABLE, Report
from .scoreboard import CLOCK_NS, Scoreboard
from .stream_rules import Beat, Edge, Level
from .vectors import Core, Scenario, Vectors

FOLDER = Path(__file__).parents[1]
RESULTS = Path(os.environ.get(RESULTS_VARIABLE, ""))
INPUTS = ("aresetn", "s_axis_tvalid", "s_axis_tdata", "s_axis_tlast", "m_axis_tready")
OUTPUTS = ("s_axis_tready", "m_axis_tvalid", "m_axis_tdata", "m_axis_tuser", "m_axis_tlast")
RELOAD_INPUTS = tuple(
    f"s_axil_{name}"
    for name in [
        "awaddr",
        "awvalid",
        "wdata",
        "wstrb",
        "wvalid",
        "bready",
        "araddr",
        "arvalid",
        "rready",
    ]
)
PATIENCE_SECONDS = 60
_CLOCKS_PER_HEARTBEAT = 256
_SHORTEST_FREE_RUN = 4
_PROBES_PER_SCENARIO = 200


@cocotb.test()
async def core_matches_its_vectors(dut: Any) -> None:
    core = Core.load(FOLDER)
    report = Report(faults=_port_faults(dut, core))
    if not report.faults:
        report = await Bench(dut, Scoreboard(core, Vectors.load(FOLDER))).run()
    report.save(RESULTS)
    assert report.passed, "\n".join(report.faults)


def _port_faults(dut: Any, core: Core) -> list[str]:
    widths = dict.fromkeys(("aclk", *INPUTS, *OUTPUTS), 1)
    widths |= {"s_axis_tdata": core.s_axis_bits, "m_axis_tdata": core.m_axis_bits}
    widths["m_axis_tuser"] = 2
    faults = []
    for name, width in widths.items():
        if not hasattr(dut, name):
            faults.append(f"The core has no port {name}.")
        elif (found := len(getattr(dut, name))) != width:
            faults.append(f"{name} has {found} bits, and should have {width}.")
    return faults


def _level(signal: Any) -> Level:
    bits = str(signal.value)
    return bits if bits.strip("01") else int(bits, 2)


class Bench:
    def __init__(self, dut: Any, board: Scoreboard) -> None:
        self.dut = dut
        self.board = board
        self.random = Random(0)
        self.next_heartbeat = 0
        self.rising_edge = RisingEdge(dut.aclk)
        self.handshakes = [dut.s_axis_tready, dut.m_axis_tvalid]
        # aresetn, s_axis_tvalid and m_axis_tready, which are quicker to keep than to read.
        self.driven = 0, 0, 0
        self.payload = [dut.m_axis_tdata, dut.m_axis_tuser, dut.m_axis_tlast]

    async def run(self) -> Report:
        dut = self.dut
        self._heartbeat()
        for name in (*INPUTS, *(RELOAD_INPUTS if self.board.core.registers else ())):
            getattr(dut, name).value = 0
        # The first edge comes after one whole period, so edge n is at n periods.
        dut.aclk.value = 0
        await Timer(CLOCK_NS // 2, "ns")
        Clock(dut.aclk, CLOCK_NS, "ns", impl="gpi").start(start_high=False)
        for _ in range(2):
            await self._step()
        for scenario in self.board.scenarios():
            await self._reset(scenario.reset_clocks)
            await self._play(scenario)
        return self.board.report

    async def _reset(self, clocks: int) -> None:
        for name in INPUTS:
            getattr(self.dut, name).value = 0
        self.driven = 0, 0, 0
        for _ in range(clocks):
            await self._step()

    async def _play(self, scenario: Scenario) -> None:
        dut, rules = self.dut, self.board.rules
        probes = 0 if scenario.stalls == "none" else _PROBES_PER_SCENARIO
        edge = None
        for drive in drives(scenario, self.board):
            if (
                moved := (levels := (1, int(drive.s_axis_tvalid), int(drive.m_axis_tready)))
                != self.driven
            ):
                self.driven = levels
                dut.aresetn.value, dut.s_axis_tvalid.value, dut.m_axis_tready.value = levels
            if drive.sample:
                dut.s_axis_tdata.value, dut.s_axis_tlast.value = drive.sample
            if probes and edge and (edge.m_axis_tvalid or edge.s_axis_tready):
                probes -= 1
                await self._probe()
            elif edge and drive.steady and not moved and rules.clocks_without_transfer:
                await self._run_free(edge)
            edge = await self._step()

    async def _run_free(self, last: Edge) -> None:
        """Let the simulator run alone, until an output moves or the stream rules want a look."""
        clocks = min(self.board.rules.quiet_clocks, _CLOCKS_PER_HEARTBEAT)
        if clocks < _SHORTEST_FREE_RUN:
            return
        start = get_sim_time("ns")
        watched = self.handshakes + self.payload * bool(last.beat)
        # The last edge's own effects are still to come, so this sees them too.
        await First(*(each.value_change for each in watched), Timer(clocks * CLOCK_NS + 1, "ns"))
        self.board.repeat(last, int(get_sim_time("ns") - start) // CLOCK_NS)

    async def _step(self) -> Edge:
        await self.rising_edge
        aresetn, s_valid, m_ready = self.driven
        s_ready, m_valid = map(_level, self.handshakes)
        beat = Beat(*map(_level, self.payload)) if m_valid == 1 else None
        edge = Edge(aresetn, s_valid, s_ready, m_valid, m_ready, beat)
        self.board.observe(edge)
        if self.board.clock >= self.next_heartbeat:
            self._heartbeat()
        return edge

    async def _probe(self) -> None:
        """Disturb the inputs between two edges. An output that moves has no register before it."""
        await Timer(2, "ns")
        inputs = {name: getattr(self.dut, name) for name in INPUTS}
        driven = {name: _level(signal) for name, signal in inputs.items()}
        before = {name: _level(getattr(self.dut, name)) for name in OUTPUTS}
        for signal in inputs.values():
            signal.value = self.random.getrandbits(len(signal))
        await Timer(1, "ns")
        for name, level in before.items():
            if _level(getattr(self.dut, name)) != level:
                self.board.complain("path", f"{name} follows an input with no register between")
        if not driven["s_axis_tvalid"]:
            # With no sample on offer the rubbish stays, for the core to ignore.
            del driven["s_axis_tdata"], driven["s_axis_tlast"]
        for name, level in driven.items():
            inputs[name].value = level

    def _heartbeat(self) -> None:
        # A combinational loop stops simulated time, so only a timer outside Python can end it.
        faulthandler.dump_traceback_later(PATIENCE_SECONDS, exit=True)
        self.next_heartbeat = self.board.clock + _CLOCKS_PER_HEARTBEAT
        (RESULTS / PROGRESS).write_text(str(self.board.report.samples))
