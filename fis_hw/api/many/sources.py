"""Finds the series of a many-series run, one at a time, and names a model file for each."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import Any

from fis_hw.errors import InputError
from fis_hw.files.safe_names import safe_names
from fis_hw.series.cells.kinds import Kind
from fis_hw.series.cells.options import Choices, Reading
from fis_hw.series.formats.sources import read_table
from fis_hw.series.reading import Data, TimedTable, read_series
from fis_hw.series.series import Series
from fis_hw.series.table.columns import (
    Columns,
    chosen_columns,
    find_columns,
    measured_columns,
    only_column,
    with_inputs,
)
from fis_hw.support.options import EACH
from fis_hw.support.progress import log
from fis_hw.support.text import listed, printable

Exog = Columns | None


@dataclass(frozen=True)
class Found:
    """A series and the name of its model's file, or the `error` that reading it met.

    `label` tells it from the other series of a long table.
    """

    file: str
    source: str
    column: str | None = None
    series: Series | None = None
    test: Series | None = None
    error: str | None = None
    label: str | None = None


def find_series(
    data: Data | Sequence[Data], each: str, exog: Exog, test: Data | None, reading: Reading
) -> tuple[Iterator[Found], int | None]:
    """The series, and their number if that is known before they are read."""
    Choices.of(reading)
    paths = _paths(data)
    each = EACH.checked(each)
    if test is not None and (each == "file" or len(paths) > 1):
        raise InputError("--test is one file, and can't serve several.\nGive --holdout instead.")
    if each == "file":
        if not paths:
            raise InputError('each="file" takes a list of paths.\nFor a table, give each="column".')
        return (_whole_file(*named, exog, reading) for named in _named(paths)), len(paths)
    if each == "series" and reading.get("series") is not None:
        raise InputError("--series picks one series, and --each series takes all.\nGive one.")

    def within(source: Any) -> _Columns | _Parts:
        timed = TimedTable(read_table(source, **reading))
        tested = None if test is None else TimedTable(read_table(test, **reading))
        if each == "series" and (timed.parts or not timed.table.holds_variables):
            return _Parts(timed, exog, tested)
        return _Columns(timed.one_series(), exog, tested and tested.one_series())

    if len(paths) > 1:
        return _of_files(paths, within), None
    found = within(paths[0] if paths else data)
    return iter(found), len(found)


def _paths(data: object) -> list[str]:
    """Each path once. None of them if `data` is a table in memory."""
    given: Sequence[Any] = data if isinstance(data, list | tuple) else [data]
    if not given:
        raise InputError("there are no files to train on.")
    if not all(isinstance(each, str | os.PathLike) for each in given):
        return []
    return list({_whole_path(path): os.fspath(path) for path in given}.values())


def _whole_path(path: Any) -> str:
    return os.path.normpath(Path(path).absolute())


def _named(paths: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each path and a name for it. Files of one name are told apart by their folders."""
    steps = [Path(_whole_path(path)).parts for path in paths]
    shared = len(list(takewhile(lambda step: len(set(step)) == 1, zip(*steps, strict=False))))
    below = ["/".join(each[shared:]) for each in steps]
    return zip(paths, safe_names([Path(path).stem for path in paths], below), strict=True)


def _whole_file(path: str, name: str, exog: Exog, reading: Reading) -> Found:
    found = Found(f"{name}.json", path)
    try:
        series = read_series(path, exog=exog, **reading)
    except InputError as error:
        return replace(found, error=str(error))
    return replace(found, column=series.names[0], series=series)


def _of_files(paths: Sequence[str], within: Callable[[str], Iterable[Found]]) -> Iterator[Found]:
    for path, name in _named(paths):
        try:
            series = within(path)
        except InputError as error:
            yield Found(f"{name}.json", path, error=str(error))
        else:
            yield from (replace(found, file=f"{name}.{found.file}") for found in series)


class _Columns:
    """The columns of one table that `column` lists, or else all that hold measurements."""

    def __init__(self, timed: TimedTable, exog: Exog, test: TimedTable | None) -> None:
        self._timed, self._test = timed, test
        table, wanted = timed.table, timed.table.column
        self._exog = [] if exog is None else find_columns(table, exog)
        chosen = self._measured() if wanted is None else find_columns(table, wanted, "--column")
        self.targets = list(dict.fromkeys(chosen))

    def __len__(self) -> int:
        return len(self.targets)

    def _measured(self) -> list[int]:
        table, times = self._timed.table, self._timed.time_columns
        measured = set(measured_columns(table, times)) - set(self._exog)
        if not measured:
            # It explains why there is none.
            only_column(table, times, self._exog)
        others = set(range(len(table.names))) - measured - {*times, *self._exog}
        # A sensor that recorded nothing is a failure to report, not a column to pass over.
        empty = {c for c in others if table.header[c] and table.kind(c) is Kind.GAP}
        if left_out := [table.names[c] for c in sorted(others - empty) if table.header[c]]:
            log.info("Left out of %s, as text or counters: %s.", table.source, listed(left_out))
        return sorted(measured | empty)

    def __iter__(self) -> Iterator[Found]:
        table = self._timed.table
        names = safe_names(table.names)
        for target in self.targets:
            found = Found(f"{names[target]}.json", table.source, table.names[target])
            try:
                series = self._timed.series(with_inputs(table, target, self._exog))
                test = _take_like(self._test, series) if self._test else None
                found = replace(found, series=series, test=test)
            except InputError as error:
                found = replace(found, error=str(error))
            yield found


class _Parts:
    """The series of a long table."""

    def __init__(self, timed: TimedTable, exog: Exog, test: TimedTable | None) -> None:
        if not timed.parts:
            raise InputError(
                f"{timed.table.source} has no column of labels that tells series apart.\n"
                "For a model of each column, give --each column."
            )
        self._timed, self._parts, self._test = timed, timed.parts, test
        # The choice is the same for all, and a doubt about it is no fault of one series.
        first = timed.part(next(iter(timed.parts.rows)), timed.parts)
        self._chosen = chosen_columns(first.table, first.time_columns, first.table.column, exog)

    def __len__(self) -> int:
        return len(self._parts.rows)

    def __iter__(self) -> Iterator[Found]:
        table, labels = self._timed.table, list(self._parts.rows)
        column = table.names[self._chosen[0]]
        for label, name in zip(labels, safe_names(labels), strict=True):
            found = Found(f"{name}.json", table.source, column, label=label)
            try:
                series = self._timed.part(label, self._parts).series(self._chosen)
                test = (
                    _take_like(self._test_part(self._test, label), series) if self._test else None
                )
                found = replace(found, series=series, test=test)
            except InputError as error:
                found = replace(found, error=str(error))
            yield found

    def _test_part(self, test: TimedTable, label: str) -> TimedTable:
        if not (parts := test.parts_with(label)) or label not in parts.rows:
            raise InputError(f"{test.table.source} has no series {printable(label)}.")
        return test.part(label, parts)


def _take_like(timed: TimedTable, series: Series) -> Series:
    target, *exog = series.names
    return timed.series(chosen_columns(timed.table, timed.time_columns, target, exog), series.words)
