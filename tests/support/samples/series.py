"""Seeded series whose dynamics are known."""

import numpy as np

from fis_hw.api.many.sources import find_series


def henon(rows, *, seed=0, noise=0.01):
    """Each value is a quadratic function of the two before it, seen through noise."""
    values = [0.1, 0.1]
    while len(values) < rows + 20:
        values.append(1 - 1.4 * values[-1] ** 2 + 0.3 * values[-2])
    return np.array(values[20:]) + np.random.default_rng(seed).normal(0, noise, rows)


def read_each(data, columns=None):
    """A series for each of `columns`, or for every measured column, as `--each column` reads."""
    found, _ = find_series(data, "column", None, None, {"column": columns})
    return [each.series for each in found if each.series]
