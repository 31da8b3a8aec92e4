"""What training has to tell the user, said at once or collected for whoever asked for the model."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from fis_hw.progress import log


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
