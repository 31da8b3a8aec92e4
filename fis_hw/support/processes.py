"""Starts other programs so that none outlives the command."""

import os
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import psutil

_SECONDS_TO_TIDY_UP = 5


@contextmanager
def running(
    command: Sequence[str],
    folder: Path,
    environment: Mapping[str, str],
    output: IO[bytes],
    errors: IO[bytes],
) -> Iterator[subprocess.Popen[bytes]]:
    """Leaving the block ends the program and its children, such as a bench's simulator."""
    process = subprocess.Popen(
        command,
        cwd=folder,
        env={**os.environ, **environment},
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=errors,
        start_new_session=True,
    )
    try:
        yield process
    finally:
        if process.poll() is None:
            _end_with_children(psutil.Process(process.pid))
            process.wait()


def _end_with_children(parent: psutil.Process) -> None:
    family = [parent, *parent.children(recursive=True)]
    for end in (psutil.Process.terminate, psutil.Process.kill):
        for member in family:
            with suppress(psutil.NoSuchProcess):
                end(member)
        psutil.wait_procs([parent], _SECONDS_TO_TIDY_UP)
