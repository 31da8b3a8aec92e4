"""MATLAB's .mat files of versions 4 to 7, and the names that every version gives its variables."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from fis_hw.errors import InputError
from fis_hw.series.cells.options import Choices
from fis_hw.series.formats.binary.guards import check_unpacked, refusing_damage, unpacked_limit
from fis_hw.series.formats.variables import Named, VariableTable, variable_table
from fis_hw.support.progress import log

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCTURE, _NUMERIC = 1, 2, range(6, 16)
_COMPLEX = 0x800
_DEEPEST = 64
# The bytes of a number in version 4, by the tens of its type.
_VERSION4_SIZES = (8, 4, 4, 2, 2, 1)
_VERSION4_SPARSE = 2
_Element = tuple[int, memoryview]


def read_mat(content: bytes, source: str, choices: Choices) -> VariableTable:
    from scipy.io import loadmat

    with refusing_damage(source, ".mat file"):
        kept, met_objects = _version4(content) if 0 in content[:4] else _version5(content, source)
        found = loadmat(io.BytesIO(kept), simplify_cells=True) if kept else {}
    return mat_table(source, found, choices, met_objects)


def mat_table(
    source: str, found: dict[str, Any], choices: Choices, met_objects: bool
) -> VariableTable:
    """The table of MATLAB's variables, whose structures are dicts and whose cells are lists."""
    if met_objects:
        log.warning(
            "%s holds tables, objects or sparse matrices, which are left out. "
            "To use one, save its values as a plain array.",
            source,
        )
    names = (name for name in found if not name.startswith("__"))
    variables = (each for name in names for each in _within(name, found[name]))
    return variable_table(source, variables, choices, "mat", left_out=met_objects)


def check_depth(source: str, depth: int) -> None:
    if depth > _DEEPEST:
        raise InputError(
            f"{source} nests cells or structures more than {_DEEPEST} deep.\n"
            "Save the series as a plain array."
        )


def _version4(content: bytes) -> tuple[bytes, bool]:
    """The full matrices of numbers, and whether there were sparse ones. SciPy trusts the sizes."""
    order = "<" if content[2:4] == b"\0\0" else ">"
    offset, kept, sparse = 0, [], False
    while offset < len(content):
        kind, rows, columns, imaginary, name = struct.unpack_from(f"{order}5I", content, offset)
        size = rows * columns * _VERSION4_SIZES[kind // 10 % 10]
        end = offset + 20 + name + size * (2 if imaginary and not kind % 10 else 1)
        if end > len(content):
            raise ValueError("a matrix runs past the end")
        kept += [] if kind % 10 else [content[offset:end]]
        offset, sparse = end, sparse or kind % 10 == _VERSION4_SPARSE
    return b"".join(kept), sparse


def _version5(content: bytes, source: str) -> tuple[bytes, bool]:
    """The file with only what SciPy may be given, and whether objects were left out of it."""
    order = {b"IM": "<", b"MI": ">"}[content[_HEADER - 2 : _HEADER]]
    sieve, size, kept = _Validator(order, source), 0, [content[:_HEADER]]
    for kind, body in _elements(memoryview(content)[_HEADER:], order):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(body, unpacked_limit(len(content)) + 1)
            check_unpacked(source, size := size + len(unpacked), len(content))
            ((kind, body),) = _elements(memoryview(unpacked), order)
        if matrix := sieve.matrix((kind, body)):
            kept.append(sieve.element(_MATRIX, matrix))
    return b"".join(kept), sieve.met_objects


def _elements(data: memoryview, order: str) -> Iterator[_Element]:
    offset = 0
    while offset + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}II", data, offset)
        # An element of up to four bytes has its type and its length in one word.
        kind, length, start = (kind & 0xFFFF, kind >> 16, 4) if kind >> 16 else (kind, length, 8)
        if offset + start + length > len(data) or (start == 4 and length > 4):
            raise ValueError("an element runs past its end")
        yield kind, data[offset + start : offset + start + length]
        offset += start + length
        offset += 0 if kind == _COMPRESSED else -(start + length) % 8


class _Validator:
    """SciPy trusts the types and sizes in a file, and crashes on wrong ones.

    So it is given only numbers, cells and structures, whose elements were checked.
    """

    def __init__(self, order: str, source: str) -> None:
        self._order, self._source = order, source
        self.met_objects = False

    def element(self, kind: int, body: bytes | memoryview) -> bytes:
        tag = struct.pack(f"{self._order}II", kind, len(body))
        return b"".join([tag, body, bytes(-len(body) % 8)])

    def matrix(self, element: _Element, depth: int = 0) -> bytes:
        """Its body, or nothing, which stands for an empty matrix."""
        check_depth(self._source, depth)
        if element[0] != _MATRIX:
            raise ValueError("a matrix is missing")
        if not (parts := list(_elements(element[1], self._order))):
            return b""
        flags, _ = struct.unpack(f"{self._order}II", parts[0][1])
        kind = flags & 0xFF
        if kind not in (_CELL, _STRUCTURE, *_NUMERIC):
            self.met_objects |= kind != 4
            return b""
        shape = np.frombuffer(parts[1][1], f"{self._order}u4").tolist()
        plain, inner = 4 + bool(flags & _COMPLEX), 0
        if kind == _CELL:
            plain, inner = 3, math.prod(shape)
        elif kind == _STRUCTURE:
            (name_length,) = struct.unpack(f"{self._order}I", parts[3][1])
            if not (fields := len(parts[4][1]) // max(name_length, 1)):
                return b""
            plain, inner = 5, math.prod(shape) * fields
        if len(parts) != plain + inner or any(t not in _PLAIN_TYPES for t, _ in parts[:plain]):
            raise ValueError("a matrix has the wrong elements")
        inside = [self.element(_MATRIX, self.matrix(each, depth + 1)) for each in parts[plain:]]
        return b"".join([*(self.element(*each) for each in parts[:plain]), *inside])


def _within(name: str, value: Any) -> Iterator[Named]:
    if fields := getattr(value, "_fieldnames", None):
        value = {field: getattr(value, field) for field in fields}
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _within(f"{name}.{field}", inner)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype.hasobject):
        for place, inner in enumerate(value if isinstance(value, list) else value.ravel("F"), 1):
            yield from _within(f"{name}_{place}", inner)
    elif isinstance(value, np.ndarray):
        yield name, value
