"""Cuts a series: into lag windows, and into training and held-back rows."""

import math
from numbers import Real

import numpy as np

from fis_hw.errors import InputError
from fis_hw.series.series import Series
from fis_hw.support.arrays import Floats, Ints
from fis_hw.support.text import counted


def complete_origins(values: Floats, history: int) -> Ints:
    """The rows of `values[row, column]` that end `history` rows without a gap."""
    gaps_before = np.concatenate([[0], np.cumsum(np.isnan(values).any(axis=1))])
    return np.flatnonzero(gaps_before[history:] == gaps_before[:-history]) + history - 1


def cut_windows(values: Floats, origins: Ints, history: int) -> Floats:
    """`windows[origin, column, lag]`, with lag 0 the newest sample."""
    return values[origins[:, None] - np.arange(history)].transpose(0, 2, 1)


def values_ahead(target: Floats, origins: Ints, horizon: int) -> Floats:
    """The value `horizon` rows after each origin: NaN in a gap or past the end."""
    rows = origins + horizon
    return np.where(rows < len(target), target[np.minimum(rows, len(target) - 1)], np.nan)


def latest_stretch(values: Floats, *, shortest: int, longest: int) -> Floats:
    """The end of the last gap-free run of `shortest` rows or more, or else of the longest run."""
    present = np.concatenate([[False], ~np.isnan(values).any(axis=1), [False]])
    starts, ends = np.flatnonzero(np.diff(present)).reshape(-1, 2).T
    lengths = ends - starts
    run = np.flatnonzero(lengths >= min(shortest, lengths.max()))[-1]
    return values[max(starts[run], ends[run] - longest) : ends[run]]


def held_back_rows(series: Series, holdout: float | None) -> int:
    """The number of rows at the end that a fraction below 1, or a count, stands for."""
    if holdout is None:
        return 0
    check_holdout(holdout)
    rows = max(1, round(holdout * len(series))) if 0 < holdout < 1 else int(holdout)
    if rows >= len(series):
        raise InputError(
            f"--holdout {holdout:g} takes all of {series.source}, "
            f"which has {counted(len(series), 'row')}.\nHold back fewer."
        )
    return rows


def check_holdout(holdout: float) -> None:
    valid = isinstance(holdout, Real) and 0 <= holdout < math.inf
    if not valid or (holdout > 1 and holdout != int(holdout)):
        raise InputError(
            f"--holdout must be a fraction below 1 or a whole number of rows, not {holdout!r}."
        )
