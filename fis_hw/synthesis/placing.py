"""Runs nextpnr, and reads its JSON report."""

import json
from dataclasses import dataclass
from typing import Any

from fis_hw.sim.tools import Tool
from fis_hw.synthesis.flows import Flow
from fis_hw.synthesis.netlist import CellNetlist
from fis_hw.synthesis.results import CriticalPath
from fis_hw.synthesis.tools import Scratch, ToolError

_INPUT = "to_place.json"
_REPORT = "report.json"


@dataclass(frozen=True)
class Placed:
    """`sites` gives how many of each kind are used and available. `failure` quotes nextpnr."""

    sites: dict[str, tuple[int, int]]
    fmax_mhz: float | None = None
    critical_path: CriticalPath | None = None
    failure: str | None = None


def place_and_route(
    netlist: CellNetlist, placer: Tool, flow: Flow, scratch: Scratch, *, clock: str, seed: int
) -> Placed:
    netlist.save(scratch.path / _INPUT)

    def report(doing: str, *flags: str) -> dict[str, Any]:
        files = ("--json", _INPUT, "--report", _REPORT)
        scratch.run(placer, [*flow.placer_flags, *files, *flags], doing=doing)
        return dict(json.loads((scratch.path / _REPORT).read_bytes()))

    # Packing is quick and reports a full device. The placer would fail slowly, with no report.
    sites = _sites(report(f"Packing with {placer.name}", "--pack-only"))
    if any(used > available for used, available in sites.values()):
        return Placed(sites, failure="the device is full")
    try:
        flags = ("--timing-allow-fail", *("--seed", str(seed)) * bool(seed))
        routed = report(f"Placing and routing with {placer.name}", *flags)
    except ToolError as error:
        if "ERROR" not in str(error):  # killed or crashed, which says nothing about the design
            raise
        return Placed(sites, failure=str(error))
    rates = [rate["achieved"] for name, rate in routed["fmax"].items() if clock in name]
    return Placed(_sites(routed), min(rates, default=None), _critical_path(routed, netlist, clock))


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
