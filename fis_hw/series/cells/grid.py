"""Ragged rows of text cells, held as one string and the offsets into it."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fis_hw.errors import InputError
from fis_hw.series.cells.lines import Offsets, Texts, as_bytes, blocks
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
    """A table's cells. `text` has a line for each row, with `between` between its cells.

    `lines` number the rows for a person, if not from 1. `counts` are their cells, and `widths`
    their cells up to the last that isn't empty. `comments` flags the rows that had a comment sign.
    """

    def __init__(
        self,
        source: str,
        text: str,
        lines: NDArray[Any] | None = None,
        comments: Iterable[int] = (),
        between: str = BETWEEN,
    ) -> None:
        rows = text.count("\n") + 1
        cells = rows + text.count(between)
        check_size(source, rows, 0, cells)
        self._text, self._between = text, between
        self._starts = np.full(cells + 1, len(text) + 1, np.int32)
        self._first = np.empty(rows, np.int32)
        self._initials = np.empty(rows, np.uint8)
        self.counts: Offsets = np.empty(rows, np.int32)
        self.widths: Offsets = np.empty(rows, np.int32)
        row = cell = offset = 0
        for block in blocks(text):
            row, cell = self._index(block, row, cell, offset)
            offset += len(block) + 1
        check_size(source, 0, int(self.counts.max()), 0)
        self._lines = lines
        self.comments: Bools = np.zeros(rows, np.bool_)
        self.comments[list(comments)] = True

    def _index(self, block: str, row: int, cell: int, offset: int) -> tuple[int, int]:
        """Enter the rows of a block, and give the row and the cell that come next."""
        codes = as_bytes(f"\n{block}\n")
        parts = codes == ord(self._between)
        starts = np.flatnonzero(parts | (codes == ord("\n")))
        bounds = np.flatnonzero(codes[starts] == ord("\n"))
        first, rows = bounds[:-1], slice(row, row + len(bounds) - 1)
        filled = np.logical_or.reduceat((codes > ord(" ")) & ~parts, starts[:-1])
        places = np.arange(1, len(filled) + 1) * filled
        self._starts[cell : cell + len(filled)] = starts[:-1] + offset
        self._first[rows], self.counts[rows] = first + cell, np.diff(bounds)
        self._initials[rows] = codes[starts[first] + 1]
        self.widths[rows] = np.maximum(np.maximum.reduceat(places, first) - first, 0)
        return rows.stop, cell + len(filled)

    def line(self, row: int) -> int:
        return int(row + 1 if self._lines is None else self._lines[row])

    def rows_up_to(self, line: int) -> int:
        """How many rows start on that line or above it."""
        if self._lines is None:
            return min(line, len(self))
        return int(np.searchsorted(self._lines, min(line, self.line(len(self) - 1)), side="right"))

    def filled(self, top: int = 0) -> Offsets:
        """The rows from `top` on that are neither blank nor comments."""
        rows = np.arange(top, len(self), dtype=np.int32)
        return rows[(self.widths[top:] > 0) & ~self.comments[top:]]

    def __len__(self) -> int:
        return len(self.counts)

    def row(self, row: int, most: int = MAX_COLUMNS) -> list[str]:
        """The row's cells, without the empty ones at its end."""
        first, width = self._first[row], min(self.widths[row], most)
        text = self._text[self._starts[first] : self._starts[first + width] - 1] if width else ""
        return [cell.strip() for cell in text.split(self._between)] if width else []

    def column(self, column: int, rows: NDArray[Any]) -> list[str]:
        """The cells of one column. A row that stops short of it gives an empty cell."""
        present = self.counts[rows] > column
        cells = np.where(present, self._first[rows] + column, 0)
        starts = self._starts[cells]
        ends = np.where(present, self._starts[cells + 1] - 1, starts)
        text = self._text
        return [text[a:b].strip() for a, b in zip(starts.tolist(), ends.tolist(), strict=True)]

    def cells(self, column: int, rows: NDArray[Any]) -> Texts:
        """`column`, for more rows than should be cut out at once."""
        return Texts(partial(self.column, column), rows)

    def starts_with(self, rows: NDArray[Any], cells: Iterable[str]) -> Bools:
        """A quick sieve: false for the rows whose first cell can't be one of `cells`."""
        initials = np.zeros(256, np.bool_)
        initials[as_bytes(" " + "".join(cell[:1] or self._between for cell in cells))] = True
        return initials[self._initials][rows]


def spread(count: int, most: int) -> Ints:
    """Up to `most` of `count` positions, from the first to the last."""
    if count <= most:
        return np.arange(count)
    # Uneven steps, so that a pattern in the rows can't hide from them.
    inner = np.arange(most - 2) * 0.6180339887 % 1 * count
    return np.unique(np.concatenate([[0, count - 1], inner.astype(np.int64)]))
