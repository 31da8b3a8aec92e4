"""A table over data that is already in memory: arrays, lists and pandas objects."""

import math
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fis_hw.errors import InputError
from fis_hw.series.cells.dates import Stamps, read_stamps
from fis_hw.series.cells.grid import check_size, spread
from fis_hw.series.cells.kinds import Kind
from fis_hw.series.cells.lines import Offsets, Texts
from fis_hw.series.cells.number_column import CellError, Parsed, Spelling, parse_column
from fis_hw.series.cells.options import Choices
from fis_hw.series.table.table import Table
from fis_hw.support.arrays import as_array
from fis_hw.support.text import listed

_REFUSAL = "must be a path, or real numbers in one or two dimensions"
_CELLS_JUDGED = 50
_CHARACTERS_JUDGED = 1000


class ArrayTable(Table):
    """A list of columns. NaN, None and masked values are gaps."""

    def __init__(
        self, source: str, columns: Sequence[NDArray[Any]], header: Sequence[str], choices: Choices
    ) -> None:
        super().__init__(source, header, max(map(len, columns), default=0), len(columns), choices)
        self._columns = columns
        self._kept: Offsets | None = None
        self.form = {"format": "array"}

    def kind(self, column: int) -> Kind:
        values = self._columns[column]
        if values.dtype.kind in "mM":
            return Kind.TIME
        if values.dtype.kind in "biuf":
            return (
                Kind.GAP if np.isnan(self._parse(column, self.rows).values).all() else Kind.NUMBER
            )
        usual_kind = self.choices.markers.usual_kind
        judged = _cells(values[spread(self.rows, _CELLS_JUDGED)])
        kind = usual_kind([cell[:_CHARACTERS_JUDGED] for cell in judged])
        return usual_kind(set(_cells(values))) if kind is Kind.GAP else kind

    def stamps(self, column: int) -> Stamps:
        values = self._columns[column]
        if values.dtype.kind not in "mM":
            return read_stamps(Texts(_cells, values))
        ticks = values.astype(f"{values.dtype.kind}8[us]")
        return Stamps([np.where(np.isnat(ticks), np.nan, ticks.astype(np.int64) / 1e6)])

    def ends_empty(self, column: int) -> bool:
        return self.choices.markers.is_gap(_cells(self._columns[column][-1:])[0])

    def labels(self, column: int) -> Sequence[str]:
        values = self._columns[column]
        return Texts(lambda batch: _cells(batch, "{:.17g}"), values)

    def turned(self) -> "ArrayTable":
        row = np.ma.concatenate([column[:1] for column in self._columns])
        table = ArrayTable(self.source, [row], [], self.choices)
        table.form = self.form
        return table

    def _keep(self, rows: Offsets) -> None:
        self._columns = [column[rows] for column in self._columns]
        self._kept = rows

    def row_number(self, row: int) -> int:
        return row if self._kept is None else int(self._kept[row])

    def _parse(self, column: int, rows: int) -> Parsed:
        values = self._columns[column][:rows]
        if values.dtype.kind in "biuf":
            with np.errstate(over="ignore", invalid="ignore"):
                return Parsed(np.ma.filled(values.astype(np.float64), np.nan))
        if values.dtype.kind not in "OUST":
            raise CellError(
                0, f"{values.dtype.name} is not a real number", "Choose another column."
            )
        return parse_column(
            Texts(_cells, values), Spelling(self.choices.markers, self.choices.decimal)
        )


def table_of(data: Any, source: str, choices: Choices) -> ArrayTable:
    """`data[row]`, `data[row][column]`, a structured array, or a pandas Series or DataFrame."""
    if hasattr(data, "iloc") and hasattr(getattr(data, "index", None), "nlevels"):
        return _from_pandas(data, source, choices)
    try:
        array = as_array(data)
    except Exception as error:  # An object that converts itself may raise anything.
        raise InputError(f"{source} {_REFUSAL}.") from error
    if not array.ndim and not isinstance(data, np.ndarray):
        raise InputError(f"{source} {_REFUSAL}, but is of type {type(data).__name__}.")
    names = array.dtype.names or ()
    if nested := [name for name in names if array.dtype[name].shape]:
        raise InputError(
            f"{source} has several values a row in {listed(nested)}.\nGive each a field of its own."
        )
    flat = array.ndim == 1
    if not flat and (names or array.ndim != 2):
        raise InputError(f"{source} {_REFUSAL}, but has the shape {array.shape}.")
    check_size(source, len(array), array.shape[-1] if array.ndim == 2 else 1, array.size)
    if isinstance(array, np.matrix):
        array = np.asarray(array)
    columns = [array[name] for name in names] or ([array] if flat else list(array.T))
    return ArrayTable(source, columns, names, choices)


def _from_pandas(data: Any, source: str, choices: Choices) -> ArrayTable:
    labelled = list(data.items()) if data.ndim == 2 else [(data.name, data)]
    if data.index.nlevels > 1:
        # Its levels are read as the columns that `reset_index` would make of them.
        levels = map(data.index.get_level_values, range(data.index.nlevels))
        labelled = [*((level.name or "", level) for level in levels), *labelled]
        columns = [pandas_values(each) for _, each in labelled]
        header = ["" if label is None else pandas_label(label) for label, _ in labelled]
        return ArrayTable(source, columns, header, choices)
    labels = [label for label, _ in labelled]
    unnamed = labels in ([None], list(range(len(labels))))
    header = [] if unnamed else [pandas_label(label) for label in labels]
    table = ArrayTable(source, [pandas_values(each) for _, each in labelled], header, choices)
    table.index = ArrayTable(
        source, [pandas_values(data.index)], [str(data.index.name or "")], choices
    )
    return table


def pandas_label(label: object) -> str:
    """The name of a pandas column, which may have several levels."""
    return " ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def pandas_values(column: Any) -> NDArray[Any]:
    """The values of a pandas Series or Index."""
    if hasattr(column.array, "to_timestamp"):
        return column.array.to_timestamp().to_numpy(dtype="datetime64[us]")
    if column.dtype.kind == "M":
        # Without the type, times with a zone would come as objects.
        return column.to_numpy(dtype="datetime64[us]")
    if column.dtype.kind in "biuf" and not isinstance(column.dtype, np.dtype):
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    return column.to_numpy()


def _cells(values: NDArray[Any], form: str = "{:.17e}") -> list[str]:
    """The values as text. Rows that share a label share its text too, however long it is."""
    items = values.tolist()
    distinct = dict(zip(map(id, items), items, strict=True))
    texts = {key: _cell(value, form) for key, value in distinct.items()}
    return [texts[id(value)] for value in items]


def _cell(value: object, form: str) -> str:
    if isinstance(value, Real | Decimal):
        try:
            # With an exponent, 1.234 can't pass for a thousand.
            return form.format(float(value))
        except OverflowError:
            return str(math.inf)
    text = value.decode("latin-1") if isinstance(value, bytes) else str(value)
    return " ".join(text.split())
