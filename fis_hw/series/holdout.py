"""Where the held-back rows begin."""

import math
from numbers import Real

from fis_hw.errors import InputError
from fis_hw.series.series import Series
from fis_hw.support.text import counted

# What run and explore hold back, unless told otherwise.
DEFAULT_HOLDOUT = 0.2


def held_back_rows(series: Series, holdout: float | None) -> int:
    """The number of rows at the end that a fraction below 1, or a count, stands for."""
    if holdout is None:
        return 0
    valid = isinstance(holdout, Real) and 0 <= holdout < math.inf
    if not valid or (holdout > 1 and holdout != int(holdout)):
        raise InputError(
            f"--holdout must be a fraction below 1 or a whole number of rows, not {holdout!r}."
        )
    rows = max(1, round(holdout * len(series))) if 0 < holdout < 1 else int(holdout)
    if rows >= len(series):
        raise InputError(
            f"--holdout {holdout:g} takes all of {series.source}, "
            f"which has {counted(len(series), 'row')}.\nHold back fewer."
        )
    return rows
