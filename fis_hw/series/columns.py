"""Decides which column of a table is meant."""

import re
from collections.abc import Sequence

import numpy as np

from fis_hw.errors import InputError
from fis_hw.series.table import Table
from fis_hw.series.text import counted, listed, printable

_TIME_NAME = re.compile(
    r"(t|n|id|idx|index|row|sample|step|time|timestamp|epoch|date|datetime|year|month|week|day"
    r"|hour|seconds?)([ _]?[(\[].*|_[mun]?s)?",
    re.IGNORECASE,
)


def named_column(table: Table, name: str) -> int | None:
    """The column of that name; failing an exact match, regardless of case and padding."""
    matches = [i for i, found in enumerate(table.names) if found == name] or [
        i for i, found in enumerate(table.names) if found.casefold() == name.strip().casefold()
    ]
    if len(matches) > 1:
        raise InputError(
            f"{table.source} has {len(matches)} columns named {printable(name)}.\n"
            "Give --column a position, counted from 1."
        )
    return matches[0] if matches else None


def find_column(table: Table, wanted: str | int) -> int:
    """The column with that name, or else at that position, counted from 1."""
    if isinstance(wanted, str) and (named := named_column(table, wanted)) is not None:
        return named
    text = str(wanted).strip()
    if re.fullmatch("[0-9]{1,9}", text) and 1 <= int(text) <= len(table.names):
        return int(text) - 1
    raise InputError(
        f"{table.source} has no column {printable(text)}.\n"
        f"It has {counted(len(table.names), 'column')}, counted from 1: {listed(table.names)}."
    )


def measured_columns(table: Table) -> list[int]:
    """The numeric columns, less those that count time or rows."""
    if len(table.names) == 1:
        return [0]
    return [i for i in range(len(table.names)) if table.is_numeric(i) and not _is_index(table, i)]


def only_column(table: Table, taken: Sequence[int] = ()) -> int:
    """The one column that can be the series. There is no guessing among several."""
    candidates = [index for index in measured_columns(table) if index not in taken]
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        names = listed([table.names[i] for i in candidates])
        cause = f"has {len(candidates)} numeric columns: {names}"
    else:
        cause = f"has only text, times or row numbers in its columns: {listed(table.names)}"
    raise InputError(f"{table.source} {cause}.\nChoose one with --column.")


def with_exog(table: Table, column: str | int | None, exog: str | Sequence[str | int]) -> list[int]:
    """The target, and then the exogenous columns."""
    wanted = exog.split(",") if isinstance(exog, str) else exog
    others = [find_column(table, name) for name in wanted]
    chosen = [only_column(table, others) if column is None else find_column(table, column), *others]
    if len(set(chosen)) < len(chosen):
        raise InputError("--column and --exog name a column twice.\nName each once.")
    return chosen


def _is_index(table: Table, column: int) -> bool:
    """Whether it moves in even steps, or is named like a time and moves only one way."""
    try:
        values = table.numbers(column)
    except InputError:
        return False
    steps = np.diff(values[~np.isnan(values)])
    if _TIME_NAME.fullmatch(table.header[column]):
        return bool((steps >= 0).all() or (steps <= 0).all())
    return len(steps) > 1 and steps[0] != 0 and np.allclose(steps, steps[0], rtol=1e-6, atol=0)
