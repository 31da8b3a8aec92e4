"""Evenly spaced samples of one or more variables."""

from dataclasses import dataclass, replace

import numpy as np

from fis_hw.series.cells.word import Word
from fis_hw.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Series:
    """A time series. `values[row, column]`, oldest first, with NaN for gaps. Column 0 is the one to
    forecast.

    `filled[row, column]` marks the values that were interpolated, if any were. `targets` counts the
    columns, from the first, that `--targets` named. `words` has an entry for each column if any of
    them holds codes.
    """

    source: str
    names: tuple[str, ...]
    values: Floats
    filled: Bools | None = None
    targets: int = 0
    words: tuple[Word | None, ...] = ()

    def __len__(self) -> int:
        return len(self.values)

    @property
    def target(self) -> Floats:
        return self.measured(0)

    def word(self, column: int) -> Word | None:
        return self.words[column] if self.words else None

    def measured(self, column: int) -> Floats:
        """A filled value is no truth to score against: it is NaN."""
        if self.filled is None:
            return self.values[:, column]
        return np.where(self.filled[:, column], np.nan, self.values[:, column])

    def with_past(self, rows: int) -> "Series":
        """With no gaps, and with so many copies of the oldest row before it."""
        values = np.pad(interpolated(self.values, ends=None), ((rows, 0), (0, 0)), mode="edge")
        return Series(self.source, self.names, values, words=self.words)

    def head(self, rows: int) -> "Series":
        """The first rows, with nothing in them that came from a later one."""
        if self.filled is None:
            return replace(self, values=self.values[:rows])
        filled = self.filled[:rows]
        open_ended = np.logical_and.accumulate(filled[::-1], axis=0)[::-1]
        values = np.where(open_ended, np.nan, self.values[:rows])
        return replace(self, values=values, filled=filled & ~open_ended)

    def without_foresight(self, origins: Ints) -> Ints:
        """The origins whose newest row was measured. A filled one holds part of the future."""
        return origins if self.filled is None else origins[~self.filled[origins].any(axis=1)]


def interpolated(values: Floats, ends: float | None = np.nan) -> Floats:
    """Straight lines across the gaps of `values[row, column]`. Those at the ends take `ends`.

    With None they repeat the nearest value.
    """
    result, rows = values.copy(), np.arange(len(values))
    for column in result.T:
        gaps = np.isnan(column)
        if gaps.any() and not gaps.all():
            column[gaps] = np.interp(rows[gaps], rows[~gaps], column[~gaps], ends, ends)
    return result
