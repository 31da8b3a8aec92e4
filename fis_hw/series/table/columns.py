"""Decides which columns of a table are meant."""

import re
from collections.abc import Collection, Iterable, Sequence

from fis_hw.errors import InputError
from fis_hw.series.cells.options import names_or_positions
from fis_hw.series.cells.time_names import names_a_time
from fis_hw.series.table.table import Table
from fis_hw.series.table.time_columns import counts_rows
from fis_hw.support.limits import MAX_INPUT_COLUMNS
from fis_hw.support.progress import log
from fis_hw.support.text import counted, listed, printable

Wanted = str | int
# One column or several: "A,B", or a list.
Columns = Wanted | Iterable[Wanted]

_MOST_PREFIXED = 64


def named_column(table: Table, name: str) -> int | None:
    """The column of that name; failing an exact match, regardless of case and padding."""
    matches = table.called(name)
    if len(matches) > 1:
        raise InputError(
            f"{table.source} has {len(matches)} columns named {printable(name)}.\n"
            "Give its position, counted from 1."
        )
    return matches[0] if matches else None


def find_column(table: Table, wanted: Columns) -> int:
    """The column with that name, or else at that position, counted from 1."""
    if not isinstance(wanted, Wanted):
        raise InputError("--column takes one column here.\nFor several, see --targets and --each.")
    text = str(wanted).strip()
    if not text and named_column(table, "") is None:
        raise InputError("a column's name is empty.\nLook for a spare comma.")
    if re.fullmatch("[0-9]{1,9}", text) and int(text) in table.positions:
        column = table.positions[int(text)]
        if column != int(text) - 1 and int(text) <= len(table.names):
            log.warning(
                "in %s, position %s counts the words of a line, and is %s. A name is safer.",
                *(table.source, text, printable(table.names[column])),
            )
        return column
    placed = bool(re.fullmatch("[0-9]{1,9}", text)) and 1 <= int(text) <= len(table.names)
    by_name = isinstance(wanted, str) and (not placed or text in table.header)
    if by_name and (named := named_column(table, str(wanted))) is not None:
        return named
    if placed:
        return int(text) - 1
    raise InputError(
        f"{table.source} has no column {printable(text)}.\n"
        f"It has {counted(len(table.names), 'column')}, counted from 1: {listed(table.names)}."
    )


def find_columns(table: Table, wanted: Columns, option: str = "--exog") -> list[int]:
    """The columns in "A,B" or in a sequence. A name may itself hold commas."""
    if not isinstance(wanted, str):
        return [find_column(table, each) for each in names_or_positions(option, wanted)]
    pieces, columns = wanted.split(","), []
    while pieces:
        lengths = range(min(len(pieces), 8), 1, -1)
        length = next((n for n in lengths if table.called(",".join(pieces[:n]))), 1)
        columns.append(find_column(table, ",".join(pieces[:length])))
        del pieces[:length]
    return columns


def measured_columns(table: Table, timed: Collection[int] = ()) -> list[int]:
    """The numeric columns, less those in `timed` and others that count time or rows."""
    if len(table.names) == 1:
        return [0]
    if table.measured is not None:
        return [column for column in table.measured if table.is_numeric(column)]
    numeric = [c for c in range(len(table.names)) if c not in timed and table.is_numeric(c)]
    numeric = [column for column in numeric if column not in table.keys]
    measured = [column for column in numeric if not counts_rows(table, column)]
    # Beside a time, a straight line is a series like any other.
    return measured or [c for c in numeric if timed and not names_a_time(table.header[c])]


def only_column(table: Table, timed: Collection[int] = (), taken: Collection[int] = ()) -> int:
    """The one column that can be the series. There is no guessing among several."""
    candidates = [column for column in measured_columns(table, timed) if column not in taken]
    if len(candidates) == 1:
        return candidates[0]
    decimals = [column for column in candidates[:_MOST_PREFIXED] if not table.is_prefixed(column)]
    lone = len(decimals) == 1 and len(candidates) <= _MOST_PREFIXED and table.measured is None
    # One that hardly changes is an address or a flag.
    if lone and len(set(table.labels(decimals[0])) - {""}) > 2:
        log.warning(
            "%s has several numeric columns. Using %s, the one in decimals; see --column.",
            *(table.source, printable(table.names[decimals[0]])),
        )
        return decimals[0]
    way_out = f"Choose one with {table.chooser}."
    if candidates:
        names = listed([table.names[i] for i in candidates])
        cause = f"has {len(candidates):,} numeric columns: {names}"
        if table.rows == 1:
            way_out += " A series runs down a column, and this table has one row."
    elif taken:
        cause = "has no numeric column left to forecast beside those of --exog"
    else:
        cause = f"has only text, times or row numbers in its columns: {listed(table.names)}"
        way_out += " For hexadecimal, give --radix 16." * (table.unit == "line")
    raise InputError(f"{table.source} {cause}.\n{way_out}")


