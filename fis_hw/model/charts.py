"""What a part offers to be drawn: its memberships, as curves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fis_hw.support.arrays import Floats

# A chart can tell this many curves apart, and shows this many at most.
MOST_NAMED_CURVES = 10
MAX_CURVES = 32
CHART_POINTS = 161


class Curve(NamedTuple):
    """One line of a chart. Those with the same `number` get the same colour in every chart."""

    name: str
    number: int
    x: Floats
    y: Floats


class Chart(NamedTuple):
    """A plot of memberships. `degrees` of membership start from zero. A chart `over_time` counts
    samples.
    """

    title: str
    curves: Sequence[Curve]
    x_title: str = ""
    degrees: bool = True
    over_time: bool = False


def points_across(low: float, high: float, corners: Sequence[float]) -> Floats:
    """Points over a range, and at each corner, so that no narrow peak is missed."""
    beside = np.array([-1e-4, 0, 1e-4]) * (high - low)
    near = np.add.outer(corners[: 4 * MAX_CURVES], beside).ravel()
    return np.unique(
        np.clip(np.concatenate([np.linspace(low, high, CHART_POINTS), near]), low, high)
    )
