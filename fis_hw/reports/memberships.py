"""Plots of a part's memberships."""

from collections.abc import Iterator

import numpy as np

from fis_hw.model.charts import MAX_CURVES, MOST_NAMED_CURVES, Chart
from fis_hw.model.model import Model
from fis_hw.model.part import Part
from fis_hw.model.wording import sample_name
from fis_hw.reports.plots import COLOURS, HALF, SMALL, Plot, PlotLine
from fis_hw.support.text import printable


def membership_plots(model: Model, part: Part) -> Iterator[Plot]:
    taps = ((model.columns[column].name, lag) for column, lag in part.taps)
    names = [printable(name) if model.maps_rows else sample_name(name, -lag) for name, lag in taps]
    outputs = model.by_part(model.outputs)[model.parts.index(part)]
    for chart in part.charts(model.columns, names):
        if not (chart.degrees or chart.over_time) and len(chart.curves) == len(outputs) > 1:
            named = zip(chart.curves, outputs, strict=True)
            chart = chart._replace(curves=[c._replace(name=printable(o.name)) for c, o in named])
        timed = chart.over_time
        size = HALF if timed else SMALL
        yield Plot(
            chart.title, _lines(chart), size, chart.x_title, counts=timed, from_zero=chart.degrees
        )


def _lines(chart: Chart) -> list[PlotLine]:
    """With more curves than colours, a legend would mislead."""
    curves = chart.curves
    if len(curves) <= MOST_NAMED_CURVES:
        return [PlotLine(c.name, c.x, c.y, COLOURS[c.number % len(COLOURS)]) for c in curves]
    picks = np.linspace(0, len(curves) - 1, min(len(curves), MAX_CURVES)).round().astype(int)
    return [PlotLine("", curves[i].x, curves[i].y, COLOURS[0]) for i in picks]
