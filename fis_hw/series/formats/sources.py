"""Opens a source as a table. A file is known by its content, whatever its name."""

import io
import os
import re
import sys
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import IO, Unpack

from numpy.typing import ArrayLike

from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike, explained
from fis_hw.series.cells.options import Choices, Reading
from fis_hw.series.formats.arrays import table_of
from fis_hw.series.formats.binary.archives import GZIP, gunzipped, read_zip
from fis_hw.series.formats.binary.hdf5 import read_hdf5
from fis_hw.series.formats.binary.matlab import read_mat
from fis_hw.series.formats.binary.npy import read_npy
from fis_hw.series.formats.binary.parquet import read_parquet
from fis_hw.series.formats.binary.tdms import read_tdms
from fis_hw.series.formats.binary.wav import read_wav
from fis_hw.series.formats.captures.ila import read_ila
from fis_hw.series.formats.captures.keysight import read_keysight
from fis_hw.series.formats.captures.ltspice import read_ltspice
from fis_hw.series.formats.captures.lvm import read_lvm
from fis_hw.series.formats.captures.signaltap import read_signaltap
from fis_hw.series.formats.delimited import read_delimited
from fis_hw.series.formats.memories.coe import read_coe
from fis_hw.series.formats.memories.mif import read_mif
from fis_hw.series.formats.memories.readmem import read_readmem
from fis_hw.series.formats.serial.log import read_serial_log, without_line_noise
from fis_hw.series.formats.text import TextFile
from fis_hw.series.formats.tsf import read_tsf
from fis_hw.series.formats.unread import refuse_unread_format
from fis_hw.series.table.table import Table
from fis_hw.support.limits import MAX_FILE_BYTES
from fis_hw.support.options import SEPARATORS, name_of
from fis_hw.support.progress import log

Data = PathLike | ArrayLike

_PIECE = 1 << 20
# By a pattern for their first bytes.
_BINARY_FORMATS: dict[bytes, Callable[[bytes, str, Choices], Table]] = {
    rb"\x93NUMPY": read_npy,
    rb"PK\x03\x04": read_zip,
    rb"(RIFF|RIFX|RF64)....WAVE": read_wav,
    # A user block has 512 bytes, or twice that, and so on.
    rb"(%b)?\x89HDF\r\n" % b"|".join(b".{%d}" % (1 << n) for n in range(9, 30)): read_hdf5,
    rb"MATLAB 5\.0|[^\0]{4}.{120}(\0\x01IM|\x01\0MI)": read_mat,
    # Version 4 has no magic number: a type, two sizes, a flag, and a name after its length.
    rb"[\0-4]\0\0\0.{8}[\0\x01]\0\0\0[\x02-@]\0\0\0[A-Za-z][ -~]*\0": read_mat,
    rb"\0\0[\x03\x04].{9}\0\0\0[\0\x01]\0\0\0[\x02-@][A-Za-z][ -~]*\0": read_mat,
    rb"PAR1\x15": read_parquet,
    rb"TDSm.\0\0\0": read_tdms,
}
# Each gives None for a file that isn't its own.
_TEXT_FORMATS: tuple[Callable[[TextFile, Choices], Table | None], ...] = (
    *(read_ila, read_signaltap, read_lvm, read_keysight, read_ltspice, read_tsf),
    *(read_coe, read_mif, read_readmem, read_serial_log),
)


def read_table(data: Data, **reading: Unpack[Reading]) -> Table:
    """`data` is a path, "-" for standard input, an array or a pandas object."""
    choices = Choices.of(reading)
    in_file = isinstance(data, str | os.PathLike)
    table = _of_file(data, choices) if in_file else table_of(data, "the data", choices)  # type: ignore[arg-type]
    _note_unused(table)
    return table


def _of_file(path: PathLike, choices: Choices) -> Table:
    source, content = _content(path)
    if content.startswith(GZIP):
        content = gunzipped(content, source)
    for start, read in _BINARY_FORMATS.items():
        if re.match(start, content, re.DOTALL):
            return read(content, source, choices)
    refuse_unread_format(content, source)
    file = TextFile.of(without_line_noise(content, source), source)
    del content
    tables = (read_text(file, choices) for read_text in _TEXT_FORMATS)
    return next(filter(None, tables), None) or read_delimited(file, choices)


def _note_unused(table: Table) -> None:
    form, choices = table.form, table.choices
    separator = None if choices.separator is None else name_of(choices.separator, SEPARATORS)
    # A header of 0 says that there is none, which is so.
    applies = {
        "sheet": "sheet" in form,
        "separator": form.get("separator") == separator,
        "header": form["format"] in ("text", "xlsx") or form.get("header_line") == choices.header,
        "radix": "first_line" in form or choices.radix == 10,
    }
    for option, used in applies.items():
        if getattr(choices, option) and not used:
            log.warning("--%s doesn't apply to %s, and is ignored.", option, table.source)


def _content(path: PathLike) -> tuple[str, bytes]:
    source = os.fsdecode(path)
    if "\0" in source:
        raise InputError("the data's path has a NUL character in it.")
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
    content = io.BytesIO()
    while piece := stream.read(_PIECE):
        content.write(piece.encode(errors="replace") if isinstance(piece, str) else piece)
        _check_length(content.tell(), source)
    return content.getvalue()


# A command may look at its data twice, and a pipe gives it once.
_drain_once = lru_cache(maxsize=1)(_drain)


def _check_length(length: int, source: str) -> None:
    if length > MAX_FILE_BYTES:
        raise InputError(
            f"{source} is larger than the limit of {MAX_FILE_BYTES >> 20} MiB.\nGive a part of it."
        )
