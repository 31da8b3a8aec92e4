"""Expressions, registers, pipelines, multipliers and the size estimate."""