def chosen_columns(
    table: Table, timed: Collection[int], column: Columns | None, exog: Columns | None
) -> list[int]:
    """The target, and then the exogenous columns."""
    others = [] if exog is None else find_columns(table, exog)
    target = only_column(table, timed, others) if column is None else find_column(table, column)
    return with_inputs(table, target, others)


def with_inputs(table: Table, target: int, others: Sequence[int]) -> list[int]:
    if len(others) >= MAX_INPUT_COLUMNS:
        raise InputError(f"--exog is past the limit of {MAX_INPUT_COLUMNS - 1} columns.")
    chosen = [target, *others]
    for index in others:
        if chosen.count(index) > 1:
            raise InputError(
                f"--column and --exog name {printable(table.names[index])} twice.\n"
                "Name each column once: the target's own past is always an input."
            )
    return chosen


def target_columns(
    table: Table,
    column: Columns | None,
    targets: Columns,
    exog: Columns | None,
) -> tuple[list[int], int]:
    """The targets and then the exogenous columns, and how many of them are targets."""
    if column is not None:
        raise InputError("--column and --targets both say what to forecast.\nGive one of them.")
    if (isinstance(targets, str) and not targets.strip()) or not (
        own := find_columns(table, targets, "--targets")
    ):
        raise InputError("--targets must name columns, such as x,y,z.")
    chosen = own + ([] if exog is None else find_columns(table, exog))
    if len(chosen) > MAX_INPUT_COLUMNS:
        raise InputError(f"--targets and --exog are past the limit of {MAX_INPUT_COLUMNS} columns.")
    for index in chosen:
        if chosen.count(index) > 1:
            options = "--targets names" if own.count(index) > 1 else "--targets and --exog name"
            raise InputError(
                f"{options} {printable(table.names[index])} twice.\n"
                "Name each column once: every target is an input too."
            )
    return chosen, len(own)


def model_columns(
    table: Table, timed: Collection[int], column: Columns | None, expected: Sequence[str]
) -> list[int]:
    """The columns that a model was trained on: by name, else by order. `column` is its first."""
    found = [named_column(table, name) for name in expected[column is not None :]]
    if column is not None:
        found.insert(0, find_column(table, column))
    if None in found:
        if len(expected) == 1:
            spare = [only_column(table, timed)]
        else:
            spare = [index for index in measured_columns(table, timed) if index not in found]
        if len(spare) != found.count(None):
            find_column(table, expected[found.index(None)])
        return _fill(table, found, spare, expected)
    return _fill(table, found, [], expected)


def input_columns(table: Table, names: Sequence[str]) -> list[int]:
    """The inputs of a model without lags. Columns after them, such as its outputs, are ignored."""
    found = [named_column(table, name) if any(table.header) else None for name in names]
    if None not in found:
        return _fill(table, found, [], names)
    numeric = [column for column in range(len(table.names)) if table.is_numeric(column)]
    if len(numeric) > len(names) and any(table.header) and numeric[0] not in found:
        # An input may well be a sweep, so only a name marks an index.
        name = table.header[numeric[0]]
        if (not name or (names_a_time(name) and len(name) > 1)) and counts_rows(table, numeric[0]):
            del numeric[0]
    if len(numeric) < len(names):
        raise InputError(
            f"{table.source} has {counted(len(numeric), 'numeric column')}, and the model has "
            f"{counted(len(names), 'input')}: {listed(names)}.\nGive a column for each."
        )
    if any(named not in (None, placed) for named, placed in zip(found, numeric, strict=False)):
        find_column(table, names[found.index(None)])
    return _fill(table, found, [column for column in numeric if column not in found], names)


def _fill(
    table: Table, found: Sequence[int | None], spare: Sequence[int], names: Sequence[str]
) -> list[int]:
    """Give the spare columns, in order, to the names that found none."""
    unused, chosen = iter(spare), []
    for name, column in zip(names, found, strict=True):
        if column is None:
            column = next(unused, None)
            if column is None:
                column = find_column(table, name)
            if table.header[column]:
                shown = printable(name), printable(table.names[column])
                log.warning("%s has no column %s. Using %s.", table.source, *shown)
        if column in chosen:
            raise InputError(
                f"column {printable(table.names[column])} of {table.source} would feed two of the "
                f"model's inputs: {listed(names)}.\nGive each input a column with its name."
            )
        chosen.append(column)
    return chosen
