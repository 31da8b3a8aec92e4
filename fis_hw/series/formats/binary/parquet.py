"""Parquet files. pandas restores the index and the types of a DataFrame that was saved as one."""

import io
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fis_hw.errors import InputError
from fis_hw.series.cells.grid import check_size
from fis_hw.series.cells.kinds import Kind
from fis_hw.series.cells.options import Choices
from fis_hw.series.formats.arrays import ArrayTable, pandas_label, pandas_values
from fis_hw.series.formats.binary.guards import (
    check_unpacked,
    optional_library,
    refusing_damage,
    unpacked_limit,
)
from fis_hw.series.table.time_columns import find_clock
from fis_hw.support.limits import MAX_UNPACKED_BYTES, MAX_ZIP_RATIO
from fis_hw.support.progress import log
from fis_hw.support.text import listed, printable

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")
_BATCH_BYTES = 32 << 20
_WIDEST_DECIMAL = 32


def read_parquet(content: bytes, source: str, choices: Choices) -> ArrayTable:
    optional_library("pyarrow.parquet", source, "a Parquet file")
    pandas = optional_library("pandas", source, "a Parquet file")
    with refusing_damage(source, "Parquet file"):
        # This tells pyarrow of pandas' own types, such as periods.
        pandas.io.parquet.get_engine("pyarrow")
        found = _flat_columns(content, source)
        return _table(found, source, choices)


def _flat_columns(content: bytes, source: str) -> Any:
    """The Arrow table of the columns that have one value a row, read within the limits."""
    import pyarrow as arrow
    from pyarrow.parquet import ParquetFile, read_metadata

    about = read_metadata(io.BytesIO(content))
    groups = [about.row_group(index) for index in range(about.num_row_groups)]
    rows = max(about.num_rows, sum(group.num_rows for group in groups))
    check_size(source, rows, about.num_columns, rows * about.num_columns)
    # A value that repeats takes almost no room in the file, and a byte or more here.
    widths = (leaf.length if leaf.length > _WIDEST_DECIMAL else 1 for leaf in about.schema)
    size = max(sum(group.total_byte_size for group in groups), rows * sum(widths))
    check_unpacked(source, size, len(content))
    schema = about.schema.to_arrow_schema()
    nested = [f.name for f in schema if getattr(f.type, "storage_type", f.type).num_fields]
    flat = [name for name in schema.names if name not in nested]
    texts, deltas = _text_columns(content, flat)
    labels = [name for name in flat if name not in deltas]
    file = ParquetFile(io.BytesIO(content), read_dictionary=labels, pre_buffer=False)
    # Text that isn't read as a dictionary is spelt out for each row, so it is counted as it comes.
    shared = {field.name for field in file.schema_arrow if arrow.types.is_dictionary(field.type)}
    spelt = texts.keys() - shared
    whole = iter(file.read([name for name in flat if name not in spelt], use_threads=False).columns)
    columns, size = [], 0
    for name in flat:
        if name in spelt:
            at_once = max(_BATCH_BYTES, unpacked_limit(len(content))) // texts[name]
            pieces = []
            for batch in file.iter_batches(max(at_once, 1), columns=[name], use_threads=False):
                check_unpacked(source, size := size + batch.nbytes, len(content))
                pieces.append(batch.column(0))
            column = arrow.chunked_array(pieces, schema.field(name).type)
        else:
            column = next(whole)
        column.validate(full=True)
        if getattr(column.type, "extension_name", "").startswith("arrow."):
            # pandas has no type for these, such as JSON.
            column = column.cast(column.type.storage_type)
        elif arrow.types.is_decimal(column.type):
            # Arrow's direct conversion isn't rounded to the nearest.
            column = column.cast("string").cast("float64")
        columns.append(column)
    found = arrow.Table.from_arrays(columns, flat, metadata=file.schema_arrow.metadata)
    _check_labels(found, source, len(content))
    if nested:
        log.warning("left out of %s, as lists or structures: %s.", source, listed(nested))
    return found


