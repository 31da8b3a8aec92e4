"""The netlist after synthesis gives the golden model's bits.

Yosys has models of the iCE40's block RAM and DSP. Its ECP5 ones are empty boxes.
"""

import plain_bench
import pytest
from sample_cores import fixed_model
from tools import needs

from fis_hw.rtl.core import Target, sized_core
from fis_hw.rtl.devices import device_named
from fis_hw.synth.design import Design
from fis_hw.synth.flows import flow_for
from fis_hw.synth.mapping import NETLIST, map_to_cells
from fis_hw.synth.tools import YOSYS, Scratch


@pytest.mark.parametrize(("hdl", "cycles"), [("verilog", 1), ("vhdl", 4)])
def test_netlist_matches_the_golden_model(tmp_path, monkeypatch, hdl, cycles):
    needs("icarus", "ghdl")
    device = device_named("ice40-up5k")
    core = sized_core(fixed_model(), "tide", Target(cycles, device))
    manifest = plain_bench.write_core(core, tmp_path / "core")
    sources = {name: (tmp_path / "core" / name).read_bytes() for name in getattr(manifest, hdl)}
    scratch = Scratch(tmp_path)
    netlist = map_to_cells(Design("tide", hdl, sources), flow_for(device), scratch)
    assert netlist.count({"SB_MAC16": 1}) > 0
    assert netlist.count({"SB_RAM40_4K.*": 1}) > 0

    # Splitting the nets spares the simulator from rebuilding a bus at each change of a bit.
    script = f"read_json {NETLIST}; splitnets; opt_clean -purge; write_verilog -noattr gates.v"
    scratch.run(YOSYS, ["-p", f"{script}; write_file cells.v +/ice40/cells_sim.v"], doing="")
    (tmp_path / "options.v").write_text("`define NO_ICE40_DEFAULT_ASSIGNMENTS\n")
    gates = manifest.replace(verilog=("options.v", "cells.v", "gates.v"), vhdl=())
    monkeypatch.setattr(plain_bench, "write_core", lambda *_: gates)
    plain_bench.check_against_golden(core, tmp_path, count=100)
