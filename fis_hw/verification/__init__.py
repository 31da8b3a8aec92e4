"""Runs the simulators, and holds their results."""
