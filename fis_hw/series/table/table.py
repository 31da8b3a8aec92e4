"""What every source of data provides: named columns, of which some hold numbers."""

import copy
import unicodedata
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fis_hw.errors import InputError
from fis_hw.series.cells.dates import Stamps
from fis_hw.series.cells.grid import check_size
from fis_hw.series.cells.kinds import Kind
from fis_hw.series.cells.lines import Offsets
from fis_hw.series.cells.number_column import CellError, Parsed
from fis_hw.series.cells.options import Choices
from fis_hw.series.cells.signs import as_codes
from fis_hw.series.cells.word import Coding, Word
from fis_hw.series.table.suspects import overloads
from fis_hw.support.arrays import Bools, Floats
from fis_hw.support.limits import MAX_MAGNITUDE
from fis_hw.support.progress import log
from fis_hw.support.text import counted, listed, printable

# The name of the series whose rows have no label.
BLANK = "(blank)"
_COLUMNS_REMEMBERED = 8


@dataclass(frozen=True)
class Parts:
    """The rows of each series in a table. `cause` says how they show, after the table's name.

    They are `joinable` if they are stretches of one signal. `keys` are the columns of their labels.
    """

    cause: str
    rows: Mapping[str, Offsets]
    joinable: bool = False
    keys: Sequence[int] = ()


