"""The one reader that serves every command: a source becomes a table, and a table a series."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import zip_longest
from typing import Unpack

import numpy as np

from fis_hw.errors import InputError
from fis_hw.series.cells.kinds import Kind
from fis_hw.series.cells.number_column import Parsed
from fis_hw.series.cells.options import Reading
from fis_hw.series.cells.word import Word
from fis_hw.series.formats.sources import Data, read_table
from fis_hw.series.series import Series, interpolated
from fis_hw.series.table.columns import (
    Columns,
    Wanted,
    chosen_columns,
    find_column,
    input_columns,
    model_columns,
    target_columns,
)
from fis_hw.series.table.long import find_parts, warn_if_interleaved
from fis_hw.series.table.suspects import ends_in_its_total, suspected_marker
from fis_hw.series.table.table import BLANK, Parts, Table, folded
from fis_hw.series.table.time_columns import find_clock
from fis_hw.series.table.timeline import runs_backwards
from fis_hw.series.table.units import check_unit
from fis_hw.support.arrays import Floats
from fis_hw.support.progress import log
from fis_hw.support.text import counted, listed, printable

__all__ = ["Data", "TimedTable", "read_like", "read_rows", "read_series", "read_table"]

# A shorter row is more likely one sample of several columns.
_SHORTEST_ROW = 8
_JOINED = "none"


def read_series(
    data: Data,
    *,
    exog: Columns | None = None,
    targets: Columns | None = None,
    expected: Sequence[str] = (),
    words: Sequence[Word | None] = (),
    **reading: Unpack[Reading],
) -> Series:
    """Read the series in `column` or those in `targets`, and after them those in `exog`.

    `expected` names the columns of a model, its target first. They are looked for by name, and
    then by order. `words` are those of its training data.
    """
    several = exog is not None or targets is not None or len(expected) > 1
    timed = TimedTable(read_table(data, **reading)).one_series(may_turn=not several)
    column = timed.table.column
    if expected:
        chosen = model_columns(timed.table, timed.time_columns, column, expected)
        return timed.series(chosen, words)
    if targets is not None:
        chosen, count = target_columns(timed.table, column, targets, exog)
        return replace(timed.series(chosen), targets=count)
    return timed.series(chosen_columns(timed.table, timed.time_columns, column, exog))


def read_like(series: Series, data: Data, reading: Reading) -> Series:
    """The same columns from other data, read in the same way."""
    return read_series(data, expected=series.names, words=series.words, **reading)


def read_rows(data: Data, names: Sequence[str], **reading: Unpack[Reading]) -> Series:
    """The inputs of a model without lags, by name or else by order.

    These rows are no time series: none is moved, dropped or filled.
    """
    for option in ("column", "order", "series"):
        if reading.get(option) is not None:
            raise InputError(
                f"--{option} is for a series, and this model maps rows.\nLeave it out."
            )
    table = read_table(data, **reading)
    if table.choices.interpolate:
        raise InputError("--gaps is for a series, and this model maps rows.\nLeave it out.")
    chosen = input_columns(table, names)
    values = _side_by_side(table, chosen, [table.numbers(column) for column in chosen])
    return Series(table.source, tuple(table.names[column] for column in chosen), values)


def _side_by_side(table: Table, chosen: Sequence[int], columns: Sequence[Parsed]) -> Floats:
    if len({len(parsed.values) for parsed in columns}) > 1:
        pairs = zip(chosen, columns, strict=True)
        lengths = listed([f"{table.names[c]} has {len(each.values):,}" for c, each in pairs])
        raise InputError(
            f"in {table.source}, the columns differ in their numbers of rows: {lengths}.\n"
            "Choose columns of one length."
        )
    return np.column_stack([parsed.values for parsed in columns])


class TimedTable:
    """A table and what tells its time. Any number of series can be taken from it."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._clock = clock = find_clock(table)
        self.time_columns = clock.columns if clock and clock.table is table else ()

    @cached_property
    def backwards(self) -> bool:
        return runs_backwards(self.table, self._clock)

    @cached_property
    def parts(self) -> Parts | None:
        """The series that the table holds in rows of their own, if there are several."""
        stated = self.table.parts
        if stated and not stated.joinable:
            return stated
        return find_parts(self.table, self._clock) or stated

    def parts_with(self, name: str) -> Parts | None:
        return self.parts or find_parts(self.table, self._clock, name)

    def part(self, name: str, parts: Parts) -> "TimedTable":
        source = f"{self.table.source} (series {printable(name)})"
        table = self.table.of_rows(parts.rows[name], source)
        table.keys = parts.keys
        return TimedTable(table)

    def one_series(self, *, may_turn: bool = False) -> "TimedTable":
        """The rows that --series picks. Without it, a table of several series is refused."""
        table, wanted = self.table, self.table.choices.series
        if wanted is not None:
            return self.picked(wanted)
        if may_turn and _is_one_row(table):
            return TimedTable(table.turned())
        return self._whole()

    def _whole(self) -> "TimedTable":
        if parts := self.parts:
            cause = f"{self.table.source} {parts.cause}: {listed(list(parts.rows))}."
            if not parts.joinable:
                raise InputError(
                    f"{cause}\nChoose one with --series, or train all with --each series. "
                    f"If the rows are one series, give --series {_JOINED}."
                )
            log.warning("%s They are read end to end; --series picks one.", cause)
        return self

    def picked(self, wanted: Wanted) -> "TimedTable":
        """The series of that name, or else at that position, counted from 1."""
        table, name = self.table, str(wanted).strip()
        is_label = name == _JOINED or (self.parts and name in self.parts.rows)
        if table.holds_variables and not is_label:
            column = find_column(table, wanted)
            if table.column is not None and find_column(table, table.column) != column:
                raise InputError("--series and --column both say what to forecast.\nGive one.")
            table.column = column + 1
            return self._whole()
        parts = self.parts_with(name)
        if parts is None:
            if name != _JOINED:
                log.warning("%s holds one series, so --series is ignored.", table.source)
            return self
        if (found := _series_called(table, name, parts)) is not None:
            return self.part(found, parts)
        if name == _JOINED:
            return self
        names = list(parts.rows)
        if whole := [each for each in names if set(_loosely(name)) < set(_loosely(each))]:
            cause = f"{printable(name)} is only a part of a series' name"
            raise InputError(f"in {table.source}, {cause}.\nGive --series one of: {listed(whole)}.")
        raise InputError(
            f"{table.source} has no series {printable(name)}.\nIt has: {listed(names)}."
        )

    def series(self, chosen: Sequence[int], known: Sequence[Word | None] = ()) -> Series:
        """`known` says how the same columns were read for a model's training."""
        table = self.table
        columns = [
            self._numbers(*pair, pair[0] == chosen[0]) for pair in zip_longest(chosen, known)
        ]
        warn_if_interleaved(table, self._clock, chosen)
        backwards = self.backwards
        values = _side_by_side(table, chosen, columns)
        values = self._to_last_value(values[::-1].copy() if backwards else values, chosen)
        words = tuple(parsed.word for parsed in columns)
        names = tuple(table.names[column] for column in chosen)
        series = Series(table.source, names, values, words=words if any(words) else ())
        if not table.choices.interpolate:
            return series
        whole = interpolated(values)
        filled = np.isnan(values) & ~np.isnan(whole)
        if filled.any():
            log.info("Filled %s in %s.", counted(int(filled.sum()), "missing value"), table.source)
        return replace(series, values=whole, filled=filled if filled.any() else None)

    def _numbers(self, column: int, known: Word | None, is_first: bool) -> Parsed:
        table = self.table
        subject = f"column {printable(table.names[column])} of {table.source}"
        check_unit(table, column)
        parsed = table.numbers(column, known, is_first=is_first)
        values = parsed.values
        if np.isnan(values).all():
            raise InputError(f"{subject} is empty.\nChoose another column, or check --missing.")
        if suspect := suspected_marker(values):
            log.warning(
                "%s holds %.7g in %s, far from its other values. "
                "If that marks a gap, give --missing %.7g.",
                *(subject, suspect[0], counted(suspect[1], "row"), suspect[0]),
            )
        if ends_in_its_total(values):
            log.warning(
                "%s ends in the sum of its other values. Remove it if it is a total.", subject
            )
        return parsed

    @cached_property
    def _numeric_count(self) -> int:
        kinds = (
            self.table.kind(c) for c in range(len(self.table.names)) if c not in self.time_columns
        )
        return sum(kind is Kind.NUMBER for kind in kinds)

    def _to_last_value(self, values: Floats, chosen: Sequence[int]) -> Floats:
        """Among series of different lengths, the empty cells below a short one are no gaps."""
        table = self.table
        rows = len(values) - int(np.argmin(np.isnan(values[::-1]).all(axis=1)))
        if rows == len(values) or self.backwards or not all(map(table.ends_empty, chosen)):
            return values
        if self._numeric_count <= len(chosen):
            return values
        log.warning(
            "%s ends with %s in %s. The series stops at its last value.",
            printable(table.names[chosen[0]]),
            counted(len(values) - rows, "empty cell"),
            table.source,
        )
        return values[:rows]


