"""Starts other programs so that none outlives the command."""

import os
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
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
    given: IO[bytes] | None = None,
) -> Iterator[subprocess.Popen[bytes]]:
    """Leaving the block ends the program and its children, such as a bench's simulator."""
    process = subprocess.Popen(
        command,
        cwd=folder,
        env={**os.environ, **environment},
        stdin=given or subprocess.DEVNULL,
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


@dataclass(frozen=True)
class Job:
    """A program that runs in `folder`, reads the file `given`, and prints to the file `log`."""

    command: Sequence[str]
    folder: Path
    log: str
    given: str | None = None
    environment: Mapping[str, str] = field(default_factory=dict)

    @contextmanager
    def started(self) -> Iterator[subprocess.Popen[bytes]]:
        with (
            (self.folder / self.log).open("wb") as output,
            (self.folder / self.given if self.given else Path(os.devnull)).open("rb") as given,
            running(self.command, self.folder, self.environment, output, output, given) as process,
        ):
            yield process

    def succeeds(self, seconds: float | None = None) -> bool:
        with self.started() as process:
            return ended_well(process, seconds)

    def lines(self) -> list[str]:
        return (self.folder / self.log).read_text("utf-8", "replace").splitlines()


def ended_well(process: subprocess.Popen[bytes], seconds: float | None) -> bool:
    with suppress(subprocess.TimeoutExpired):
        return process.wait(seconds) == 0
    return False
