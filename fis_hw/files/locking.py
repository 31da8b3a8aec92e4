"""The lock that gives an output folder one writer at a time.

It is the operating system's lock on the folder itself, so it leaves no file behind, and ends with
the process, however that ends. Where there is no such lock, as on Windows, nothing is locked.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from fis_hw.errors import InputError
from fis_hw.support.progress import log

# Each thread with a folder that it has locked.
_held: set[tuple[int, Path]] = set()


@contextmanager
def locked(folder: Path, *, wait: bool) -> Iterator[bool]:
    """Hold the lock, which is re-entrant. Gives whether this call took it."""
    holder = threading.get_ident(), folder.resolve()
    with ExitStack() as stack:
        if is_new := holder not in _held:
            with suppress(ImportError, OSError):
                descriptor = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                _lock(descriptor, folder, wait)
            _held.add(holder)
            stack.callback(_held.remove, holder)
        yield is_new


def _lock(descriptor: int, folder: Path, wait: bool) -> None:
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        if not wait:
            raise InputError(
                f"another fis-hw command is using {folder}.\n"
                "Wait until it has ended, or choose another folder."
            ) from None
        log.info("Waiting for another fis-hw command that is using %s", folder)
        fcntl.flock(descriptor, fcntl.LOCK_EX)
