"""Fills gaps."""

import numpy as np

from fis_hw.support.arrays import Floats


def interpolated(values: Floats) -> Floats:
    """Straight lines across the gaps of `values[row, column]`. Gaps at either end remain."""
    result, rows = values.copy(), np.arange(len(values))
    for column in result.T:
        gaps = np.isnan(column)
        if gaps.any() and not gaps.all():
            column[gaps] = np.interp(rows[gaps], rows[~gaps], column[~gaps], np.nan, np.nan)
    return result
