"""The data sets of an HDF5 file, read within the limits. Nothing outside the file is followed."""

import math
import re
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fis_hw.series.formats.binary.guards import check_unpacked

# What a visit counts for against the limit, since references can lead to one object many times.
_VISIT_BYTES = 256


class Datasets:
    """An open file. `left_out` has the names of what can't be read, under each reason."""

    def __init__(self, h5py: Any, file: Any, source: str, packed: int) -> None:
        self._h5py, self.file, self.source = h5py, file, source
        self._packed, self._size = packed, 0
        self.left_out: dict[str, list[str]] = {}

    def holds(self, group: Any, name: str | bytes) -> bool:
        """Whether the name is that of an object in the group, and no link to another place."""
        link = group.id.links.get_info(name.encode() if isinstance(name, str) else name).type
        if link not in (self._h5py.h5l.TYPE_HARD, self._h5py.h5l.TYPE_SOFT):
            self._leave_out(f"{group.name.rstrip('/')}/{decoded(name)}", "kept in other files")
        return bool(link == self._h5py.h5l.TYPE_HARD)

    def count(self, size: int) -> None:
        self._size += max(size, _VISIT_BYTES)
        check_unpacked(self.source, self._size, self._packed)

    def values(self, dataset: Any, *, references: bool = False) -> NDArray[Any]:
        """The data set's numbers, which are none if it is text or is left out."""
        if is_outside(dataset):
            return self._leave_out(dataset.name, "kept in other files")
        dtype = dataset.dtype
        if not (references and self._h5py.check_ref_dtype(dtype)):
            dtype = _without_objects(dtype)
        if dtype is None or not dataset.size:
            ragged = isinstance(self._h5py.check_vlen_dtype(dataset.dtype), np.dtype)
            return (
                self._leave_out(dataset.name, "rows of varying length") if ragged else np.zeros(0)
            )
        if sum(length > 1 for length in dataset.shape) > 2 and not dtype.hasobject:
            # It is no series, and often most of the file. Its shape is enough to say so.
            return np.broadcast_to(np.zeros((), dtype), dataset.shape + dtype.shape)
        self.count(unpacked_size(dataset))
        try:
            values = np.asarray(dataset.astype(dtype)[()] if dtype.names else dataset[()])
        except OSError:
            plist = dataset.id.get_create_plist()
            for code, _, _, name in map(plist.get_filter, range(plist.get_nfilters())):
                if not self._h5py.h5z.filter_avail(code):
                    known_as = f"{code} {decoded(name).partition(';')[0]}".strip()
                    reason = f"compressed by the HDF5 filter {known_as}, which can't be decoded"
                    return self._leave_out(dataset.name, reason)
            raise
        is_complex = values.dtype.names == ("real", "imag")
        return values["real"] + 1j * values["imag"] if is_complex else values

    def _leave_out(self, name: str | bytes | None, reason: str) -> NDArray[Any]:
        self.left_out.setdefault(reason, []).append(decoded(name or "").lstrip("/"))
        return np.zeros(0)


def is_outside(dataset: Any) -> bool:
    return bool(dataset.is_virtual or dataset.external)


def unpacked_size(dataset: Any) -> int:
    """The bytes that reading takes. A chunk is unpacked whole, however little of it is in use."""
    return int(max(dataset.size, math.prod(dataset.chunks or ())) * dataset.dtype.itemsize)


def decoded(text: object) -> str:
    return text.decode(errors="replace") if isinstance(text, bytes) else str(text)


def attribute(item: Any, name: str, kinds: str) -> Any:
    """The first value of an attribute whose type is of these kinds, or else None."""
    if name not in item.attrs or item.attrs.get_id(name).dtype.kind not in kinds:
        return None
    value = np.ravel(item.attrs[name])
    return value[0] if value.size else None


def text_attribute(item: Any, name: str) -> str:
    return decoded(attribute(item, name, "SO") or "")


def check_heaps(content: bytes) -> None:
    """Raise on a global heap whose objects have wrong sizes, on which HDF5 would hang."""
    end = 0
    for heap in re.finditer(rb"GCOL\x01...(.{8})", content, re.DOTALL):
        size = int.from_bytes(heap[1], "little")
        if heap.start() < end or heap.start() + size > len(content):
            continue
        offset, end = heap.end(), heap.start() + size
        while offset + 16 <= end:
            index, length = struct.unpack_from("<H6xQ", content, offset)
            # Object 0 is the free space, whose length includes its header.
            offset += 16 + length + -length % 8 if index else length
            if offset > end or not (index or length):
                raise ValueError("a heap's object has a wrong size")


def _without_objects(dtype: np.dtype[Any]) -> np.dtype[Any] | None:
    """The type less its fields of varying length, or None if nothing is left."""
    if not dtype.hasobject:
        return dtype
    fields = [(name, _without_objects(dtype[name])) for name in dtype.names or ()]
    kept = [(name, each) for name, each in fields if each is not None]
    return np.dtype(kept) if kept else None
