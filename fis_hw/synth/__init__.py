"""Yosys and nextpnr drivers."""
