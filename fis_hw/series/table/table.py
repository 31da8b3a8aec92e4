"""What every source of data provides: named columns, of which some hold numbers."""

import unicodedata
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from fis_hw.errors import InputError
from fis_hw.series.cells.dates import Stamps
from fis_hw.series.cells.grid import check_size
from fis_hw.series.cells.kinds import Kind
from fis_hw.series.cells.number_column import CellError, Parsed
from fis_hw.series.cells.options import Choices
from fis_hw.support.arrays import Floats
from fis_hw.support.limits import MAX_MAGNITUDE
from fis_hw.support.progress import log
from fis_hw.support.text import counted, listed, printable

_COLUMNS_REMEMBERED = 8


class Table(ABC):
    """Rows in the order of the source. `source` names it in messages.

    `form` says what was decided about the source, and `index` holds the labels of a data frame's
    rows. `header` has "" where `names` has a made-up name.
    """

    index: "Table | None" = None
    unit = "row"

    def __init__(
        self, source: str, header: Sequence[str], rows: int, width: int, choices: Choices
    ) -> None:
        if not rows or not width:
            raise InputError(f"{source} holds no data.")
        check_size(source, rows, width, rows * width)
        self.source, self.rows, self.choices = source, rows, choices
        self.form: dict[str, str | int | None] = {}
        self.header = (*(name.strip() for name in header[:width]), *[""] * (width - len(header)))
        self.names = tuple(
            name or ("value" if width == 1 else f"column{position}")
            for position, name in enumerate(self.header, 1)
        )
        self._parsed: dict[int, Parsed] = {}

    @abstractmethod
    def kind(self, column: int) -> Kind:
        """What the column is meant to hold, though some cells may fail to."""

    @abstractmethod
    def stamps(self, column: int) -> Stamps:
        """The values of a column of times."""

    @abstractmethod
    def ends_empty(self, column: int) -> bool:
        """Whether its last cell is empty, as against marked as a gap."""

    @abstractmethod
    def _parse(self, column: int, rows: int) -> Parsed:
        """The column's first `rows` values."""

    def row_number(self, row: int) -> int:
        """The number by which a person finds the row."""
        return row

    def other_names(self, column: int) -> Iterable[str]:
        """What else a person may call the column."""
        return ()

    def is_numeric(self, column: int) -> bool:
        return self.kind(column) is Kind.NUMBER

    def called(self, name: str) -> list[int]:
        """The columns that best match a name: exactly, loosely, or by another of their names."""
        loose = self._by_name.get(_folded(name), [])
        exact = [column for column in loose if self.names[column] == name]
        return exact or loose or self._by_other_name.get(_folded(name), [])

    def places(self, rows: Iterable[int]) -> str:
        """Such as "line 12" or "lines 3, 4"."""
        numbers = [str(self.row_number(row)) for row in rows]
        return f"{self.unit}{'s' * (len(numbers) > 1)} {listed(numbers)}"

    def numbers(self, column: int) -> Floats:
        """The column's values, with NaN for gaps. Anything else in it is an error."""
        where = f"column {printable(self.names[column])}"
        try:
            parsed = self._remembered(column)
            for row in np.flatnonzero(np.abs(parsed.values) > MAX_MAGNITUDE)[:1]:
                cause = f"{parsed.values[row]:g} is past the limit of {MAX_MAGNITUDE:g}"
                raise CellError(
                    row, cause, "Correct it, or give it to --missing if it marks a gap."
                )
        except CellError as error:
            raise InputError(
                f"{self.source}, {self.places([error.row])}, {where}: {error.cause}.\n"
                + error.way_out
            ) from None
        for doubt in parsed.doubts:
            log.warning("%s, %s: %s", self.source, where, doubt)
        if parsed.spoilt:
            log.warning(
                "%s, %s: %s with a question mark or a spreadsheet error, read as missing: %s.",
                *(self.source, where, counted(len(parsed.spoilt), "cell")),
                self.places(parsed.spoilt),
            )
        return parsed.values

    def decimal_mark(self, column: int) -> str:
        return self._remembered(column).decimal

    def peek(self, column: int, rows: int | None = None) -> Floats | None:
        """The first `rows` of `numbers`, without its warnings, and None in place of its errors."""
        try:
            whole = rows is None or rows >= self.rows
            values = (self._remembered(column) if whole else self._parse(column, rows or 0)).values
        except CellError:
            return None
        return None if (np.abs(values) > MAX_MAGNITUDE).any() else values

    def _remembered(self, column: int) -> Parsed:
        if column not in self._parsed:
            if len(self._parsed) == _COLUMNS_REMEMBERED:
                self._parsed.clear()
            parsed = self._parse(column, self.rows)
            if markers := self.choices.markers.numbers(parsed.decimal):
                # A marker that was stored in single precision has other digits.
                with np.errstate(over="ignore"):
                    single = np.array(markers, np.float32)
                gaps = np.isin(parsed.values, [*markers, *single[np.isfinite(single)]])
                parsed.values = np.where(gaps, np.nan, parsed.values)
            self._parsed[column] = parsed
        return self._parsed[column]

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        return _lookup([name] for name in self.names)

    @cached_property
    def _by_other_name(self) -> dict[str, list[int]]:
        return _lookup(self.other_names(column) for column in range(len(self.names)))


def _lookup(names: Iterable[Iterable[str]]) -> dict[str, list[int]]:
    columns = defaultdict(list)
    for column, each in enumerate(names):
        for name in set(map(_folded, each)) - {""}:
            columns[name].append(column)
    return columns


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
