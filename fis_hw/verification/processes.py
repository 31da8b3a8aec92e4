"""Runs the cocotb bench in a scratch folder, with a process for each simulator."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from fis_hw.sim.report import PROGRESS, REPORT, Report, results_folder
from fis_hw.support.processes import running
from fis_hw.support.progress import progress
from fis_hw.support.threads import processors

_POLL_SECONDS = 0.03
_CONSOLE = "console.log"
_CONSOLE_LINES_SHOWN = 6


def run_benches(
    scratch: Path,
    simulators: list[str],
    *,
    samples: int,
    waves: bool,
    spare: Callable[[int], None],
) -> dict[str, Report]:
    """Run the simulators side by side. `samples` is how many forecasts each must compare.

    `spare` is called from time to time, with the number of processors that they leave free.
    """
    description = f"Simulating {samples:,} samples in {' and '.join(simulators)}"
    with ExitStack() as stack, progress(description, samples * len(simulators)) as advance:
        processes = {name: stack.enter_context(_bench(scratch, name, waves)) for name in simulators}
        shown = 0
        for process in processes.values():
            while process.returncode is None:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_POLL_SECONDS)
                done = sum(_samples_done(results_folder(scratch, name)) for name in simulators)
                for _ in range(shown, done):
                    advance()
                shown = max(shown, done)
                spare(processors() - sum(each.poll() is None for each in processes.values()))
    return {
        name: _report(results_folder(scratch, name), process.returncode, samples)
        for name, process in processes.items()
    }


@contextmanager
def _bench(scratch: Path, simulator: str, waves: bool) -> Iterator[subprocess.Popen[bytes]]:
    results = results_folder(scratch, simulator)
    results.mkdir(parents=True)
    # An empty or relative entry would mean another folder to the child.
    search_path = os.pathsep.join([str(scratch), *filter(os.path.isabs, sys.path)])
    command = [sys.executable, "-B", "-m", "sim", simulator, *["--waves"] * waves]
    with (
        (results / _CONSOLE).open("wb") as console,
        running(command, scratch, {"PYTHONPATH": search_path}, console, console) as process,
    ):
        yield process


def _samples_done(results: Path) -> int:
    try:
        return int((results / PROGRESS).read_text())
    except (OSError, ValueError):
        return 0


def _report(results: Path, status: int, samples: int) -> Report:
    report = Report.load(results) if (results / REPORT).exists() else Report()
    if not report.faults and (status or report.samples != samples):
        console = (results / _CONSOLE).read_text(errors="replace").splitlines()
        headline = (
            f"The bench ended with status {status}, {report.samples} of {samples} samples in."
        )
        report.faults.append("\n  ".join([headline, *console[-_CONSOLE_LINES_SHOWN:]]))
    return report
