"""From HDL to a netlist of the family's cells."""

from fis_hw.synthesis.design import Design
from fis_hw.synthesis.flows import Flow
from fis_hw.synthesis.ghdl import translate
from fis_hw.synthesis.netlist import CellNetlist
from fis_hw.synthesis.tools import YOSYS, Scratch

NETLIST = "netlist.json"
# After this warning Yosys drops one driver and all its logic, and the figures would flatter.
_LOST_LOGIC = "Driver-driver conflict"


def map_to_cells(design: Design, flow: Flow, scratch: Scratch) -> CellNetlist:
    """Leaves the netlist in the scratch folder too, as NETLIST."""
    files = design.write(scratch.path)
    if design.hdl == "vhdl":
        files = [translate(files, design.top, scratch)]
    script = [f"read_verilog {'-sv ' * name.endswith('.sv')}{name}" for name in files]
    if flow.preparation:
        script += [f"hierarchy -top {design.top}", *flow.preparation]
    script += [f"{flow.synthesis} -top {design.top}", f"write_json {NETLIST}"]
    scratch.run(
        YOSYS, ["-e", _LOST_LOGIC, "-p", "; ".join(script)], doing="Synthesising with Yosys"
    )
    return CellNetlist.load(scratch.path / NETLIST, design.top)
