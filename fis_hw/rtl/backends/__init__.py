"""Verilog, VHDL and C."""