def _series_called(table: Table, name: str, parts: Parts) -> str | None:
    """The label that matches exactly, loosely or by position. Warns of any that is much like it."""
    names = list(parts.rows)
    alike = [each for each in names if _loosely(each) == _loosely(name)]
    if name in parts.rows or len(alike) == 1:
        found = name if name in parts.rows else alike[0]
    elif name in map(str, range(1, len(names) + 1)) and not any(map(str.isdigit, names)):
        found = names[int(name) - 1]
        if name not in re.findall(r"\d+", found) and name in re.findall(r"\d+", " ".join(names)):
            log.warning("--series %s is a position, and picks %s.", name, printable(found))
    else:
        return None
    # A label on a single row is more likely a slip than a series.
    is_long = len(parts.rows[found]) > _SHORTEST_ROW
    if others := [
        each
        for each, rows in parts.rows.items()
        if each != found
        and (folded(each) in (folded(found), BLANK) or (len(rows) == 1 and is_long))
    ]:
        places = table.places(np.sort(np.concatenate([parts.rows[each] for each in others])))
        log.warning(
            "in %s, series %s leaves out what is labelled %s (%s). Correct that if it belongs.",
            *(table.source, printable(found), listed(others), places),
        )
    return found


def _loosely(label: str) -> list[str]:
    """Its parts in any order, without regard to case, padding or brackets."""
    return sorted(folded(part).strip("[]:") for part in label.split("/"))


def _is_one_row(table: Table) -> bool:
    width = len(table.names)
    if table.rows > 1 or width < _SHORTEST_ROW or any(table.header) or table.column is not None:
        return False
    return all(table.kind(column) in (Kind.NUMBER, Kind.GAP) for column in range(width))
