"""Measures a core with Yosys and nextpnr."""
