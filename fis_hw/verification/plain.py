"""Runs the plain benches, each in an old and a new version of its language."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import islice, product
from subprocess import Popen
from typing import NamedTuple

from fis_hw.core_folder.names import plain_bench_files
from fis_hw.core_folder.read import CoreFolder
from fis_hw.core_folder.write import plain_benches
from fis_hw.sim.tools import LANGUAGES
from fis_hw.support.processes import Job, ended_well
from fis_hw.support.progress import log
from fis_hw.verification.building import BuildError, BuildFolder, build_folder
from fis_hw.verification.results import Run

_WAYS = {
    "icarus": {"as Verilog-2005": "-g2005", "as SystemVerilog": "-g2012"},
    "ghdl": {"as VHDL-93": "--std=93", "as VHDL-2008": "--std=08"},
    "verilator": {"as SystemVerilog": "--binary"},
}
_VERDICT = re.compile(r"(PASS|FAIL): (\d+) of (\d+) forecasts matched")
_COMPLAINT = re.compile(r"(Sample \d+ is|A handshake|An extra beat|The access|Access \d+).*")
# The bench ends itself, unless a combinational loop stops simulated time.
_MOST_SECONDS = 3600


class _Trial(NamedTuple):
    simulator: str
    title: str
    flag: str
    files: dict[str, bytes]

    def run(self, samples: int, mismatches: int, faults: Sequence[str]) -> Run:
        language = LANGUAGES[self.simulator]
        return Run(
            self.simulator, language, samples, mismatches, None, (*faults,), check=self.title
        )


class PlainBenches(ExitStack):
    """The plain benches of a core. A reloadable one is given other models on the way.

    They can start while other work goes on. Leaving the block ends those that still run.
    """

    def __init__(self, core: CoreFolder, simulators: Sequence[str]) -> None:
        super().__init__()
        self._top, self._waiting = f"{core.manifest.top}_tb", _trials(core, simulators)
        self._started: list[tuple[_Trial, Run | tuple[Job, Popen[bytes]]]] = []

    def fill(self, processors: int) -> None:
        """Start the next, if fewer than so many are running."""
        jobs = (each for _, each in self._started if isinstance(each, tuple))
        if sum(process.poll() is None for _, process in jobs) < processors:
            for trial in islice(self._waiting, 1):
                self._start(trial)

    def start(self, simulators: Sequence[str]) -> None:
        for trial in self._waiting:
            if trial.simulator in simulators:
                self._start(trial)

    def results(self, simulators: Sequence[str]) -> list[Run]:
        """Of these simulators alone. A core that failed in another might never end there."""
        self.start(simulators)
        return [
            each if isinstance(each, Run) else _judged(trial, *each)
            for trial, each in self._started
            if trial.simulator in simulators
        ]

    def _start(self, trial: _Trial) -> None:
        try:
            job = _built(trial, self._top, self.enter_context(build_folder()))
            self._started.append((trial, (job, self.enter_context(job.started()))))
        except BuildError as error:
            self._started.append((trial, trial.run(0, 0, [str(error)])))


def run_plain_benches(core: CoreFolder, simulators: Sequence[str]) -> list[Run]:
    with PlainBenches(core, simulators) as benches:
        return benches.results(simulators)


def _trials(core: CoreFolder, simulators: Sequence[str]) -> Iterator[_Trial]:
    """A bench made anew, and the folder's own where that differs, as after an edit."""
    manifest = core.manifest
    fresh = plain_benches(core.fixed, manifest, core.registers)
    title = "plain bench with reloads" if core.registers else "plain bench"
    for simulator in simulators:
        language = LANGUAGES[simulator]
        name = plain_bench_files(manifest.top, [language])[language]
        benches = {str(fresh[name]).encode(): title}
        benches.setdefault(core.extras.get(name, next(iter(benches))), "the folder's own bench")
        sources = {each: core.hdl[each] for each in getattr(manifest, language)}
        for (bench, noun), (way, flag) in product(benches.items(), _WAYS[simulator].items()):
            if flag == "-g2012" and _predates_the_bench(core, name, sources):
                log.warning(
                    "this folder's Verilog is for Verilog-2005, and may stay at X as "
                    "SystemVerilog. Generate it again for both."
                )
            elif _is_meant_for(flag, sources):
                yield _Trial(simulator, f"{noun} {way}", flag, sources | {name: bench})


def _is_meant_for(flag: str, sources: dict[str, bytes]) -> bool:
    """The VHDL says so itself if it is VHDL-93. An older folder's isn't."""
    if flag == "--std=93":
        return any(b"VHDL-93" in text for text in sources.values())
    return flag != "-g2005" or not any(name.endswith(".sv") for name in sources)


def _predates_the_bench(core: CoreFolder, bench: str, sources: dict[str, bytes]) -> bool:
    return bench not in core.extras and any(b"always @*" in text for text in sources.values())


def _built(trial: _Trial, top: str, work: BuildFolder) -> Job:
    sources = work.stage(trial.files)
    if trial.simulator == "icarus":
        work.compile("The HDL", ["iverilog", trial.flag, "-s", top, "-o", "bench.vvp", *sources])
        command = ["vvp", "-n", "bench.vvp"]
    elif trial.simulator == "ghdl":
        work.compile("The HDL", ["ghdl", "-a", trial.flag, *sources])
        # Data registers have no reset, and the library would warn of each unknown value in them.
        command = ["ghdl", "--elab-run", trial.flag, top.lower(), "--ieee-asserts=disable"]
    else:
        timing = ["--timescale", "1ns/1ps", "-CFLAGS", "-std=c++20"]
        command = [work.verilate(top, [trial.flag, *timing, *sources], "-O0")]
    return Job(command, work.path, "run.log")


def _judged(trial: _Trial, job: Job, process: Popen[bytes]) -> Run:
    ended, lines = ended_well(process, _MOST_SECONDS), job.lines()
    if not (verdict := _VERDICT.search("\n".join(lines))):
        return trial.run(0, 0, ["\n  ".join(["The bench gave no verdict:", *lines[-6:]])])
    matched, samples = int(verdict[2]), int(verdict[3])
    faults = [found[0] for found in map(_COMPLAINT.search, lines) if found][:2]
    if not faults and not (ended and verdict[1] == "PASS"):
        faults = ["The core stopped answering."]
    return trial.run(samples, samples - matched, faults)
