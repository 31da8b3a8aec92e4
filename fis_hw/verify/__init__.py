"""Stimuli, simulator drivers and comparison."""
