"""Ragged rows of text cells, held as one string and the offsets into it."""

from collections.abc import Iterable

import numpy as np

from fis_hw.errors import InputError
from fis_hw.support.arrays import Bools, Ints
from fis_hw.support.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS

# ASCII's unit separator. A string for each cell would take ten times the file's size.
BETWEEN = "\x1f"


def check_size(source: str, rows: int, columns: int, cells: int) -> None:
    for count, limit, noun in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (cells, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(f"{source} is past the limit of {limit:,} {noun}.\nGive a part of it.")


def join_cells(cells: Iterable[str]) -> str:
    return BETWEEN.join(cells).replace("\n", " ")


class Grid:
    """`text` has a line for each row, with BETWEEN between its cells.

    `lines` number the rows for a person. `counts` are their cells, and `widths` their cells up to
    the last that isn't empty. `comments` flags the rows that had a comment sign.
    """

    def __init__(
        self, source: str, text: str, lines: Ints | None = None, comments: Iterable[int] = ()
    ) -> None:
        rows = text.count("\n") + 1
        check_size(source, rows, 0, rows + text.count(BETWEEN))
        self._text = text
        # One byte a character, so that offsets into the bytes are offsets into the text.
        codes = np.frombuffer(f"\n{text}\n".encode("ascii", "replace"), np.uint8)
        self._starts = np.flatnonzero((codes == ord(BETWEEN)) | (codes == ord("\n")))
        bounds = np.flatnonzero(codes[self._starts] == ord("\n"))
        self._first, self.counts = bounds[:-1], np.diff(bounds)
        self._initials = codes[self._starts[self._first] + 1]
        check_size(source, 0, int(self.counts.max()), 0)
        filled = np.logical_or.reduceat(codes > ord(" "), self._starts[:-1])
        places = np.arange(1, len(filled) + 1, dtype=np.int32) * filled
        self.widths: Ints = np.maximum(np.maximum.reduceat(places, self._first) - self._first, 0)
        self.lines: Ints = np.arange(1, rows + 1) if lines is None else lines
        self.comments: Bools = np.zeros(rows, np.bool_)
        self.comments[list(comments)] = True

    def __len__(self) -> int:
        return len(self.counts)

    def row(self, row: int, most: int = MAX_COLUMNS) -> list[str]:
        """The row's cells, without the empty ones at its end."""
        first, width = self._first[row], min(self.widths[row], most)
        text = self._text[self._starts[first] : self._starts[first + width] - 1] if width else ""
        return [cell.strip() for cell in text.split(BETWEEN)] if width else []

    def column(self, column: int, rows: Ints) -> list[str]:
        """The cells of one column. A row that stops short of it gives an empty cell."""
        present = self.counts[rows] > column
        cells = np.where(present, self._first[rows] + column, 0)
        starts = self._starts[cells]
        ends = np.where(present, self._starts[cells + 1] - 1, starts)
        text = self._text
        return [text[a:b].strip() for a, b in zip(starts.tolist(), ends.tolist(), strict=True)]

    def starts_with(self, rows: Ints, cells: Iterable[str]) -> Bools:
        """A quick sieve: false for the rows whose first cell can't be one of `cells`."""
        initials = "".join(cell[:1] or BETWEEN for cell in cells).encode("ascii", "replace")
        return np.isin(self._initials[rows], [*initials, ord(" ")])


def spread(count: int, most: int) -> Ints:
    """Up to `most` of `count` positions, from the first to the last."""
    if count <= most:
        return np.arange(count)
    # Uneven steps, so that a pattern in the rows can't hide from them.
    inner = np.arange(most - 2) * 0.6180339887 % 1 * count
    return np.unique(np.concatenate([[0, count - 1], inner.astype(np.int64)]))
