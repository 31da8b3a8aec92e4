"""Whole-file reads and writes that fail with a clear message and leave nothing half done."""

import os
import re
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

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
    return path.with_name(f".fis-hw-{os.getpid()}-{secrets.token_hex(6)}.tmp")


def remove_abandoned(folder: Path) -> None:
    """Remove the temporary files of processes that were killed."""
    for path in folder.glob(".fis-hw-*.tmp"):
        ours = re.fullmatch(r"\.fis-hw-(?:(\d{1,9})-)?[0-9a-f]{12}\.tmp", path.name)
        if ours and not (ours[1] and psutil.pid_exists(int(ours[1]))):
            with suppress(OSError):
                path.unlink()


def stage(temporary: Path, content: bytes, target: Path) -> None:
    """Put `content` safely on the disk, with the permissions of the file that it will replace."""
    with explained("write", target), temporary.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, temporary)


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
        target.parent.mkdir(parents=True, exist_ok=True)
        remove_abandoned(target.parent)
        temporary = temporary_beside(target)
        try:
            stage(temporary, data, target)
            before(target)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
