"""The netlist after synthesis gives the golden model's bits.

Yosys has models of the iCE40's block RAM and DSP. Its ECP5 ones are empty boxes.
"""

import dataclasses
import itertools
import re

import numpy as np
import pytest
from support import plain_bench
from support.samples.cores import fixed_model
from support.tools import needs

from fis_hw.devices.catalogue import device_named
from fis_hw.rtl.backends.hierarchy.stores import ReadPort, Store
from fis_hw.rtl.backends.render import render
from fis_hw.rtl.backends.verilog.view import rows_of
from fis_hw.rtl.netlist.netlist import Memory, Section, Signal
from fis_hw.rtl.options import CoreOptions
from fis_hw.rtl.sizing import sized_core
from fis_hw.synthesis.design import Design
from fis_hw.synthesis.flows import flow_for
from fis_hw.synthesis.measuring import NETLIST, map_to_cells
from fis_hw.synthesis.tools import YOSYS, Scratch, ToolError

# Registers that Yosys is tempted to pack twice.
CHAINS = """
module chains(input aclk, input [15:0] a, b, output reg [15:0] late, chained, summed, onward);
  reg [15:0] p, q, r, s;
  always @(posedge aclk) begin
    p <= a * b; late <= p;
    q <= a * a; chained <= q * b;
    r <= b * b; summed <= r + a * 16'd12345;
    s <= a * 16'd54321 + b; onward <= s * a;
  end
endmodule
"""
CHAINS_BENCH = """
module bench;
  reg aclk = 0; reg [15:0] a, b; wire [15:0] w, x, y, z;
  chains it(.aclk(aclk), .a(a), .b(b), .late(w), .chained(x), .summed(y), .onward(z));
  initial repeat (20) begin
    a = $random; b = $random; #1 aclk = 1; #1 aclk = 0; $display(a,, b,, w,, x,, y,, z);
  end
endmodule
"""


def gate_files(scratch):
    # Splitting the nets spares the simulator from rebuilding a bus at each change of a bit.
    script = f"read_json {NETLIST}; splitnets; opt_clean -purge; write_verilog -noattr gates.v"
    scratch.run(YOSYS, ["-p", f"{script}; write_file cells.v +/ice40/cells_sim.v"], doing="")
    # A chip's blocks hold zeros and ones where their models hold X, which a LUT would spread.
    gates, cells = scratch.path / "gates.v", scratch.path / "cells.v"
    gates.write_text(
        re.sub(r"256'[bh]\w+", lambda word: word[0].replace("x", "1"), gates.read_text())
    )
    cells.write_text(
        re.sub(r"(?<=[\],] )(RDATA_I|r[A-Z])(?=[,;])", r"\1 = 'h5a5a", cells.read_text())
    )
    (scratch.path / "options.v").write_text("`define NO_ICE40_DEFAULT_ASSIGNMENTS\n")
    return ("options.v", "cells.v", "gates.v")


def test_products_in_a_row_survive_packing_into_dsps(tmp_path):
    needs("icarus")
    scratch = Scratch(tmp_path)
    design = Design("chains", "verilog", {"chains.v": CHAINS.encode()})
    netlist = map_to_cells(design, flow_for(device_named("ice40-up5k")), scratch)
    assert netlist.count({"SB_MAC16": 1}) == CHAINS.count(" * ")
    (tmp_path / "bench.v").write_text(CHAINS_BENCH)
    plain_bench.run(tmp_path, "iverilog", "-s", "bench", *gate_files(scratch), "bench.v")
    rows = [line.split() for line in plain_bench.run(tmp_path, "vvp", "a.out").splitlines()]
    assert len(rows) == 20
    for before, now in itertools.pairwise(rows):
        old_a, old_b, a, b = map(int, before[:2] + now[:2])
        expected = [old_a * old_b, old_a**2 * b, old_b**2 + a * 12345, (old_a * 54321 + old_b) * a]
        assert now[2:] == [str(value % 2**16) for value in expected]


def test_logic_that_yosys_loses_is_an_error(tmp_path):
    # If this fails, Yosys has been mended, and the preparation may no longer be needed.
    flow = dataclasses.replace(flow_for(device_named("ice40-up5k")), preparation=())
    with pytest.raises(ToolError, match="conflict"):
        map_to_cells(Design("chains", "verilog", {"c.v": CHAINS.encode()}), flow, Scratch(tmp_path))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hdl", "cycles"), [("verilog", 1), ("vhdl", 4), ("verilog", 999), ("vhdl", 999)]
)
def test_netlist_matches_the_golden_model(tmp_path, monkeypatch, hdl, cycles):
    needs("icarus", "ghdl")
    device = device_named("ice40-up5k")
    core = sized_core(fixed_model(), "tide", CoreOptions(cycles=cycles, device=device))
    manifest = plain_bench.write_core(core, tmp_path / "core")
    sources = {name: (tmp_path / "core" / name).read_bytes() for name in getattr(manifest, hdl)}
    scratch = Scratch(tmp_path)
    netlist = map_to_cells(Design("tide", hdl, sources), flow_for(device), scratch)
    assert netlist.count({"SB_MAC16": 1}) > 0
    assert netlist.count({"SB_RAM40_4K.*": 1}) > 0

    gates = manifest.replace(verilog=gate_files(scratch), vhdl=())
    monkeypatch.setattr(plain_bench, "write_core", lambda *_: gates)
    plain_bench.check_against_golden(core, tmp_path, count=100 if cycles < 9 else 12)


def test_a_table_of_768_rows_takes_three_blocks_and_not_four(tmp_path):
    address = Signal("address", 0, 1023, Section("", ""), "", clocked=False)
    rows = tuple(np.random.default_rng(0).integers(1 << 16, size=768).tolist())
    memory = Memory("words", rows, 0, (1 << 16) - 1, address.section, "")
    memory.in_block = True
    data = Signal("data", 0, memory.high, address.section, "", clocked=True)
    store = Store(
        memory, {"address": address}, {"data": data}, [ReadPort("address", None, "data")], "rom"
    )
    text = render("core/verilog/store.v.j2", {"store": store, "rows_of": rows_of})
    design = Design("rom", "verilog", {"rom.v": text.encode()})
    netlist = map_to_cells(design, flow_for(device_named("ice40-up5k")), Scratch(tmp_path))
    assert netlist.count({"SB_RAM40_4K.*": 1}) == 3
