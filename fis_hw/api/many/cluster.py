"""Performs tasks on a Dask cluster. Series travel with their tasks: workers need no files."""

from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from importlib.metadata import version
from itertools import islice
from typing import Any

import fis_hw
from fis_hw.api.many.tasks import Made, Task, perform
from fis_hw.errors import InputError
from fis_hw.support.progress import log
from fis_hw.support.text import listed, printable

# Enough to keep the workers busy, while the rest of the series stay unread.
_TASKS_A_THREAD = 4
_FEWEST_IN_FLIGHT = 16


@contextmanager
def connected(address: object) -> Iterator[Any]:
    """A client of the scheduler, once the cluster is seen to run this fis-hw."""
    # Given no address, Dask would start a cluster of its own.
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"--scheduler must be an address, like tcp://HOST:8786, not {address!r}.")
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask.\nRun: pip install 'dask[distributed]>=2025.7'"
        ) from error
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {printable(address)}: {error}.\n"
            "Give the address that `dask scheduler` printed, such as tcp://HOST:8786."
        ) from error
    try:
        with _while_connected():
            _check_versions(client)
        yield client
    finally:
        client.close()


def on_cluster(tasks: Iterable[Task], client: Any, jobs: int | None) -> Generator[Made, None, None]:
    """Yield the results as they come. The scheduler gives a dead worker's tasks to another."""
    from distributed import KilledWorker, as_completed

    unsent = iter(tasks)
    sent: dict[str, Task] = {}
    finished = as_completed(loop=client.loop)
    with _while_connected():
        while True:
            most = jobs or max(_FEWEST_IN_FLIGHT, _TASKS_A_THREAD * sum(client.nthreads().values()))
            for task in islice(unsent, max(0, most - len(sent))):
                future = client.submit(perform, task, 1, pure=False)
                sent[future.key] = task
                finished.add(future)
            if not sent:
                return
            future = next(finished)
            task = sent.pop(future.key)
            try:
                made = future.result()
            except KilledWorker:
                made = task.killed_its_worker()
            except (OSError, CancelledError):
                raise
            except Exception as error:
                made = Made(task.file, error=f"a worker could not run fis-hw: {error!r}")
            future.release()
            yield made


@contextmanager
def _while_connected() -> Iterator[None]:
    from distributed.client import ClosedClientError

    try:
        yield
    except (OSError, CancelledError, ClosedClientError) as error:
        raise InputError(
            "lost the connection to the Dask scheduler.\n"
            "The finished models are saved. Run the same command again to resume."
        ) from error


def _check_versions(client: Any) -> None:
    found = client.run(version, "fis-hw", on_error="return")
    if not found:
        log.warning("the cluster has no workers yet. Waiting for one.")
    try:
        found["the scheduler"] = client.run_on_scheduler(version, "fis-hw")
    except ImportError as error:
        found["the scheduler"] = error
    # A worker that can't be reached is the scheduler's to replace.
    known = {name: each for name, each in found.items() if isinstance(each, str | ImportError)}
    if others := [name for name, each in known.items() if each != fis_hw.__version__]:
        raise InputError(
            f"fis-hw {fis_hw.__version__} is not installed on {listed(others)}.\n"
            "Install the same version on the scheduler and on every worker."
        )
