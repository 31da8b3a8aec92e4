"""Spreads work over the processors, with results that don't depend on how many there are."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from functools import lru_cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_most_threads: ContextVar[int | None] = ContextVar("most_threads", default=None)


def in_threads(work: Callable[[_Item], _Result], items: Sequence[_Item]) -> Iterator[_Result]:
    """Yield `work(item)` for each item, in order."""
    count = min(_most_threads.get() or processors(), len(items))
    if count <= 1:
        yield from map(work, items)
        return
    context, pool = copy_context(), ThreadPoolExecutor(count)
    context.run(_most_threads.set, 1)
    try:
        yield from pool.map(lambda item: context.copy().run(work, item), items)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _SerialBlas:
    """Holds BLAS to one thread, on which it sums in the same order on any machine size.

    The limit belongs to the process, so it is lifted only when the last training ends.
    """

    def __init__(self) -> None:
        self._lock, self._limits, self._users = threading.Lock(), ExitStack(), 0

    def __enter__(self) -> None:
        with self._lock:
            self._limits.enter_context(
                _libraries(len(sys.modules)).limit(limits=1, user_api="blas")
            )
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limits.close()


@lru_cache(maxsize=1)
def _libraries(modules_imported: int) -> ThreadpoolController:
    """Finding them takes milliseconds, and only an import can bring another."""
    return ThreadpoolController()


serial_blas = _SerialBlas()


@contextmanager
def at_most(threads: int | None) -> Iterator[None]:
    """Limit the work inside to this many threads. None stands for one on each processor."""
    token = _most_threads.set(threads)
    try:
        with serial_blas:
            yield
    finally:
        _most_threads.reset(token)
