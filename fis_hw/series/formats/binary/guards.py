"""What keeps another library's reader within the limits, and its errors clear."""

import importlib
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fis_hw.errors import InputError
from fis_hw.support.limits import MAX_UNPACKED_BYTES, MAX_ZIP_RATIO
from fis_hw.support.text import printable

_HARMLESS_BYTES = 4 << 20
_ENCRYPTED = 1


def unpacked_limit(packed: int) -> int:
    return min(MAX_UNPACKED_BYTES, _HARMLESS_BYTES + MAX_ZIP_RATIO * packed)


def check_unpacked(source: str, size: int, packed: int) -> None:
    """Refuse a `size` past the limit. It need only be known as far as the limit."""
    if size > (allowed := unpacked_limit(packed)):
        # Repeated or unwritten values take no room even in a file without compression.
        fits = size <= MAX_UNPACKED_BYTES
        raise InputError(
            f"{source} would unpack past the limit of {allowed >> 20:,} MiB for its size.\n"
            + ("Save the series as CSV or .npy, uncompressed." if fits else "Give a part of it.")
        )


@contextmanager
def refusing_damage(source: str, what: str) -> Iterator[None]:
    """These libraries have no error of their own for a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except (MemoryError, NotImplementedError) as error:
        cause = "out of memory" if isinstance(error, MemoryError) else printable(str(error))
        raise InputError(
            f"cannot read the {what} {source}: {cause}.\nSave the series alone, as CSV or .npy."
        ) from error
    except Exception as error:
        raise InputError(f"{source} is a damaged {what}.\nSave it again, or as CSV.") from error


def zip_members(content: bytes, source: str) -> Iterator[tuple[str, bytes]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        check_unpacked(source, sum(member.file_size for member in members), len(content))
        for member in members:
            # These two methods can be stopped at the size that the member declares.
            plain = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
            if not plain or member.flag_bits & _ENCRYPTED:
                raise InputError(
                    f"{source} has a password, or a compression other than deflate.\n"
                    "Save it again without."
                )
            with archive.open(member) as file:
                yield member.filename, file.read(member.file_size + 1)


def optional_library(module: str, source: str, what: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        library = module.partition(".")[0]
        raise InputError(
            f'{source} is {what}, which needs {library}, from the extra "formats".\n'
            "Run: pip install h5py netCDF4 npTDMS pandas pyarrow"
        ) from error
