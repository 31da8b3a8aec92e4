"""Notices numbers that are probably no measurements."""

import re

import numpy as np

from fis_hw.support.arrays import Floats

_USUAL_MARKER = re.compile(
    r"-?9{2,}(\.9+)?|-9\.9+|-(1|9|[12]00|1000+|888+|777+|127|32768)|32767|65535"
)
_FEWEST_LEVELS = 3


def suspected_marker(values: Floats) -> tuple[float, int] | None:
    """An extreme such as -999 that stands apart from all other values, and its count."""
    levels, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if len(levels) <= _FEWEST_LEVELS:
        return None
    for end, rest in ((0, levels[1:]), (-1, levels[:-1])):
        value, count = float(levels[end]), int(counts[end])
        apart = abs(value - float(rest[end])) / float(rest[-1] - rest[0])
        usual = bool(_USUAL_MARKER.fullmatch(f"{value:.7g}"))
        lone_negative = value < 0 <= rest[0] and apart > 3 / len(rest)
        if count > 1 and ((usual and (apart > 0.5 or lone_negative)) or apart > 5):
            return value, count
        if usual and apart > 5:
            return value, count
    return None


def ends_in_its_total(values: Floats) -> bool:
    """Whether the last value is the sum of the others, and far larger than any of them."""
    last, others = abs(float(values[-1])), np.nan_to_num(values[:-1])
    if not last > 2 * np.abs(others).max(initial=0):
        return False
    return abs(float(others.sum() - values[-1])) < 1e-6 * last
