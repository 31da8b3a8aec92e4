"""A table of text cells, from a text file or a worksheet."""

import re
from collections.abc import Iterator, Mapping
from functools import cache

from fis_hw.errors import InputError
from fis_hw.files.decoding import other_readings
from fis_hw.series.cells.dates import Stamps, read_stamps
from fis_hw.series.cells.grid import Grid, spread
from fis_hw.series.cells.kinds import Kind
from fis_hw.series.cells.number_column import Parsed, Spelling, evident_mark, parse_column
from fis_hw.series.cells.options import Choices
from fis_hw.series.layout.body import Profile, find_body
from fis_hw.series.layout.header import find_header
from fis_hw.series.layout.rows import data_rows, table_width
from fis_hw.series.table.table import Table

_CELLS_JUDGED = 24
_ROWS_OF_SETTINGS = 40
_UNIT_IN_NAME = re.compile(r" ?[(\[][^(\[]*[)\]]$")


class CellTable(Table):
    unit = "line"

    def __init__(
        self,
        source: str,
        grid: Grid,
        choices: Choices,
        form: Mapping[str, str],
        separator: str | None = None,
    ) -> None:
        profile = Profile(grid, choices.markers)
        if not (body := find_body(grid, profile, choices.header)):
            raise InputError(
                f"{source} holds no data"
                + (": no row of numbers was found.\nSee --separator." if grid.widths.any() else ".")
            )
        header = find_header(source, grid, profile, body, choices.header, separator == ",")
        self._grid, self._other_headers = grid, header.others
        self._rows = data_rows(source, grid, profile, body, header)
        width = table_width(source, grid, profile, self._rows, header)
        super().__init__(source, header.names, len(self._rows), width, choices)
        self._judged = self._rows[spread(self.rows, _CELLS_JUDGED)]
        self._kinds: dict[int, Kind] = {}
        self._spelling = Spelling(choices.markers, choices.decimal, separator, cache(self._mark))
        self.form = {
            **form,
            "header_line": None if header.row is None else int(grid.lines[header.row]),
            "first_line": self.row_number(0),
            "last_line": self.row_number(-1),
        }

    def kind(self, column: int) -> Kind:
        if column not in self._kinds:
            markers = self.choices.markers
            kind = markers.usual_kind(self._grid.column(column, self._judged))
            if kind is Kind.GAP:
                kind = markers.usual_kind(set(self._grid.column(column, self._rows)))
            self._kinds[column] = Kind.TEXT if self._holds_settings(column) else kind
        return self._kinds[column]

    def stamps(self, column: int) -> Stamps:
        return read_stamps(self._grid.column(column, self._rows))

    def ends_empty(self, column: int) -> bool:
        return self._grid.column(column, self._rows[-1:]) == [""]

    def row_number(self, row: int) -> int:
        return int(self._grid.lines[self._rows[row]])

    def other_names(self, column: int) -> Iterator[str]:
        names = [cells[column] for cells in self._other_headers if column < len(cells)]
        for name in (self.header[column], *names):
            for reading in (name, *other_readings(name, str(self.form.get("encoding", "utf")))):
                yield reading
                yield _UNIT_IN_NAME.sub("", reading)

    def _parse(self, column: int, rows: int) -> Parsed:
        return parse_column(self._grid.column(column, self._rows[:rows]), self._spelling)

    def _mark(self) -> str | None:
        """The decimal mark that the table's numbers show, if they all show the same."""
        numeric = filter(self.is_numeric, range(min(len(self.names), 64)))
        texts = ("\n".join(self._grid.column(column, self._judged)) for column in numeric)
        marks = set(map(evident_mark, texts)) - {None}
        return marks.pop() if len(marks) == 1 else None

    def _holds_settings(self, column: int) -> bool:
        """Whether it has a few values at the top, each with a label to its left."""
        if not column or not self.ends_empty(column) or not self.ends_empty(column - 1):
            return False
        top = self._rows[:_ROWS_OF_SETTINGS]
        labels, values = (self._grid.column(each, top) for each in (column - 1, column))
        kinds = [self.choices.markers.kind(a) for a, b in zip(labels, values, strict=True) if b]
        if set(kinds) != {Kind.TEXT} or len(set(labels) - {""}) < len(kinds):
            return False
        return not any(self._grid.column(column, self._rows[_ROWS_OF_SETTINGS:]))
