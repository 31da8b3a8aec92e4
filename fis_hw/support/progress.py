"""Notices and progress. A library call shows only warnings; the command line shows all."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

log = logging.getLogger("fis_hw")

_SECONDS_BETWEEN_LINES = 10.0


@contextmanager
def progress(description: str, total: int | None, steps: str = "") -> Iterator[Callable[[], None]]:
    """Yield a function to call after each of `total` steps. Output goes to standard error.

    Where their number isn't known, `steps` says what is being counted.
    """
    if not log.isEnabledFor(logging.INFO):
        yield lambda: None
    elif sys.stderr.isatty():
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        count = "" if total else f"{{task.completed}} {steps}"
        columns = Progress.get_default_columns()
        with Progress(*columns, count, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(escape(description), total=total)
            yield lambda: bar.advance(task)
    else:
        yield _line_reporter(description, f"of {total}" if total else f"{steps} so far")


def _line_reporter(description: str, ending: str) -> Callable[[], None]:
    log.info("%s", description)
    done, shown_at = 0, time.monotonic()

    def advance() -> None:
        nonlocal done, shown_at
        done += 1
        if time.monotonic() - shown_at >= _SECONDS_BETWEEN_LINES:
            shown_at = time.monotonic()
            log.info("%s: %d %s", description, done, ending)

    return advance


class Notice(NamedTuple):
    level: int
    text: str


_collected: ContextVar[list[Notice] | None] = ContextVar("collected", default=None)


def notice(text: str) -> None:
    """Tell a fact about the result. Unlike a line of progress, it survives `collecting`."""
    if (notices := _collected.get()) is None:
        log.info("%s", text)
    else:
        notices.append(Notice(logging.INFO, text))


@contextmanager
def collecting() -> Iterator[list[Notice]]:
    """Keep notices and warnings in a list, and show no progress."""
    notices: list[Notice] = []
    token, level, chatty = _collected.set(notices), log.level, log.isEnabledFor(logging.INFO)
    if chatty:
        log.setLevel(logging.WARNING)
    try:
        yield notices
    finally:
        _collected.reset(token)
        if chatty:
            log.setLevel(level)


def _is_shown(record: logging.LogRecord) -> bool:
    notices = _collected.get()
    if notices is not None and record.levelno >= logging.WARNING:
        notices.append(Notice(record.levelno, record.getMessage()))
    return notices is None


log.addFilter(_is_shown)
