"""A table of the named arrays in a file. Each has a length of its own."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fis_hw.errors import InputError
from fis_hw.series.cells.grid import check_size
from fis_hw.series.cells.options import Choices
from fis_hw.series.cells.time_names import names_a_clock
from fis_hw.series.formats.arrays import ArrayTable
from fis_hw.series.table.time_columns import counts_rows
from fis_hw.support.progress import log
from fis_hw.support.text import listed, printable

Named = tuple[str, NDArray[Any]]


class VariableTable(ArrayTable):
    holds_variables, shares_rows = True, False

    def ends_empty(self, column: int) -> bool:
        return False

    def other_names(self, column: int) -> Iterable[str]:
        """Without the groups or structures that hold it."""
        return [self.header[column].replace(".", "/").rpartition("/")[2]]


def variable_table(
    source: str,
    variables: Iterable[Named],
    choices: Choices,
    kind: str,
    *,
    left_out: bool = False,
    coordinates: Collection[str] = (),
    times: Collection[str] = (),
) -> VariableTable:
    """The table of a file's vectors and matrices. Single values and other text go unmentioned.

    `left_out` says that the caller warned of something that it couldn't read. `coordinates` name
    the axes of other variables, and `times` those among them that tell the time.
    """
    columns: list[Named] = []
    unfit, texts = [], []
    arrays = [(name, np.squeeze(array)) for name, array in _without_fields(variables)]
    durations = {array.size for name, array in arrays if name in times}
    for name, array in arrays:
        if array.dtype.kind in "SU" and array.ndim == 1:
            texts.append((name, array))
        if array.size < 2 or array.dtype.kind not in "biufc":
            continue
        if array.ndim > 2 or array.dtype.kind == "c":
            unfit.append(name)
        elif array.ndim == 1:
            columns.append((name, array))
        else:
            # Unless a time coordinate shows otherwise, there are more samples than channels.
            first, second = ((length in durations, length) for length in array.shape)
            channels = array if first < second else array.T
            check_size(source, 0, len(columns) + len(channels), 0)
            columns += [(f"{name}_{n}", channel) for n, channel in enumerate(channels, 1)]
    if unfit:
        log.warning("left out of %s, as complex or more than a matrix: %s.", source, listed(unfit))
    if not columns:
        raise InputError(
            f"{source} holds no vector or matrix of real numbers.\nSave the series as one."
        )
    # Text may label the rows, if all variables have the same ones.
    lengths = {len(values) for _, values in columns}
    every = columns + [(name, text) for name, text in texts if lengths == {len(text)}]
    table = VariableTable(source, [c for _, c in every], [name for name, _ in every], choices)
    table.shares_rows = len(lengths) == 1
    table.form = {"format": kind}
    axes = [column for column, (name, _) in enumerate(columns) if name in coordinates]
    if len(axes) < len(columns):
        table.keys = axes
    chosen = choices.column is not None or choices.series is not None
    others = ((c, values) for c, (name, values) in enumerate(columns) if name not in coordinates)
    if (left_out or unfit) and not chosen and all(_is_axis(table, *each) for each in others):
        raise InputError(
            f"{source} has only times or other axes beside what was left out: "
            f"{listed(table.names)}.\nSave the series as a vector of real numbers, such as the "
            "real part of a complex one. To forecast an axis, give --column."
        )
    _note_times(table, columns, times)
    return table


def _is_axis(table: VariableTable, column: int, values: NDArray[Any]) -> bool:
    with np.errstate(all="ignore"):
        steps = np.diff(values.astype(np.float64))
        even = len(steps) > 1 and steps[0] and np.allclose(steps, steps[0], rtol=1e-3, atol=0)
    return bool(even) or counts_rows(table, column)


def _note_times(table: VariableTable, columns: list[Named], times: Collection[str]) -> None:
    """A time coordinate orders the rows if every series has its length. Others get a warning."""
    lengths = {len(values) for c, (_, values) in enumerate(columns) if c not in table.keys}
    for column, (name, values) in enumerate(columns):
        is_time = name in times or any(
            n == "t" or names_a_clock(n) for n in table.other_names(column)
        )
        if is_time and lengths == {len(values)} and table.shares_rows:
            table.time_variable = column
        if not is_time or values[0] <= values[-1] or not (values[1:] <= values[:-1]).all():
            continue
        if len(times) == 1 and name in times and lengths == {len(values)}:
            table.index = ArrayTable(table.source, [values], ["time"], table.choices)
        elif table.choices.order is None:
            log.warning(
                "%s counts down in %s. The rows stay as they are; see --order.",
                *(printable(name), table.source),
            )


def _without_fields(variables: Iterable[Named]) -> Iterator[Named]:
    for name, array in variables:
        if fields := array.dtype.names:
            yield from _without_fields((f"{name}.{field}", array[field]) for field in fields)
        else:
            yield name, array
