"""Lowers the interval and the alarm."""
