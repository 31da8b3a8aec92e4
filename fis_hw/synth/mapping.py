"""From HDL to a netlist of the family's cells."""

from fis_hw.synth.design import Design
from fis_hw.synth.flows import Flow
from fis_hw.synth.netlist import CellNetlist
from fis_hw.synth.tools import GHDL, YOSYS, Scratch

NETLIST = "netlist.json"
_FROM_VHDL = "from_vhdl.v"


def map_to_cells(design: Design, flow: Flow, scratch: Scratch) -> CellNetlist:
    """Leaves the netlist in the scratch folder too, as NETLIST."""
    files = design.write(scratch.path)
    if design.hdl == "vhdl":
        arguments = ["--synth", "--std=08", "--out=verilog", *files, "-e", design.top]
        scratch.run(GHDL, arguments, doing="Reading the VHDL with GHDL", output=_FROM_VHDL)
        files = [_FROM_VHDL]
    script = [f"read_verilog {'-sv ' * name.endswith('.sv')}{name}" for name in files]
    script += [f"{flow.synthesis} -top {design.top}", f"write_json {NETLIST}"]
    scratch.run(YOSYS, ["-p", "; ".join(script)], doing="Synthesising with Yosys")
    return CellNetlist.load(scratch.path / NETLIST, design.top)