def _text_columns(content: bytes, flat: list[str]) -> tuple[dict[str, int], set[str]]:
    """The most bytes that a value can have in each column of text, and those in delta encodings."""
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(io.BytesIO(content), pre_buffer=False)
    leaves = enumerate(file.schema)
    names = {n: c.path for n, c in leaves if c.physical_type == "BYTE_ARRAY" and c.path in flat}
    longest, deltas = dict.fromkeys(names.values(), 1), set()
    for index in range(file.num_row_groups if names else 0):
        # Damage to a column's description is an error in a read, but ends the process below.
        if next(file.iter_batches(1, [index], list(longest), use_threads=False), None):
            for place, name in names.items():
                chunk = file.metadata.row_group(index).column(place)
                longest[name] = max(longest[name], chunk.total_uncompressed_size)
                deltas |= {name for encoding in chunk.encodings if "DELTA" in encoding}
    return longest, deltas


def _check_labels(found: Any, source: str, packed: int) -> None:
    """Refuse long labels on many rows. They share their memory, but each row's is read."""
    from pyarrow.compute import binary_length, sum

    size = 0
    for name, column in zip(found.column_names, found.columns, strict=True):
        for chunk in column.chunks if hasattr(column.type, "index_type") else ():
            size += sum(binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
            if size > MAX_UNPACKED_BYTES + MAX_ZIP_RATIO * packed:
                raise InputError(
                    f"{source} would unpack past the limit of {MAX_UNPACKED_BYTES >> 20} MiB, by "
                    f"the text in column {printable(name)}.\nSave it without that column."
                )


def _table(found: Any, source: str, choices: Choices) -> ArrayTable:
    names = found.column_names
    try:
        levels = (found.schema.pandas_metadata or {}).get("index_columns", [])
        stored = [name for name in levels if name in names]
        frame = _frame(found, stored)
    except (ValueError, LookupError, TypeError):
        log.warning("pandas' description of %s doesn't fit it, and is ignored.", source)
        levels, stored, frame = [], [], _frame(found.replace_schema_metadata(), [])
    items, columns, aliases = frame.items(), [], {}
    for name, column in zip(names, found.columns, strict=True):
        if name in stored:
            columns.append(pandas_values(frame.index.get_level_values(stored.index(name))))
        elif hasattr(column.type, "index_type"):
            columns.append(_labels(column))
        else:
            label, series = next(items)
            aliases[len(columns)] = [pandas_label(label)]
            columns.append(pandas_values(series))
    header = ["" if _UNNAMED_INDEX.fullmatch(name) else name for name in names]
    # A single index is a column too if it has a name or dates, so that options can refer to it.
    own = [names.index(stored[0])] if len(stored) == 1 else []
    table = ArrayTable(source, columns, header, choices)
    if own == [len(names) - 1] and own[0] and not header[-1]:
        is_period = hasattr(frame.index, "to_timestamp")
        if is_period or table.kind(own[0]) is not Kind.TIME:
            own, table = [], ArrayTable(source, columns[:-1], header, choices)
    table.form, table.aliases = {"format": "parquet"}, aliases
    name = str(frame.index.name or "")
    clock = find_clock(table) if stored else None
    timed_by_index = clock and any(c in own or names[c] == name for c in clock.columns)
    if levels and frame.index.nlevels == 1 and not timed_by_index:
        table.index = ArrayTable(source, [pandas_values(frame.index)], [name], choices)
        table.keys = own
    return table


def _frame(found: Any, index: list[str]) -> Any:
    """The DataFrame, less its columns of labels, which pandas would spell out for each row."""
    fields = enumerate(found.schema)
    kept = [
        n for n, field in fields if field.name in index or not hasattr(field.type, "index_type")
    ]
    return found.select(kept).to_pandas(date_as_object=False, split_blocks=True, use_threads=False)


def _labels(column: Any) -> NDArray[Any]:
    """The values of a dictionary. Each label is made once, and its rows share it."""
    column = column.combine_chunks()
    labels = np.array([*column.dictionary.to_pylist(), None], object)
    return labels[column.indices.cast("int64").fill_null(-1).to_numpy()]
