"""Gives each operation its hardware and its clock: on lanes, or on one engine."""
