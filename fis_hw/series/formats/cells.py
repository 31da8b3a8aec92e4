"""A table of text cells, from a text file or a worksheet."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from fis_hw.errors import InputError
from fis_hw.files.decoding import other_readings
from fis_hw.series.cells.dates import Stamps, read_stamps
from fis_hw.series.cells.digits import (
    evident_radix,
    known_words,
    parse_digits,
    suspected_radix,
    unstated_radix,
)
from fis_hw.series.cells.grid import Grid, spread
from fis_hw.series.cells.kinds import PREFIXED, Kind
from fis_hw.series.cells.lines import Offsets
from fis_hw.series.cells.number_column import (
    CellError,
    Parsed,
    Spelling,
    evident_mark,
    parse_column,
)
from fis_hw.series.cells.options import Choices
from fis_hw.series.cells.word import Coding, Word
from fis_hw.series.layout.body import Profile, find_body
from fis_hw.series.layout.cut import ends_cut
from fis_hw.series.layout.header import Header, find_header
from fis_hw.series.layout.rows import LABELLED, data_rows, table_width
from fis_hw.series.table.table import Table
from fis_hw.support.progress import log
from fis_hw.support.text import printable

_CELLS_JUDGED = 24
_CELLS_FOR_THE_RADIX = 2000
_ROWS_OF_SETTINGS = 40
_UNIT_IN_NAME = re.compile(r" ?[(\[][^(\[]*[)\]]$")


def found_table(
    source: str, grid: Grid, choices: Choices, form: Mapping[str, str], separator: str | None = None
) -> "CellTable":
    """The table in a grid whose layout no format states."""
    profile = Profile(grid, choices.markers)
    if not (body := find_body(grid, profile, choices.header)):
        cause = ": no row of numbers was found.\nSee --separator and --radix."
        if header_line := choices.header:
            cause = f" below line {header_line}.\nCheck --header."
        elif found := LABELLED.search(" ".join(grid.row(int(np.argmax(grid.widths))))):
            cause = (
                f': its numbers have labels, as in "{printable(found[0])}", but it is not read as '
                "a serial log.\nStart each line with a label or a time, and leave out --separator."
            )
        raise InputError(f"{source} holds no data{cause if grid.widths.any() else '.'}")
    header = find_header(source, grid, profile, body, choices.header, separator == ",")
    rows = data_rows(source, grid, profile, body, header)
    # People also type tables without a last line end, so the row stays.
    if separator is not None and ends_cut(grid, rows):
        log.warning("%s, line %d seems cut short, but is read.", source, grid.line(rows[-1]))
    width = table_width(source, grid, profile, rows, header)
    return CellTable(source, grid, header, rows, width, choices, form, separator)


class CellTable(Table):
    unit = "line"
    # The columns that a format says are text, whatever they look like, and what it calls that.
    texts: Mapping[int, str] = {}

    def __init__(
        self,
        source: str,
        grid: Grid,
        header: Header,
        rows: Offsets,
        width: int,
        choices: Choices,
        form: Mapping[str, str],
        separator: str | None = None,
    ) -> None:
        super().__init__(source, header.names, len(rows), width, choices)
        self._grid, self._other_headers, self._separator = grid, header.others, separator
        self.form = {**form, "header_line": None if header.row is None else grid.line(header.row)}
        self._take(rows)

    def _take(self, rows: Offsets) -> None:
        choices = self.choices
        self._rows, self._judged = rows, rows[spread(len(rows), _CELLS_JUDGED)]
        self._kinds: dict[int, Kind] = {}
        self._spelling = Spelling(
            choices.markers, choices.decimal, self._separator, cache(self._mark)
        )
        lines = {"first_line": self.row_number(0), "last_line": self.row_number(-1)}
        self.form = self.form | lines

    def _keep(self, rows: Offsets) -> None:
        self._take(self._rows[rows])

    def turned(self) -> "CellTable":
        cells = self._grid.row(self._rows[0])
        grid = Grid(self.source, "\n".join(cells), np.full(len(cells), self.row_number(0)))
        form = {key: value for key, value in self.form.items() if isinstance(value, str)}
        return CellTable(
            self.source,
            grid,
            Header(),
            np.arange(len(cells), dtype=np.int32),
            1,
            self.choices,
            form,
            self._separator,
        )

    def labels(self, column: int) -> Sequence[str]:
        return self._grid.cells(column, self._rows)

    def is_prefixed(self, column: int) -> bool:
        return any(map(PREFIXED.fullmatch, self._grid.column(column, self._judged)))

    def kind(self, column: int) -> Kind:
        if column in self.codings:
            return Kind.NUMBER
        if column not in self._kinds:
            markers = self.choices.markers
            kind = markers.usual_kind(self._grid.column(column, self._judged))
            if kind is Kind.GAP:
                kind = markers.usual_kind(set(self.labels(column)))
            self._kinds[column] = Kind.TEXT if self._holds_settings(column) else kind
        return self._kinds[column]

    def stamps(self, column: int) -> Stamps:
        return read_stamps(self.labels(column))

    def ends_empty(self, column: int) -> bool:
        return self._grid.column(column, self._rows[-1:]) == [""]

    def row_number(self, row: int) -> int:
        return self._grid.line(self._rows[row])

    def other_names(self, column: int) -> Iterator[str]:
        names = [cells[column] for cells in self._other_headers if column < len(cells)]
        for name in (self.header[column], *names, *self.aliases.get(column, ())):
            for reading in (name, *other_readings(name, str(self.form.get("encoding", "utf")))):
                yield reading
                yield _UNIT_IN_NAME.sub("", reading)

    def _parse(self, column: int, rows: int) -> Parsed:
        return parse_column(self.labels(column)[:rows], self._spelling)

    def _read(self, column: int, known: Word | None) -> Parsed:
        if column in self.texts:
            cause = f"the values are written as {self.texts[column]}"
            raise CellError(0, cause, "Export the signal in a radix such as hexadecimal.")
        coding, given = self.codings.get(column, Coding()), self.choices.radix
        sampled = spread(self.rows, _CELLS_FOR_THE_RADIX)
        cells = self._grid.column(column, self._rows[sampled])
        words = known_words(cells, self.choices.markers)
        if len(set(words)) < 3 and self.rows > len(cells) and "00" in "".join(words[:1]):
            # A signal that is nearly always at rest shows its digits in few rows.
            words += known_words(sorted(set(self.labels(column))), self.choices.markers)
        radix, doubts = coding.radix or evident_radix(words, coding.bits), []
        if given and radix and given != radix and (coding.radix or radix == 16):
            doubts.append(f"the file gives its radix as {radix}, so --radix {given} is ignored.")
        elif given in (2, 16) and 2 * sum("." in word or "," in word for word in words) > len(
            words
        ):
            doubts.append("--radix doesn't apply to fractions, and is ignored.")
        elif given:
            radix = given
        elif not radix:
            trained_on_hex = known.bits if known and known.radix == 16 else None
            if suspected := suspected_radix(words, coding.bits or trained_on_hex):
                raise unstated_radix(suspected, sampled[cells.index(words[0])], words[0])
        # A probe in decimals may have unknown bits too.
        if radix in (None, 10) and column in self.codings and self._has_unknown_bits(column):
            radix = 10
        elif radix == 10:
            radix = None
        if radix is None:
            parsed = super()._read(column, known)
        else:
            markers = self.choices.markers
            parsed = parse_digits(self.labels(column), coding._replace(radix=radix), markers)
            parsed = self._without_markers(parsed)
        return replace(parsed, doubts=doubts + parsed.doubts)

    def _has_unknown_bits(self, column: int) -> bool:
        whole = self.peek(column) is not None
        return not whole and any(cell and not cell.strip("xXzZuU") for cell in self.labels(column))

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
        return not any(self.labels(column)[_ROWS_OF_SETTINGS:])
