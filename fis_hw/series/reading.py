"""The one reader that serves every command: a source becomes a table, and a table a series."""

import os
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike
from fis_hw.progress import log
from fis_hw.series.array_table import ArrayTable
from fis_hw.series.columns import (
    find_column,
    measured_columns,
    named_column,
    only_column,
    with_exog,
)
from fis_hw.series.delimited import read_delimited
from fis_hw.series.series import Series
from fis_hw.series.table import Table
from fis_hw.series.text import counted, printable

Data = PathLike | ArrayLike


def read_table(data: Data) -> Table:
    return read_delimited(data) if isinstance(data, str | os.PathLike) else ArrayTable(data)


def read_series(
    data: Data,
    *,
    column: str | int | None = None,
    exog: str | Sequence[str | int] | None = None,
    expected: Sequence[str] = (),
) -> Series:
    """Read the series in `column`, and after it those in `exog`.

    `expected` names the columns of a model, its target first. They are looked for by name, and
    then by order.
    """
    table = read_table(data)
    chosen = _choose(table, column, expected) if exog is None else with_exog(table, column, exog)
    values = np.column_stack([table.numbers(index) for index in chosen])
    names = tuple(table.names[index] for index in chosen)
    present = np.flatnonzero(~np.isnan(values).all(axis=1))
    if not len(present):
        raise InputError(f"column {printable(names[0])} of {table.source} is empty.")
    rows = int(present[-1]) + 1
    if rows < len(values):
        log.warning(
            "%s ends with %s in %s. The series stops at its last value.",
            printable(names[0]),
            counted(len(values) - rows, "empty cell"),
            table.source,
        )
    if table.runs_backwards():
        log.warning("the dates in %s run backwards. Put the oldest row first.", table.source)
    return Series(table.source, names, values[:rows])


def _choose(table: Table, column: str | int | None, expected: Sequence[str]) -> list[int]:
    if column is not None:
        return [find_column(table, name) for name in (column, *expected[1:])]
    named = [index for name in expected if (index := named_column(table, name)) is not None]
    if named and len(named) == len(expected):
        return named
    chosen = measured_columns(table) if len(expected) > 1 else [only_column(table)]
    if expected and len(chosen) != len(expected):
        return [find_column(table, name) for name in expected]
    for name, index in zip(expected, chosen, strict=False):
        if table.header[index] and table.names[index] != name:
            log.warning(
                "%s has no column %s. Using %s.",
                table.source,
                printable(name),
                printable(table.names[index]),
            )
    return chosen
