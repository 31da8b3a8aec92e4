"""Runs nextpnr, and reads its JSON report."""

import json
import re
from dataclasses import dataclass
from typing import Any

from fis_hw.sim.tools import Tool
from fis_hw.support.progress import log
from fis_hw.synthesis.flows import Flow
from fis_hw.synthesis.netlist import CellNetlist
from fis_hw.synthesis.results import CriticalPath
from fis_hw.synthesis.tools import Scratch, StuckError, ToolError

_INPUT = "to_place.json"
_REPORT = "report.json"
# The router logs a line for every 1,000 arcs. It ends with those that remain, then two times.
_ARCS_LEFT = re.compile(rb"^Info: +\d+ \|[ \d]+\|[ \d]+\| *(\d+)\|", re.MULTILINE)
_ARCS_A_LINE, _LINES_WITHOUT_PROGRESS = 1000, 100
_PLACER_ROUND = re.compile(rb"^Info: +at iteration #", re.MULTILINE)
# Past this share of the logic cells, the placer struggles to find room for the carry chains.
_CROWDED = 0.9
_SEEDS_TRIED = 5


@dataclass(frozen=True)
class Placed:
    """What nextpnr reports. `sites` gives how many of each kind are used and available. `failure`
    quotes nextpnr.
    """

    sites: dict[str, tuple[int, int]]
    fmax_mhz: float | None = None
    critical_path: CriticalPath | None = None
    failure: str | None = None
    seeds_skipped: int = 0


def place_and_route(
    netlist: CellNetlist, placer: Tool, flow: Flow, scratch: Scratch, *, clock: str, seed: int
) -> Placed:
    netlist.save(scratch.path / _INPUT)

    def report(doing: str, *flags: str) -> dict[str, Any]:
        files = ("--json", _INPUT, "--report", _REPORT)
        scratch.run(placer, [*flow.placer_flags, *files, *flags], doing=doing, watch=_progress)
        return dict(json.loads((scratch.path / _REPORT).read_bytes()))

    # Packing is quick and reports a full device. The placer would fail slowly, with no report.
    sites = _sites(report(f"Packing with {placer.name}", "--pack-only"))
    if any(used > available for used, available in sites.values()):
        return Placed(sites, failure="the device is full")
    used, available = sites.get(flow.sites["luts"], (0, 1))
    if used > _CROWDED * available:
        log.warning(
            "the core takes %s of %s LUTs (%.0f%%). So full a device is unlikely to route beside "
            "a design of yours, and even alone it may take many minutes, or fail. To stop, press "
            "Ctrl-C. Then generate it with more --cycles, or choose a larger --device.",
            *(f"{used:,}", f"{available:,}", 100 * used / available),
        )
    for tried in range(seed, seed + _SEEDS_TRIED):
        try:
            flags = ("--timing-allow-fail", *("--seed", str(tried)) * bool(tried))
            routed = report(f"Placing and routing with {placer.name}", *flags)
        except StuckError:
            continue
        except ToolError as error:
            if "ERROR" not in str(error):  # killed or crashed, which says nothing about the design
                raise
            return Placed(sites, failure=str(error), seeds_skipped=tried - seed)
        rates = [rate["achieved"] for name, rate in routed["fmax"].items() if clock in name]
        path = _critical_path(routed, netlist, clock)
        return Placed(_sites(routed), min(rates, default=None), path, seeds_skipped=tried - seed)
    raise ToolError(
        f"{placer.name}'s router loops with seeds {seed} to {tried}. Try --seed {tried + 1}."
    )


def _progress(logged: bytes) -> str | None:
    """None if the router loops: after some placements, two arcs rip each other up for ever."""
    if left := [int(arcs) for arcs in _ARCS_LEFT.findall(logged)]:
        recent = left[-_LINES_WITHOUT_PROGRESS:]
        if len(recent) == _LINES_WITHOUT_PROGRESS and len(set(recent)) == 1:
            return None
        return f"{left[-1]:,} of about {left[0] + _ARCS_A_LINE:,} arcs left to route"
    rounds = _PLACER_ROUND.findall(logged)
    return f"round {len(rounds)} of placing" if rounds else ""


def _sites(report: dict[str, Any]) -> dict[str, tuple[int, int]]:
    return {name: (use["used"], use["available"]) for name, use in report["utilization"].items()}


def _critical_path(report: dict[str, Any], netlist: CellNetlist, clock: str) -> CriticalPath | None:
    for path in report["critical_paths"]:
        if clock in path["from"] and clock in path["to"]:
            steps = [step for step in path["path"] if not step["type"].startswith("clk-skew")]
            routing = sum(step["delay"] for step in steps if step["type"] == "routing")
            return CriticalPath(
                start=netlist.signal_at(steps[0]["to"]["cell"]),
                end=netlist.signal_at(steps[-1]["to"]["cell"]),
                logic_ns=round(sum(step["delay"] for step in steps) - routing, 2),
                routing_ns=round(routing, 2),
            )
    return None
