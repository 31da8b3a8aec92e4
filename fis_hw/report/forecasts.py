"""Plots of forecasts against the truth, and of the error by horizon."""

import numpy as np

from fis_hw.report.plots import COLOURS, GREY, HALF, INK, WIDE, Line, Plot
from fis_hw.report.scores import FORECASTERS, Scores
from fis_hw.series.text import counted, printable

SHADES = {"model": COLOURS[0], "persistence": GREY, "linear": COLOURS[1]}


def trace_plots(scores: Scores, target: str | None) -> list[Plot]:
    """Each forecast stands at the row that it is for, not at the row that it was made from."""
    plots = []
    for trace in scores.traces:
        horizon = scores.scores[trace.output].horizon
        rows = trace.first_row + np.arange(len(trace.truth), dtype=np.float64)
        title = printable(trace.output)
        if target is not None:
            when = f"forecast {counted(horizon, 'row')} earlier" if horizon else "in the same row"
            title += f": {printable(target)}, {'estimated ' * (not horizon)}{when}"
        source = "model" if scores.error_fixed is None else "bit-true model"
        lines = [
            Line("truth", rows, np.array(trace.truth, dtype=np.float64), INK),
            Line(source, rows, np.array(trace.forecast, dtype=np.float64), COLOURS[1], dashed=True),
        ]
        plots.append(Plot(title, lines, WIDE, "row of the data, from 0", counts=True))
    return plots


def horizon_plot(scores: Scores) -> Plot | None:
    horizons = np.array([score.horizon for score in scores.scores.values()], dtype=np.float64)
    if len(set(horizons)) < 2:
        return None
    lines = [
        Line(FORECASTERS[name], horizons, np.array(rmse), SHADES[name], dashed=name == "linear")
        for name, rmse in scores.rmse.items()
    ]
    return Plot("RMSE", lines, HALF, "horizon", counts=True, from_zero=True)
