"""Forecasts along a series, backtests and scores."""
