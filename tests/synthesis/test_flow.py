"""The figures for small designs whose size can be counted on paper."""

import re

import pytest

from fis_hw.devices.catalogue import DEVICES, device_named
from fis_hw.synthesis.design import Design
from fis_hw.synthesis.fit import fit_problem
from fis_hw.synthesis.flows import flow_for
from fis_hw.synthesis.measuring import measure
from fis_hw.synthesis.netlist import CellNetlist
from fis_hw.synthesis.tools import Scratch

# 64 flip-flops round one product. The copies of the sign would cancel in a careless harness.
PRODUCT = b"""
module it(input aclk, input [15:0] s_axis_tdata, s_axil_wdata, output [33:0] s_axil_rdata);
  reg [15:0] left, right; reg [31:0] product;
  always @(posedge aclk) begin
    left <= s_axis_tdata; right <= s_axil_wdata; product <= left * right;
  end
  assign s_axil_rdata = {{2{product[31]}}, product};
endmodule
"""
# 32 kbit, which is two blocks of 18 kbit or one of 36.
MEMORY = b"""
module it(input aclk, write, input [10:0] to, from, input [15:0] data, output reg [15:0] word);
  (* no_rw_check *) reg [15:0] words [0:2047];
  always @(posedge aclk) begin if (write) words[to] <= data; word <= words[from]; end
endmodule
"""


def measured(source, device, folder, **options):
    design = Design("it", "verilog", {"it.v": source}, **options)
    return measure(design, device_named(device), Scratch(folder))


def test_ecp5_times_the_path_through_a_dsp(tmp_path):
    result = measured(PRODUCT, "ecp5-25k", tmp_path, cycles_per_sample=8)
    assert (result.flip_flops, result.dsps, result.block_rams) == (64, 1, 0)
    assert (result.routed, result.harness_cells) == (True, 0)
    log = (tmp_path / "nextpnr.log").read_text()
    assert result.luts == int(re.findall(r"TRELLIS_COMB: +(\d+)/", log)[-1])
    printed = float(re.findall(r"Max frequency for clock 'aclk': (\S+)", log)[-1])
    assert result.fmax_mhz == pytest.approx(printed, abs=0.011)
    assert result.samples_per_second == pytest.approx(result.fmax_mhz * 1e6 / 8)
    path = result.critical_path
    assert re.fullmatch(r"(left|right)\[\d+\]", path.start)
    assert re.fullmatch(r"product\[\d+\]", path.end)
    assert path.logic_ns > 3
    assert path.logic_ns + path.routing_ns == pytest.approx(1000 / result.fmax_mhz, abs=0.05)


def test_ice40_harness_keeps_every_port_and_the_untimed_dsp_is_declared(tmp_path):
    result = measured(PRODUCT, "ice40-up5k", tmp_path)
    assert (result.routed, result.dsps) == (True, 1)
    assert result.harness_cells == 32 + 11  # one for each input, and one for three outputs
    core = CellNetlist.load(tmp_path / "netlist.json", "it")
    assert result.flip_flops == core.count({"SB_DFF.*": 1}) + result.harness_cells
    whole = CellNetlist.load(tmp_path / "to_place.json", "it").module
    assert len(whole["ports"]) == 3
    xors = [cell for name, cell in whole["cells"].items() if name.startswith("harness_xor")]
    watched = [bit for cell in xors for (bit,) in cell["connections"].values()]
    assert all(watched.count(bit) == 1 for bit in core.module["ports"]["s_axil_rdata"]["bits"])
    # If this fails, nextpnr has learnt how long a product takes, and the note can go.
    assert result.critical_path.logic_ns < 3
    assert "doesn't time paths through this family's DSPs" in str(result)


def test_hx8k_has_no_dsps_and_builds_the_product_from_luts(tmp_path):
    result = measured(
        PRODUCT.replace(b"left * right", b"left * right[3:0]"), "ice40-hx8k", tmp_path
    )
    assert (result.routed, result.dsps) == (True, 0)
    assert result.luts > result.harness_cells + 16 * 4
    assert "doesn't time" not in str(result)


@pytest.mark.slow
def test_xilinx_is_counted_and_not_routed(tmp_path):
    result = measured(MEMORY, "xc7a35t", tmp_path)
    assert (result.fits, result.routed, result.block_rams) == (True, False, 2)
    assert (result.fmax_mhz, result.samples_per_second) == (None, None)
    assert "not routed" in str(result)


def test_every_device_has_a_flow():
    for device in DEVICES.values():
        assert device.family.name in flow_for(device).synthesis


def test_a_placer_that_gives_up_is_blamed_on_the_fullest_resource():
    used = {"luts": 5200, "flip_flops": 3000, "dsps": 7, "block_rams": 2}
    device = device_named("ice40-up5k")
    assert fit_problem(used, device, 5, None) is None
    problem = fit_problem(used, device, 5, "no legal placement")
    assert "98% of the LUTs" in problem
    assert "--cycles above 5" in problem
