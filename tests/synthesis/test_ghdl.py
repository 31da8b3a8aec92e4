"""The Verilog that Yosys gets from GHDL means what the VHDL means, at the same cost."""

from support.plain_bench import run
from support.tools import needs

from fis_hw.devices.catalogue import device_named
from fis_hw.synthesis.design import Design
from fis_hw.synthesis.flows import flow_for
from fis_hw.synthesis.ghdl import translate
from fis_hw.synthesis.measuring import map_to_cells
from fis_hw.synthesis.tools import Scratch

VHDL = """
library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
entity sums is port (
  a, b : in signed(15 downto 0); u, v : in unsigned(15 downto 0);
  by_signed, by_unsigned, by_negative, by_positive, plain : out signed(31 downto 0);
  narrowed : out unsigned(26 downto 0);
  shifted : out signed(15 downto 0); wide : out signed(39 downto 0));
end;
architecture rtl of sums is begin
  by_signed <= a * b;
  by_unsigned <= a * signed(resize(u(14 downto 0), 16));
  by_negative <= a * to_signed(-12345, 16);
  by_positive <= b * to_signed(12345, 16);
  plain <= signed(u * v);
  narrowed <= resize(unsigned(b * signed(resize(v(11 downto 0), 13))), 27);
  shifted <= shift_right(a, to_integer(u(2 downto 0)));
  wide <= resize(a, 40) + 40x"7123456789";
end;
"""
BENCH = """
module bench;
  wire signed [31:0] p, q, r, s; wire [31:0] t; wire signed [15:0] h; wire signed [39:0] w;
  sums it(.a(-16'd30001), .b(-16'd777), .u(16'd20003), .v(16'd65001), .by_signed(p),
    .by_unsigned(q), .by_negative(r), .by_positive(s), .plain(t), .shifted(h), .wide(w));
  initial #1 $display(p,, q,, r,, s,, t,, h,, w);
endmodule
"""


def test_products_shifts_and_wide_constants_keep_their_values(tmp_path):
    needs("icarus", "ghdl")
    (tmp_path / "sums.vhd").write_text(VHDL)
    (tmp_path / "bench.v").write_text(BENCH)
    run(tmp_path, "iverilog", "bench.v", translate(["sums.vhd"], "sums", Scratch(tmp_path)))
    a, b, u, v = -30001, -777, 20003, 65001
    expected = [a * b, a * u, a * -12345, b * 12345, u * v, a >> u % 8, a + 0x7123456789]
    assert list(map(int, run(tmp_path, "vvp", "a.out").split())) == expected


def test_each_16_bit_product_takes_one_dsp(tmp_path):
    needs("ghdl")
    design = Design("sums", "vhdl", {"sums.vhd": VHDL.encode()})
    netlist = map_to_cells(design, flow_for(device_named("ice40-up5k")), Scratch(tmp_path))
    assert netlist.count({"SB_MAC16": 1}) == VHDL.count(" * ")
    # A new Yosys finds the signs by itself, but 0.23 takes 13 DSPs unless they are marked.
    assert (tmp_path / "from_vhdl.v").read_text().count(") * $signed(") == 5
