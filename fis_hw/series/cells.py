"""A table of text cells: finds its header and turns its cells into numbers."""

import math
import re
from collections.abc import Sequence
from itertools import islice

import numpy as np

from fis_hw.arrays import Floats
from fis_hw.series.table import Table
from fis_hw.series.text import printable

_GAPS = frozenset({"", "na", "n/a", "nan", "null", "?"})
_TIME = re.compile(r"\s*\d{1,4}[-/.:]\d{1,2}")
_ISO_DATE = re.compile(r"\s*\d{4}-\d\d")
_CELLS_JUDGED = 200


def parse_number(cell: str) -> float | None:
    """The cell's value: NaN for a gap, and None for text."""
    try:
        # Python, unlike any spreadsheet, reads 1_2 as 12.
        return None if "_" in cell else float(cell)
    except ValueError:
        return math.nan if _is_gap(cell) else None


class CellTable(Table):
    """`columns[column][row]` with or without a header, and the line on which each row stands."""

    def __init__(self, source: str, columns: Sequence[Sequence[str]], lines: Sequence[int]) -> None:
        skipped = int(_has_header(columns))
        header = [cells[0] for cells in columns] if skipped else None
        self._columns = [cells[skipped:] for cells in columns]
        self._lines = lines[skipped:]
        super().__init__(source, header, len(self._lines), len(columns))

    def is_numeric(self, column: int) -> bool:
        return _mostly_numbers(_first_values(self._columns[column]))

    def runs_backwards(self) -> bool:
        return any(
            _ISO_DATE.match(cells[0]) and _ISO_DATE.match(cells[-1]) and cells[0] > cells[-1]
            for cells in self._columns[:1]
        )

    def _parse(self, column: int) -> Floats:
        cells = self._columns[column]
        values = [parse_number(cell) for cell in cells]
        if None in values:
            row = values.index(None)
            raise self._fault(row, column, f'"{printable(cells[row])}" is not a number')
        return np.array(values, dtype=np.float64)

    def _place(self, row: int) -> str:
        return f"line {self._lines[row]}"


def _is_gap(cell: str) -> bool:
    return cell.strip().lower() in _GAPS


def _first_values(cells: Sequence[str]) -> list[str]:
    return list(islice((cell for cell in cells if not _is_gap(cell)), _CELLS_JUDGED))


def _mostly_numbers(cells: Sequence[str]) -> bool:
    return bool(cells) and 2 * sum(parse_number(cell) is not None for cell in cells) >= len(cells)


def _has_header(columns: Sequence[Sequence[str]]) -> bool:
    """Whether the first row has only words, or a word above numbers or times."""
    first = [cells[0] for cells in columns]
    words = [parse_number(cell) is None for cell in first]
    # pandas heads its index with nothing, and unnamed columns with 0, 1, 2...
    if len(first) > 1 and first == ["", *map(str, range(len(first) - 1))]:
        return True
    for cells, is_word in zip(columns, words, strict=True):
        below = _first_values(cells[1 : 1 + 10 * _CELLS_JUDGED]) if is_word else []
        times = bool(below) and _TIME.match(below[0]) and not _TIME.match(cells[0])
        if times or _mostly_numbers(below):
            return True
    return bool(words) and all(words)
