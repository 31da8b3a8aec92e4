"""Folding away Yosys's numbered wires never changes a width."""

from fis_hw.rtl.backends.verilog.printed import Printed


def folded(*lines):
    printed = Printed("".join(f"  {line}\n" for line in lines), lambda name: name)
    return {name: variable.source for name, variable in printed.statements("y")}


def test_a_sum_goes_into_an_assignment_that_keeps_its_low_bits():
    lines = r"wire [8:0] \$1 ;", "wire [7:0] y;", r"assign \$1  = a + b;", r"assign y = \$1 [7:0];"
    assert folded(*lines) == {"y": "a + b"}


def test_a_sum_keeps_its_wire_where_verilog_would_drop_its_carry():
    lines = r"wire [8:0] \$1 ;", "wire [7:0] y;", r"assign \$1  = a + b;"
    assert folded(*lines, r"assign y = \$1 [8:1];") == {"y_sum": "a + b", "y": "y_sum[8:1]"}
    assert folded(*lines, r"assign y = \$1  < c;") == {"y_sum": "a + b", "y": "y_sum < c"}


def test_a_comparison_nests_in_a_choice_unless_it_is_read_twice():
    lines = r"wire \$1 ;", "wire y;", r"assign \$1  = a < b;"
    assert folded(*lines, r"assign y = \$1  ? c : d;") == {"y": "(a < b) ? c : d"}
    assert folded(*lines, r"assign y = \$1  ? \$1  : d;")["y_logic"] == "a < b"
