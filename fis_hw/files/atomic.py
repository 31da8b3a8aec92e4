"""Whole-file reads and writes that fail with a clear message and leave nothing half done."""

import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from fis_hw.errors import InputError

PathLike = str | os.PathLike[str]

_PIECE_BYTES = 1 << 20


@contextmanager
def explained(action: str, path: PathLike) -> Iterator[None]:
    """Turn an operating-system error into a message that names the file."""
    try:
        yield
    except MemoryError as error:
        raise InputError(f"cannot {action} {path}: out of memory.") from error
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise InputError(f"cannot {action} {path}: {cause}.") from error


def read_bytes(path: PathLike, *, limit: int) -> bytes:
    """Read a file of at most `limit` bytes."""
    with explained("read", path), Path(path).open("rb") as file:
        # One read of `limit` bytes would reserve them all.
        content = bytearray()
        while len(content) <= limit and (piece := file.read(_PIECE_BYTES)):
            content += piece
    if len(content) > limit:
        raise InputError(f"{path} is larger than the limit of {limit >> 20} MiB.")
    return bytes(content)


def temporary_beside(path: Path) -> Path:
    return path.with_name(f".fis-hw-{secrets.token_hex(6)}.tmp")


@contextmanager
def staged(path: Path, content: bytes) -> Iterator[Path]:
    """Write `content` beside `path` under a temporary name, which is gone afterwards."""
    temporary = temporary_beside(path)
    with explained("write", path):
        path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with explained("write", path), temporary.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
            if path.is_file():
                shutil.copymode(path, temporary)
        yield temporary
    finally:
        temporary.unlink(missing_ok=True)


def write_atomically(
    path: PathLike, content: str | bytes, before: Callable[[Path], None] = lambda _: None
) -> None:
    """Replace the file in one step, so that a reader sees the old content or the new.

    `before` is called with the file once the new content is safely on the disk.
    """
    target = Path(path)
    data = content.encode() if isinstance(content, str) else content
    with explained("write", path):
        if target.exists() and not target.is_file():
            # A pipe or a device, such as /dev/stdout, must not be replaced.
            target.write_bytes(data)
            return
        target = target.resolve()
        with staged(target, data) as temporary:
            before(target)
            temporary.replace(target)
