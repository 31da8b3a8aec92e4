"""NumPy's .npy and .npz files. Only the header is parsed: nothing is unpickled."""

import io
import math
import sys
import warnings
from typing import Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from fis_hw.errors import InputError
from fis_hw.series.cells.options import Choices
from fis_hw.series.formats.arrays import ArrayTable, table_of
from fis_hw.series.formats.binary.guards import refusing_damage, zip_members
from fis_hw.series.formats.variables import variable_table
from fis_hw.support.progress import log
from fis_hw.support.text import printable

# NumPy's own limit is reached by a few hundred named fields.
_LONGEST_HEADER = 1 << 20


def read_npy(content: bytes, source: str, choices: Choices) -> ArrayTable:
    array = _array(content, source)
    if not array.size:
        raise InputError(f"{source} holds no data.")
    table = table_of(array, source, choices)
    table.form = {"format": "npy"}
    return table


def read_npz(content: bytes, source: str, choices: Choices) -> ArrayTable:
    arrays, pickled = {}, False
    with refusing_damage(source, ".npz file"):
        for name, member in zip_members(content, source):
            try:
                arrays[name.removesuffix(".npy")] = _array(member, source)
            except _PickleError:
                pickled = True
                log.warning("%s in %s is pickled, and is never loaded.", printable(name), source)
    return variable_table(source, arrays.items(), choices, "npz", left_out=pickled)


class _PickleError(InputError):
    pass


def _array(content: bytes, source: str) -> NDArray[Any]:
    damaged = InputError(f"{source} is a damaged .npy file.\nSave it again with numpy.save.")
    file = io.BytesIO(content)
    try:
        with warnings.catch_warnings(action="ignore"):
            version, _ = npy_format.read_magic(file)
            old = version == 1
            read = npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0
            shape, by_columns, dtype = read(file, _LONGEST_HEADER)
    except Exception as error:  # NumPy lets the errors of Python's own tokenizer through.
        raise damaged from error
    if dtype.hasobject:
        raise _PickleError(
            f"{source} holds pickled objects, which are never loaded.\nSave an array of numbers."
        )
    count = math.prod(shape)
    if min(shape, default=0) < 0 or count * max(dtype.itemsize, 1) > len(content) - file.tell():
        raise damaged
    if not count:
        return np.zeros(0)
    try:
        array = np.frombuffer(content, dtype, count, file.tell())
        array = array.reshape(shape, order="F" if by_columns else "C")
        if version == 3:
            # Its names are in UTF-8, and NumPy has no public reader of that header alone.
            array = npy_format.read_array(io.BytesIO(content), max_header_size=_LONGEST_HEADER)
    except Exception as error:
        raise damaged from error
    for field in [array[name] for name in array.dtype.names or ()] or [array]:
        # NumPy would hand Python a string of characters that don't exist.
        if field.dtype.kind == "U" and field.dtype.itemsize:
            codes = np.frombuffer(field.astype(field.dtype.newbyteorder("=")).tobytes(), np.uint32)
            if (codes > sys.maxunicode).any():
                raise damaged
    return array
