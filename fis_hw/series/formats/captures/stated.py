"""A table whose names and rows its format states."""

import re
from typing import NamedTuple

import numpy as np

from fis_hw.errors import InputError
from fis_hw.series.cells.grid import Grid
from fis_hw.series.cells.kinds import Kind, Markers
from fis_hw.series.cells.lines import Offsets
from fis_hw.series.cells.options import Choices
from fis_hw.series.formats.cells import CellTable
from fis_hw.series.formats.delimited import split_cells
from fis_hw.series.formats.text import TextFile
from fis_hw.series.layout.cut import ends_cut, warn_of_cut
from fis_hw.series.layout.header import Header
from fis_hw.series.layout.rows import warn_of_rows
from fis_hw.support.options import SEPARATORS, name_of
from fis_hw.support.text import counted

_BUS = re.compile(r"\[([0-9]{1,5})(?::|\.\.)([0-9]{1,5})\]$")
_PATH = re.compile(r"[/|]")


class Sheet(NamedTuple):
    """A capture's cells, and the `top` row, which has its names."""

    file: TextFile
    grid: Grid
    separator: str
    top: int

    @classmethod
    def of(cls, file: TextFile, separator: str, offset: int, choices: Choices) -> "Sheet":
        """The names are on the line at `offset`."""
        line = file.line_at(offset)
        grid, separator = split_cells(file, separator, choices)
        return cls(file, grid, separator, grid.rows_up_to(line) - 1)

    @property
    def names(self) -> list[str]:
        return self.grid.row(self.top)

    def rows_below(self, row: int, clock: int = 0) -> Offsets:
        """Any that has no number or time in the `clock` column is left out, with a warning."""
        rows, kind = self.grid.filled(row + 1), Markers().kind
        cells = self.grid.cells(clock, rows)
        timed = (cell.isdigit() or kind(cell) in (Kind.NUMBER, Kind.TIME) for cell in cells)
        numbered = np.fromiter(timed, np.bool_)
        what = "left out, as no part of the table"
        warn_of_rows(self.file.source, self.grid, rows[~numbered].tolist(), what)
        return rows[numbered]

    def table(self, name: str, rows: Offsets, choices: Choices, optional: int = 0) -> CellTable:
        """The last `optional` columns may have no cells."""
        source, grid, width = self.file.source, self.grid, len(self.names)
        if ends_cut(grid, rows):
            warn_of_cut(source, grid.line(rows[-1]))
            rows = rows[:-1]
        for row in rows[grid.widths[rows] > width][:1]:
            raise InputError(
                f"{source}, line {grid.line(row)} has {counted(int(grid.widths[row]), 'cell')}, "
                f"but the table has {counted(width, 'column')}.\nCorrect it."
            )
        short = rows[grid.counts[rows] < width - optional].tolist()
        warn_of_rows(source, grid, short, "short of cells, so the last columns are read as missing")
        form = self.file.form(name) | {"separator": name_of(self.separator, SEPARATORS)}
        header = Header(self.top, self.names)
        return CellTable(source, grid, header, rows, width, choices, form, self.separator)


def bus_width(name: str) -> int | None:
    """Of adc[11:0] or adc[11..0]."""
    ends = _BUS.search(name)
    return abs(int(ends[1]) - int(ends[2])) + 1 if ends else None


def signal_name(name: str) -> str:
    """Without the modules that hold the signal."""
    return _PATH.split(name)[-1]
