"""Line plots as inline SVG. The page sets titles and legends, so no user's text is drawn here."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fis_hw.support.arrays import Floats

INK, GREY = "#22272e", "#7a838c"
COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#b8478f", "#c79100"),
    *("#56b4e9", "#6f4fb8", "#8c564b", "#7f9a00", "#555555"),
)
# In CSS pixels. A small plot fits a phone as it is.
WIDE, HALF, SMALL = (900, 220), (420, 280), (300, 160)

_STYLE = {
    "axes.edgecolor": GREY,
    "axes.formatter.limits": (-3, 5),
    "axes.labelcolor": INK,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 12,
    "grid.color": "#e6e9ec",
    "svg.fonttype": "none",
    "xtick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.color": GREY,
    "ytick.labelcolor": INK,
}
_FEW_POINTS = 16
_CONTOURS = 8


@dataclass(frozen=True)
class PlotLine:
    """A line of a plot. NaN is a gap. A line without a `name` is left out of the legend.

    With `upto`, it is a band from `y` up to that. `marks` draws only its points.
    """

    name: str
    x: Floats
    y: Floats
    colour: str
    dashed: bool = False
    upto: Floats | None = None
    marks: bool = False


@dataclass(frozen=True)
class Plot:
    """A line plot. `x_title` is our own text. `counts` puts the x ticks on whole numbers."""

    title: str
    lines: Sequence[PlotLine]
    size: tuple[int, int] = SMALL
    x_title: str = ""
    counts: bool = False
    from_zero: bool = False

    def draw(self, axes: Axes) -> None:
        for line in self.lines:
            if line.upto is not None:
                axes.fill_between(line.x, line.y, line.upto, color=line.colour, linewidth=0)
                continue
            if line.marks:
                axes.plot(
                    line.x, line.y, "o", color=line.colour, markersize=8, fillstyle="none", mew=2
                )
                continue
            known = np.pad(~np.isnan(line.y), 1)
            # A point between two gaps would be invisible.
            dots = known[1:-1] & (~(known[:-2] | known[2:]) | (len(line.y) <= _FEW_POINTS))
            axes.plot(
                line.x,
                line.y,
                "--" if line.dashed else "-",
                color=line.colour,
                linewidth=1.5,
                marker="o" if dots.any() else "",
                markevery=dots.tolist(),
                markersize=4,
            )
        axes.margins(x=0.02)
        axes.xaxis.set_major_locator(
            MaxNLocator(self.size[0] // 60, integer=self.counts, steps=[1, 2, 5, 10], min_n_ticks=1)
        )
        axes.yaxis.set_major_locator(MaxNLocator(self.size[1] // 35, steps=[1, 2, 5, 10]))
        axes.grid(axis="y")
        axes.set_xlabel(self.x_title)
        if self.counts:
            axes.ticklabel_format(axis="x", style="plain", useOffset=False)
        if self.from_zero:
            axes.set_ylim(0, 1.06 * (max(np.nanmax(line.y) for line in self.lines) or 1))

    def svg(self, key: str) -> Markup:
        """The same bytes each time. `key` keeps its ids apart from those of the page's others."""
        width, height = self.size
        with style.context(["default", _STYLE, {"svg.hashsalt": key}]):
            # One point to a pixel, and fixed margins: a layout engine would triple the time.
            figure = Figure(figsize=(width / 72, height / 72))
            left, bottom = 34 if self.size == SMALL else 56, 40 if self.x_title else 34
            box = (left, bottom, width - left - 16, height - bottom - 18)
            x, y, across, up = np.divide(box, self.size * 2)
            self.draw(figure.add_axes((x, y, across, up)))
            text = io.StringIO()
            figure.savefig(text, format="svg")
        body = text.getvalue().split("</metadata>")[1]
        body = re.sub(r'<g id="[^"]*"', "<g", body)
        body = re.sub(r"font-family: [^;\"]*;? ?", "", body)
        body = re.sub(r"\s+", " ", re.sub(r'\bd="[^"]*"', _shortened, body))
        return Markup(
            f'<svg viewBox="0 0 {width} {height}" role="img" aria-labelledby="{key}">'
        ) + (Markup(body.replace("> <", "><")))


@dataclass(frozen=True, kw_only=True)
class Contours(Plot):
    """A contour plot. `grid` is x, y and `z[y, x]`. Darker is higher."""

    grid: tuple[Floats, Floats, Floats]

    def draw(self, axes: Axes) -> None:
        shaded = axes.contourf(*self.grid, levels=_CONTOURS, cmap="Blues", alpha=0.7)
        if np.ptp(self.grid[2]):
            axes.clabel(axes.contour(shaded, colors=INK, linewidths=0.5), fontsize=10, fmt="%.4g")


def _shortened(path: re.Match[str]) -> str:
    """To a tenth of a pixel."""
    return re.sub(r"(\.\d)\d+", r"\1", path[0])
