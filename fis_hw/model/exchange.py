"""Models to and from .fis and .fll files."""

import codecs
from pathlib import Path

from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike, read_bytes
from fis_hw.model.fis_reader import read_fis
from fis_hw.model.importing import import_system
from fis_hw.model.model import Model
from fis_hw.model.system import MAX_SYSTEM_BYTES, Refusal

_READERS = {".fis": read_fis}
SUFFIXES = tuple(_READERS)


def read_system(path: PathLike) -> Model:
    content = read_bytes(path, limit=MAX_SYSTEM_BYTES)
    try:
        return import_system(_READERS[Path(path).suffix.lower()](_decoded(content)))
    except Refusal as refusal:
        place = f"{path}, line {refusal.line}" if refusal.line else path
        raise InputError(f"{place}: {refusal.cause}.\n{refusal.way_out}".strip()) from refusal


def _decoded(content: bytes) -> str:
    if content.startswith(b"MATLAB "):
        raise Refusal("this is a binary MAT-file", "Save it as text with MATLAB's writeFIS.")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    if b"\0" in content:
        raise Refusal("this is not a text file")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Only names depend on the code page.
        return content.decode("cp1252", errors="backslashreplace")
