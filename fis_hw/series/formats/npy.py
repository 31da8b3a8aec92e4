"""NumPy's .npy files. Only the header is parsed: nothing is unpickled."""

import io
import math
import sys
import warnings

import numpy as np
from numpy.lib import format as npy_format

from fis_hw.errors import InputError
from fis_hw.series.cells.options import Choices
from fis_hw.series.formats.arrays import ArrayTable, table_of


def read_npy(content: bytes, source: str, choices: Choices) -> ArrayTable:
    damaged = InputError(f"{source} is a damaged .npy file.\nSave it again with numpy.save.")
    file = io.BytesIO(content)
    try:
        with warnings.catch_warnings(action="ignore"):
            old = npy_format.read_magic(file) == (1, 0)
            read = npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0
            shape, by_columns, dtype = read(file)
    except Exception as error:  # NumPy lets the errors of Python's own tokenizer through.
        raise damaged from error
    if dtype.hasobject:
        raise InputError(
            f"{source} holds pickled objects, which are never loaded.\nSave an array of numbers."
        )
    count = math.prod(shape)
    if min(shape, default=0) < 0 or count * max(dtype.itemsize, 1) > len(content) - file.tell():
        raise damaged
    if not count:
        raise InputError(f"{source} holds no data.")
    try:
        array = np.frombuffer(content, dtype, count, file.tell())
        array = array.reshape(shape, order="F" if by_columns else "C")
    except (ValueError, TypeError) as error:
        raise damaged from error
    for field in [array[name] for name in dtype.names or ()] or [array]:
        # NumPy would hand Python a string of characters that don't exist.
        if field.dtype.kind == "U" and field.dtype.itemsize:
            codes = np.frombuffer(field.astype(field.dtype.newbyteorder("=")).tobytes(), np.uint32)
            if (codes > sys.maxunicode).any():
                raise damaged
    table = table_of(array, source, choices)
    table.form = {"format": "npy"}
    return table
