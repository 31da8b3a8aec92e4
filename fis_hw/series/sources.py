"""Opens a source as a table. A file is known by its content, whatever its name."""

import os
import sys
from functools import lru_cache
from typing import IO, Unpack

from numpy.typing import ArrayLike

from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike, explained, read_bytes
from fis_hw.series.array_table import table_of
from fis_hw.series.delimited import read_delimited
from fis_hw.series.limits import MAX_FILE_BYTES
from fis_hw.series.npy import read_npy
from fis_hw.series.options import Choices, Reading
from fis_hw.series.table import Table
from fis_hw.series.workbook import read_workbook

Data = PathLike | ArrayLike

_OTHER_FORMATS = {
    (b"\xd0\xcf\x11\xe0",): "an old .xls workbook, or one with a password",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf"): "compressed",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, which is never loaded",
    (b"PAR1\x15",): "a Parquet file",
    (b"\x89HDF", b"CDF\x01", b"CDF\x02"): "an HDF5 or NetCDF file",
    (b"MATLAB 5.0", b"MATLAB 7.3"): "a MATLAB file",
    (b"%PDF",): "a PDF file",
    (b"version https://git-lfs",): "a Git LFS pointer to the real file",
}


def read_table(data: Data, **reading: Unpack[Reading]) -> Table:
    """`data` is a path, "-" for standard input, an array or a pandas object."""
    choices = Choices.of(reading)
    if not isinstance(data, str | os.PathLike):
        return table_of(data, "the data", choices)
    source, content = _content(data)
    if content.startswith(b"\x93NUMPY"):
        return read_npy(content, source, choices)
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(content, source, choices)
    for starts, what in _OTHER_FORMATS.items():
        if content.startswith(starts):
            raise InputError(f"{source} is {what}.\nGive the table as CSV, .xlsx or .npy.")
    return read_delimited(content, source, choices)


def _content(path: PathLike) -> tuple[str, bytes]:
    if os.fspath(path) != "-":
        return os.fspath(path), read_bytes(path, limit=MAX_FILE_BYTES)
    source = "standard input"
    if sys.stdin is None:
        raise InputError(f"cannot read {source}: it is closed.")
    with explained("read", source):
        content = _drained(getattr(sys.stdin, "buffer", sys.stdin))
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{source} is larger than the limit of {MAX_FILE_BYTES >> 20} MiB.")
    return source, content


@lru_cache(maxsize=1)
def _drained(stream: IO[bytes] | IO[str]) -> bytes:
    """Remembered, because a command may look at its data twice, and a pipe gives it once."""
    content = stream.read(MAX_FILE_BYTES + 1)
    return content.encode(errors="replace") if isinstance(content, str) else content
