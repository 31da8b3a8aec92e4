"""The one reader that serves every command: a source becomes a table, and a table a series."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Unpack

import numpy as np

from fis_hw.errors import InputError
from fis_hw.series.cells.kinds import Kind
from fis_hw.series.cells.options import Reading
from fis_hw.series.formats.sources import Data, read_table
from fis_hw.series.series import Series, interpolated
from fis_hw.series.table.columns import (
    Wanted,
    chosen_columns,
    input_columns,
    model_columns,
    target_columns,
)
from fis_hw.series.table.suspects import ends_in_its_total, suspected_marker
from fis_hw.series.table.table import Table
from fis_hw.series.table.time_columns import find_clock
from fis_hw.series.table.timeline import runs_backwards
from fis_hw.support.arrays import Floats
from fis_hw.support.progress import log
from fis_hw.support.text import counted, printable

__all__ = ["Data", "TimedTable", "read_rows", "read_series", "read_table"]


def read_series(
    data: Data,
    *,
    exog: str | Sequence[Wanted] | None = None,
    targets: str | Sequence[Wanted] | None = None,
    expected: Sequence[str] = (),
    **reading: Unpack[Reading],
) -> Series:
    """Read the series in `column` or those in `targets`, and after them those in `exog`.

    `expected` names the columns of a model, its target first. They are looked for by name, and
    then by order.
    """
    timed, column = TimedTable(read_table(data, **reading)), reading.get("column")
    if expected:
        return timed.series(model_columns(timed.table, timed.time_columns, column, expected))
    if targets is not None:
        chosen, count = target_columns(timed.table, column, targets, exog)
        return replace(timed.series(chosen), targets=count)
    return timed.series(chosen_columns(timed.table, timed.time_columns, column, exog))


def read_rows(data: Data, names: Sequence[str], **reading: Unpack[Reading]) -> Series:
    """The inputs of a model without lags, by name or else by order.

    These rows are no time series: none is moved, dropped or filled.
    """
    for option in ("column", "order"):
        if reading.get(option) is not None:
            raise InputError(
                f"--{option} is for a series, and this model maps rows.\nLeave it out."
            )
    table = read_table(data, **reading)
    if table.choices.interpolate:
        raise InputError("--gaps is for a series, and this model maps rows.\nLeave it out.")
    chosen = input_columns(table, names)
    values = np.column_stack([table.numbers(column) for column in chosen])
    return Series(table.source, tuple(table.names[column] for column in chosen), values)


class TimedTable:
    """A table and what tells its time. Any number of series can be taken from it."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._clock = clock = find_clock(table)
        self.time_columns = clock.columns if clock and clock.table is table else ()

    @cached_property
    def backwards(self) -> bool:
        return runs_backwards(self.table, self._clock)

    def series(self, chosen: Sequence[int]) -> Series:
        table = self.table
        values = np.column_stack([self._numbers(column) for column in chosen])
        values = self._to_last_value(values[::-1].copy() if self.backwards else values, chosen)
        names = tuple(table.names[column] for column in chosen)
        if not table.choices.interpolate:
            return Series(table.source, names, values)
        whole = interpolated(values)
        filled = np.isnan(values) & ~np.isnan(whole)
        if filled.any():
            log.info("Filled %s in %s.", counted(int(filled.sum()), "missing value"), table.source)
        return Series(table.source, names, whole, filled if filled.any() else None)

    def _numbers(self, column: int) -> Floats:
        table = self.table
        subject = f"column {printable(table.names[column])} of {table.source}"
        values = table.numbers(column)
        if np.isnan(values).all():
            raise InputError(f"{subject} is empty.")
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
        return values

    @cached_property
    def _numeric_count(self) -> int:
        kinds = (
            self.table.kind(c) for c in range(len(self.table.names)) if c not in self.time_columns
        )
        return sum(kind is Kind.NUMBER for kind in kinds)

    def _to_last_value(self, values: Floats, chosen: Sequence[int]) -> Floats:
        """Among series of different lengths, the empty cells below a short one are no gaps."""
        table = self.table
        rows = int(np.flatnonzero(~np.isnan(values).all(axis=1))[-1]) + 1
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
