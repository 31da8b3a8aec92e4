"""Measures calls and commands, for commands.py."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

# A child's peak memory starts from its parent's, so a small process stands between.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, used = os.wait4(os.posix_spawn(sys.argv[2], sys.argv[2:], os.environ), 0)
with open(sys.argv[1], "w") as file:
    print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss, file=file)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Cost(NamedTuple):
    """Seconds on the clock and of all processors together, and a command's peak memory."""

    wall: float
    cpu: float
    megabytes: float = 0.0
    stdout: str = ""
    stderr: str = ""

    def __str__(self) -> str:
        memory = f", {self.megabytes:.0f} MB" if self.megabytes else ""
        return f"{self.wall:.3g} s ({self.cpu:.3g} s of CPU{memory})"

    def scaled(self, factor: float) -> "Cost":
        return Cost(self.wall * factor, self.cpu * factor)

    def over(self, other: "Cost") -> str:
        return f"{self.wall / other.wall:.3g} ({self.cpu / other.cpu:.3g} in CPU time)"


def of_call(call: Callable[[], object], repeats: int = 1) -> Cost:
    """The quickest of some calls."""
    costs = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        call()
        costs.append(Cost(time.perf_counter() - wall, time.process_time() - cpu))
    return min(costs)


def of_python(*arguments: object, variables: Mapping[str, str] | None = None) -> Cost:
    """A run of this Python, start-up included."""
    with tempfile.TemporaryDirectory() as folder:
        figures = Path(folder) / "figures"
        command = [sys.executable, "-S", "-c", _LAUNCHER, figures, sys.executable, *arguments]
        done = subprocess.run(
            list(map(str, command)),
            capture_output=True,
            text=True,
            cwd=folder,
            env={**os.environ, **(variables or {})},
        )
        if done.returncode:
            sys.exit(f"{arguments} failed:\n{done.stdout}{done.stderr}")
        wall, cpu, peak = map(float, figures.read_text().split())
    megabytes = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)
    return Cost(wall, cpu, megabytes, done.stdout, done.stderr)


def of_command(*arguments: object, variables: Mapping[str, str] | None = None) -> Cost:
    return of_python("-m", "fis_hw", *arguments, variables=variables)
