"""Opens a source as a table. A file is known by its content, whatever its name."""

import os
import sys
from functools import lru_cache
from pathlib import Path
from typing import IO, Unpack

from numpy.typing import ArrayLike

from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike, explained
from fis_hw.series.cells.options import Choices, Reading
from fis_hw.series.formats.arrays import table_of
from fis_hw.series.formats.delimited import read_delimited
from fis_hw.series.formats.npy import read_npy
from fis_hw.series.formats.workbook import read_workbook
from fis_hw.series.table.table import Table
from fis_hw.support.limits import MAX_FILE_BYTES
from fis_hw.support.progress import log

Data = PathLike | ArrayLike

_PIECE = 1 << 20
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
        return _noting_unused(table_of(data, "the data", choices), "sheet", "separator", "header")
    source, content = _content(data)
    if content.startswith(b"\x93NUMPY"):
        return _noting_unused(read_npy(content, source, choices), "sheet", "separator", "header")
    if content.startswith(b"PK\x03\x04"):
        return _noting_unused(read_workbook(content, source, choices), "separator")
    for starts, what in _OTHER_FORMATS.items():
        if content.startswith(starts):
            raise InputError(f"{source} is {what}.\nGive the table as CSV, .xlsx or .npy.")
    return _noting_unused(read_delimited(content, source, choices), "sheet")


def _noting_unused(table: Table, *options: str) -> Table:
    for option in options:
        # 0 says that there is no header, which is so.
        if getattr(table.choices, option):
            log.warning("--%s doesn't apply to %s, and is ignored.", option, table.source)
    return table


def _content(path: PathLike) -> tuple[str, bytes]:
    source = os.fspath(path)
    if source != "-":
        with explained("read", source), Path(source).open("rb") as file:
            _check_length(os.fstat(file.fileno()).st_size, source)
            return source, _drain(file, source)
    source = "standard input"
    if sys.stdin is None:
        raise InputError(f"cannot read {source}: it is closed.")
    with explained("read", source):
        return source, _drain_once(getattr(sys.stdin, "buffer", sys.stdin), source)


def _drain(stream: IO[bytes] | IO[str], source: str) -> bytes:
    """In pieces: asked for the limit at once, Python would reserve that much memory."""
    pieces, length = [], 0
    while piece := stream.read(_PIECE):
        pieces.append(piece.encode(errors="replace") if isinstance(piece, str) else piece)
        length += len(piece)
        _check_length(length, source)
    return b"".join(pieces)


# A command may look at its data twice, and a pipe gives it once.
_drain_once = lru_cache(maxsize=1)(_drain)


def _check_length(length: int, source: str) -> None:
    if length > MAX_FILE_BYTES:
        raise InputError(
            f"{source} is larger than the limit of {MAX_FILE_BYTES >> 20} MiB.\nGive a part of it."
        )
