"""The plot of forecast error against area."""

import io
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from fis_hw.reports.plots import COLOURS

# A shape for each method too, for a grey print.
_STYLES = tuple(zip(COLOURS, "os^DvP", strict=False))
_BASELINE_DASHES = ("--", ":", "-.")
# Errors beyond this multiple of the front's would squash the part that matters.
_WORST_SHOWN = 1.6


class Mark(NamedTuple):
    """A design. `area` is a share of the device, and `allowed` whether it meets the goal."""

    number: int
    method: str
    area: float
    error: float
    allowed: bool
    on_front: bool
    recommended: bool


def front_png(
    marks: Sequence[Mark], baselines: Mapping[str, float], *, target: str, device: str
) -> bytes:
    picture = io.BytesIO()
    with style.context("default"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = front_figure(marks, baselines, target=target, device=device)
        figure.savefig(picture, format="png", dpi=130, metadata={"Software": None})
    return picture.getvalue()


def front_figure(
    marks: Sequence[Mark], baselines: Mapping[str, float], *, target: str, device: str
) -> Figure:
    figure = Figure(figsize=(9, 5.2), layout="constrained")
    axes = figure.add_subplot(xscale="log")
    front = sorted((mark for mark in marks if mark.on_front), key=lambda mark: mark.area)
    top = _set_error_range(axes, marks, front or marks, baselines)
    _draw_designs(axes, marks)
    _draw_front(axes, front)
    for (name, error), dashes in zip(baselines.items(), _BASELINE_DASHES, strict=True):
        label = f"{name}: {error:#.4g}" + ", off the top" * (error > top)
        axes.axhline(error, color="0.35", linestyle=dashes, linewidth=1.2, label=label)

    hidden = sum(mark.error > top for mark in marks)
    note = f" ({hidden} of {len(marks)} designs lie off the top)" if hidden else ""
    axes.set_title(f"Forecast error against area{note}", loc="left")
    axes.set_xlabel(f"Estimated area: mean share of the LUTs, DSPs and block RAMs of the {device}")
    axes.set_ylabel(f"RMSE of {target} on the validation rows, bit-true", parse_math=False)
    low, high = axes.get_xlim()
    steps = (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 4, 5, 6, 8)
    axes.xaxis.set_major_locator(LogLocator(subs=steps))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlim(low / 1.1, high)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def _set_error_range(
    axes: Axes, marks: Sequence[Mark], needed: Sequence[Mark], baselines: Mapping[str, float]
) -> float:
    errors = [*(mark.error for mark in marks), *baselines.values()]
    worst = max(*(mark.error for mark in needed), min(baselines.values()))
    low, high = min(errors), max(error for error in errors if error <= _WORST_SHOWN * worst)
    margin = 0.08 * (high - low) or 0.01 * high or 1
    axes.set_ylim(max(low - margin, 0), high + margin)
    return high + margin


def _draw_designs(axes: Axes, marks: Sequence[Mark]) -> None:
    for index, method in enumerate(dict.fromkeys(mark.method for mark in marks)):
        colour, shape = _STYLES[index % len(_STYLES)]
        axes.plot([], [], shape, color=colour, label=method)
        own = sorted((m for m in marks if m.method == method), key=lambda mark: mark.on_front)
        axes.scatter(
            [mark.area for mark in own],
            [mark.error for mark in own],
            s=[48 if mark.on_front else 20 for mark in own],
            marker=shape,
            facecolors=[(colour, 1 if m.on_front else 0.5 * m.allowed) for m in own],
            edgecolors=["black" if mark.on_front else colour for mark in own],
            linewidths=0.7,
            zorder=3,
        )
    if not all(mark.allowed for mark in marks):
        axes.plot([], [], "o", color="0.35", fillstyle="none", label="too large or too slow")
    for mark in marks:
        if mark.recommended:
            ring: dict[str, Any] = {"markersize": 15, "fillstyle": "none", "color": "black"}
            axes.plot(mark.area, mark.error, "o", label=f"recommended: {mark.number}", **ring)


def _draw_front(axes: Axes, front: Sequence[Mark]) -> None:
    if not front:
        return
    areas, errors = [mark.area for mark in front], [mark.error for mark in front]
    axes.step(areas, errors, where="post", color="black", linewidth=1.2, label="front")
    for index, mark in enumerate(front):
        # Below and to the left, where no allowed design lies; at two angles, for close neighbours.
        axes.annotate(
            str(mark.number),
            (mark.area, mark.error),
            xytext=(-16, -6) if index % 2 else (-8, -18),
            textcoords="offset points",
            horizontalalignment="right",
            fontsize=9,
            arrowprops={"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 4},
        )
