"""Performs tasks on this machine, through joblib."""

import os
import time
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import closing
from itertools import islice
from threading import Thread
from warnings import catch_warnings, filterwarnings

from joblib import Parallel, delayed

from fis_hw.api.many.tasks import Made, Task, perform

# Series are read a round ahead, so that memory doesn't grow with their number.
_TASKS_A_JOB = 64
_BYTES_A_ROUND = 256 << 20


def in_processes(tasks: Iterable[Task], jobs: int) -> Generator[Made, None, None]:
    """Yield the results as they come."""
    if jobs == 1:
        yield from (perform(task, 1) for task in tasks)
        return
    for number, batch in enumerate(_rounds(tasks, jobs)):
        if len(batch) == 1 and not number:
            yield perform(batch[0], jobs)
        else:
            yield from _despite_deaths(batch, jobs)


def _rounds(tasks: Iterable[Task], jobs: int) -> Iterator[list[Task]]:
    batch, size = [], 0
    for task in tasks:
        batch.append(task)
        size += task.size
        if len(batch) == _TASKS_A_JOB * jobs or (size > _BYTES_A_ROUND and len(batch) >= jobs):
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _despite_deaths(tasks: list[Task], jobs: int) -> Iterator[Made]:
    """A dead process takes the pool with it. Those that may have killed it then run alone."""
    waiting = {task.file: task for task in tasks}
    while waiting:
        try:
            with closing(_in_pool(list(waiting.values()), jobs)) as results:
                for made in results:
                    del waiting[made.file]
                    yield made
        except BrokenExecutor:
            for file in list(islice(waiting, jobs)):
                suspect = waiting.pop(file)
                try:
                    yield from _in_pool([suspect], jobs)
                except BrokenExecutor:
                    yield suspect.killed_its_worker()


def _in_pool(tasks: list[Task], jobs: int) -> Generator[Made, None, None]:
    pool = Parallel(
        jobs,
        backend="loky",
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,
        initializer=_end_with,
        initargs=(os.getpid(),),
    )
    results = pool(delayed(perform)(task, max(1, jobs // len(tasks))) for task in tasks)
    try:
        # Not `yield from`, which would close `results` before its warning is silenced.
        for made in results:  # noqa: UP028
            yield made
    finally:
        # After an interruption, joblib advises on the tasks that it drops.
        with catch_warnings():
            filterwarnings("ignore", module="joblib")
            results.close()


def _end_with(parent: int) -> None:
    """A parent that is killed outright can't end its workers, so each watches for that."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":
        Thread(target=watch, daemon=True).start()