class Table(ABC):
    """Rows in the order of the source. `source` names it in messages.

    `form` says what was decided about the source, and `index` holds the labels of a data frame's
    rows. `header` has "" where `names` has a made-up name. `column` is the one that the user chose.

    Some formats state more: which columns are `measured`, the `codings` of those that hold codes,
    further names for columns in `aliases`, and the `parts` that are series of their own.
    """

    index: "Table | None" = None
    unit = "row"
    measured: Sequence[int] | None = None
    codings: Mapping[int, Coding] = {}
    aliases: Mapping[int, Sequence[str]] = {}
    # Positions that count something other than the columns, and the column at each.
    positions: Mapping[int, int] = {}
    parts: Parts | None = None
    # In a part of a long table, the columns of its label.
    keys: Sequence[int] = ()
    # Whether each column is a series with a length of its own.
    holds_variables = False
    # Whether all columns have the same rows, and the variable that then tells their time.
    shares_rows = True
    time_variable: int | None = None
    # Whether it is a serial log, in which a tag says whose each line is.
    is_log = False
    chooser = "--column"

    def __init__(
        self, source: str, header: Sequence[str], rows: int, width: int, choices: Choices
    ) -> None:
        if not rows or not width:
            raise InputError(f"{source} holds no data.")
        check_size(source, rows, width, 0 if self.holds_variables else rows * width)
        self.source, self.rows, self.choices = source, rows, choices
        self.column = choices.column
        self.form: dict[str, str | int | None] = {}
        self.header = (*(name.strip() for name in header[:width]), *[""] * (width - len(header)))
        self.names = tuple(
            name or ("value" if width == 1 else f"column{position}")
            for position, name in enumerate(self.header, 1)
        )
        self._parsed: dict[int, Parsed] = {}
        self._marks: dict[int, str] = {}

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

    @abstractmethod
    def labels(self, column: int) -> Sequence[str]:
        """The column's cells, as text."""

    @abstractmethod
    def turned(self) -> "Table":
        """The first row, as a column."""

    @abstractmethod
    def _keep(self, rows: Offsets) -> None:
        """Drop all other rows, without changing what a copy shares."""

    def of_rows(self, rows: Offsets, source: str) -> Self:
        part = copy.copy(self)
        part.source, part.rows, part.parts = source, len(rows), None
        part.index = self.index and self.index.of_rows(rows, source)
        part._parsed, part._marks = {}, {}
        part._keep(rows)
        return part

    def is_prefixed(self, column: int) -> bool:
        """Whether its numbers start with 0x or 0b."""
        return False

    def row_number(self, row: int) -> int:
        """The number by which a person finds the row."""
        return row

    def other_names(self, column: int) -> Iterable[str]:
        """What else a person may call the column."""
        return self.aliases.get(column, ())

    def is_numeric(self, column: int) -> bool:
        return self.kind(column) is Kind.NUMBER

    def called(self, name: str) -> list[int]:
        """The columns that best match a name: exactly, loosely, or by another of their names."""
        loose = self._by_name.get(folded(name), [])
        exact = [column for column in loose if self.names[column] == name]
        others = self._by_other_name.get(folded(name), [])
        # A bus's bits share its name.
        measured = [column for column in others if column in (self.measured or ())]
        return exact or loose or measured or others

    def places(self, rows: Iterable[int]) -> str:
        """Such as "line 12" or "lines 3, 4"."""
        numbers = [str(self.row_number(row)) for row in rows]
        return f"{self.unit}{'s' * (len(numbers) > 1)} {listed(numbers)}"

    def numbers(self, column: int, known: Word | None = None, *, is_first: bool = True) -> Parsed:
        """The column's values, with NaN for gaps. Anything else in it is an error.

        `known` is how the column was read for a model's training. --signed binds only the first.
        """
        where = f"column {printable(self.names[column])}"
        try:
            parsed = self._read(column, known)
            if len(overloaded := overloads(parsed.values)):
                doubt = (
                    f"an instrument's overload code, read as missing: {self.places(overloaded)}."
                )
                parsed = replace(
                    parsed, values=parsed.values.copy(), doubts=[*parsed.doubts, doubt]
                )
                parsed.values[overloaded] = np.nan
            for row in np.flatnonzero(_too_large(parsed.values))[:1]:
                cause = f"{parsed.values[row]:g} is past the limit of {MAX_MAGNITUDE:g}"
                raise CellError(
                    row, cause, "Correct it, or give it to --missing if it marks a gap."
                )
            parsed = as_codes(parsed, self.choices.signed, known, binding=is_first)
        except CellError as error:
            raise InputError(
                f"{self.source}, {self.places([error.row])}, {where}: {error.cause}.\n"
                + error.way_out
            ) from None
        for doubt in parsed.doubts:
            log.warning("%s, %s: %s", self.source, where, doubt)
        if parsed.spoilt:
            log.warning(
                "%s, %s: %s with a question mark, ∞ or a spreadsheet error, read as missing: %s.",
                *(self.source, where, counted(len(parsed.spoilt), "cell")),
                self.places(parsed.spoilt),
            )
        self._marks[column] = parsed.decimal
        return self._without_markers(parsed) if parsed.word else parsed

    def decimal_mark(self, column: int) -> str:
        """Of a column whose `numbers` were read."""
        return self._marks[column]

    def peek(self, column: int, rows: int | None = None) -> Floats | None:
        """The first `rows` of `numbers`, without its warnings, and None in place of its errors."""
        try:
            whole = rows is None or rows >= self.rows
            values = (self._remembered(column) if whole else self._parse(column, rows or 0)).values
        except CellError:
            return None
        return None if _too_large(values).any() else values

    def _read(self, column: int, known: Word | None) -> Parsed:
        """A column that was asked for. Unlike those that are peeked at, it may hold codes."""
        return replace(self._remembered(column), coding=self.codings.get(column))

    def _remembered(self, column: int) -> Parsed:
        if column not in self._parsed:
            if len(self._parsed) == _COLUMNS_REMEMBERED:
                self._parsed.clear()
            self._parsed[column] = self._without_markers(self._parse(column, self.rows))
        return self._parsed[column]

    def _without_markers(self, parsed: Parsed) -> Parsed:
        if not (markers := (parsed.markers or self.choices.markers).numbers(parsed.decimal)):
            return parsed
        # A marker that was stored in single precision has other digits.
        with np.errstate(over="ignore"):
            single = np.array(markers, np.float32)
        gaps = np.isin(parsed.values, [*markers, *single[np.isfinite(single)]])
        return replace(parsed, values=np.where(gaps, np.nan, parsed.values))

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        return _lookup([name] for name in self.names)

    @cached_property
    def _by_other_name(self) -> dict[str, list[int]]:
        return _lookup(self.other_names(column) for column in range(len(self.names)))


def _too_large(values: Floats) -> Bools:
    return (values > MAX_MAGNITUDE) | (values < -MAX_MAGNITUDE)


def _lookup(names: Iterable[Iterable[str]]) -> dict[str, list[int]]:
    columns = defaultdict(list)
    for column, each in enumerate(names):
        for name in set(map(folded, each)) - {""}:
            columns[name].append(column)
    return columns


def folded(name: str) -> str:
    """The name without regard to case or padding."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
