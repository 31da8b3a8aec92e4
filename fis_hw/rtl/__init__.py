"""Schedules a graph into a netlist, and prints that as Verilog and VHDL."""
