"""A router that never finishes is ended, and another seed is tried."""

import sys

import pytest
from fis_hw.sim.tools import Tool

from fis_hw.devices.catalogue import device_named
from fis_hw.synthesis import tools
from fis_hw.synthesis.flows import flow_for
from fis_hw.synthesis.netlist import CellNetlist
from fis_hw.synthesis.placing import place_and_route

# Its lines have the form of nextpnr 0.11's. With a good seed it is slow, but gets on.
PLACER = """
import json, sys, time
seed = int(sys.argv[-1]) if "--seed" in sys.argv else 0
if "--pack-only" not in sys.argv:
    for line in range(1, 300):
        left = 4568 if seed < GOOD else 4568 - line // 50
        print(f"Info: {line:7}000 |   785754        245 | 1000     0 | {left:9}|  0.13  101.87|")
    sys.stdout.flush()
    time.sleep(600 if seed < GOOD else 0.2)
cells = {"ICESTORM_LC": {"used": USED, "available": 7680}}
report = {"utilization": cells, "fmax": {"aclk": {"achieved": 100 + seed}}, "critical_paths": []}
json.dump(report, open("report.json", "w"))
"""


def placed(folder, monkeypatch, *, seed, first_good, used=100):
    monkeypatch.setattr(tools, "_SECONDS_BETWEEN_LOOKS", 0.02)
    text = PLACER.replace("GOOD", str(first_good)).replace("USED", str(used))
    (script := folder / "placer.py").write_text(text)
    monkeypatch.setattr(tools, "command_of", lambda _: [sys.executable, str(script)])
    placer, flow = Tool("nextpnr", "", str, str), flow_for(device_named("ice40-hx8k"))
    return place_and_route(
        CellNetlist({}, {}), placer, flow, tools.Scratch(folder), clock="aclk", seed=seed
    )


@pytest.mark.parametrize("seed, first_good", [(0, 0), (0, 2), (7, 8)])
def test_the_first_seed_that_routes_gives_the_figures(tmp_path, monkeypatch, seed, first_good):
    result = placed(tmp_path, monkeypatch, seed=seed, first_good=first_good)
    assert (result.fmax_mhz, result.seeds_skipped) == (100 + first_good, first_good - seed)


def test_it_gives_up_without_blaming_the_design(tmp_path, monkeypatch):
    with pytest.raises(tools.ToolError, match=r"seeds 3 to 7\. Try --seed 8"):
        placed(tmp_path, monkeypatch, seed=3, first_good=8)


@pytest.mark.parametrize("used, warns", [(6900, False), (7300, True)])
def test_a_crowded_device_is_named_before_placing(tmp_path, monkeypatch, caplog, used, warns):
    monkeypatch.setattr(tools, "_SECONDS_BETWEEN_LINES", 0)
    caplog.set_level("INFO", "fis_hw")
    placed(tmp_path, monkeypatch, seed=0, first_good=0, used=used)
    before, _, during = caplog.text.partition("Placing and routing")
    assert ("7,300 of 7,680 LUTs (95%)" in before) == ("unlikely to route" in before) == warns
    assert "4,563 of about 5,568 arcs left to route" in during
