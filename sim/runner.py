"""Compiles a core and runs the bench on it. This changes the environment of its process."""

import os
import re
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import cocotb_tools.config
from cocotb_tools.runner import get_runner

from .report import PROGRESS, REPORT, RESULTS_VARIABLE, WAVES, Report, results_folder
from .tools import LANGUAGES, plain_path, plain_temporary_folder, verilator_environment
from .vectors import Core

_BUILD_ARGUMENTS = {"icarus": [], "ghdl": ["--std=08"], "verilator": ["-Wno-fatal", "-Wno-lint"]}
_TEST_ARGUMENTS = {"icarus": ["-n"], "ghdl": ["--std=08"], "verilator": []}
# Data registers have no reset, and the library would warn of each unknown value in them.
_LATE_ARGUMENTS = {"icarus": [], "ghdl": ["--ieee-asserts=disable"], "verilator": []}
_FOREIGN_SETTINGS = re.compile(r"(COCOTB_|GPI_|PYGPI_|PYTEST_|SIM_CMD_|MAKE|MFLAGS$|WAVES$|GUI$)")
_LOG_LINES_SHOWN = 12


def simulate(folder: Path, simulator: str, *, waves: bool) -> Report:
    results = results_folder(folder.resolve(), simulator)
    results.mkdir(parents=True, exist_ok=True)
    _set_environment()
    with tempfile.TemporaryDirectory(prefix="bench-", dir=os.environ["TMPDIR"]) as name:
        work = Path(name).resolve()
        report = _build_and_test(folder, simulator, work, results, waves)
        for waveform in work.glob("build/*" + Path(WAVES[simulator]).suffix):
            shutil.move(waveform, results / WAVES[simulator])
    report.save(results)
    return report


def _build_and_test(folder: Path, simulator: str, work: Path, results: Path, waves: bool) -> Report:
    core, language = Core.load(folder), LANGUAGES[simulator]
    sources = _stage(folder, getattr(core, language), work)
    if simulator == "verilator":
        _prepare_verilator(work)
    build = work / "build"
    build.mkdir()
    os.environ[RESULTS_VARIABLE] = str(results)
    for name in (REPORT, PROGRESS):
        (results / name).unlink(missing_ok=True)
    # GHDL knows its units by their names in lower case.
    top = core.top.lower() if language == "vhdl" else core.top
    runner = get_runner(simulator)
    runner.log.disabled = True
    try:
        runner.build(
            sources=list(sources),
            hdl_toplevel=top,
            build_dir=build,
            build_args=_BUILD_ARGUMENTS[simulator],
            timescale=("1ns", "1ps"),
            waves=waves,
            log_file=results / "build.log",
        )
    except (RuntimeError, OSError):
        lines = _log_lines(results / "build.log", sources)
        errors = [line for line in lines if "error" in line.lower() and language == "verilog"]
        return _failure("The HDL does not compile:", (errors or lines)[:_LOG_LINES_SHOWN])
    crashed = True
    with suppress(RuntimeError, OSError, SystemExit):
        runner.test(
            test_module=f"{__package__}.bench",
            hdl_toplevel=top,
            test_args=_TEST_ARGUMENTS[simulator],
            plusargs=_LATE_ARGUMENTS[simulator],
            timescale=("1ns", "1ps"),
            seed=0,
            waves=waves,
            log_file=results / "test.log",
        )
        crashed = False
    if not crashed and (results / REPORT).exists():
        return Report.load(results)
    lines = _log_lines(results / "test.log", sources)
    if any(line.startswith("Timeout (") for line in lines):
        return _failure("Simulated time stopped advancing. Look for a combinational loop.", [])
    return _failure("The simulator stopped before the bench finished:", lines[-_LOG_LINES_SHOWN:])


def _set_environment() -> None:
    for name in filter(_FOREIGN_SETTINGS.match, list(os.environ)):
        del os.environ[name]
    os.environ.setdefault("PATH", os.defpath)
    os.environ.update(
        COCOTB_REWRITE_ASSERTION_FILES="",
        COCOTB_ANSI_OUTPUT="0",
        COCOTB_LOG_LEVEL="WARNING",
        GPI_LOG_LEVEL="ERROR",
        PYTHONWARNINGS="ignore",
        PYTHONDONTWRITEBYTECODE="1",
        TMPDIR=plain_temporary_folder(),
    )


def _stage(folder: Path, names: list[str], work: Path) -> dict[Path, str]:
    """Copy the sources to plain paths. Returns the original name of each copy."""
    copies = {work / f"source{n}{Path(name).suffix}": name for n, name in enumerate(names)}
    for copy, name in copies.items():
        shutil.copyfile(folder / name, copy)
    return copies


def _prepare_verilator(work: Path) -> None:
    config = cocotb_tools.config
    config.libs_dir = plain_path(config.libs_dir, work / "cocotb_libs")
    config.share_dir = plain_path(config.share_dir, work / "cocotb_share")
    # The bench takes most of the time, so optimising the C++ would only lengthen the build.
    os.environ.update(verilator_environment(work, "-O0"))


def _log_lines(log: Path, sources: dict[Path, str]) -> list[str]:
    text = log.read_text(errors="replace") if log.exists() else ""
    for copy, name in sources.items():
        text = text.replace(str(copy), name)
    return [line.rstrip() for line in text.splitlines() if line.strip()]


def _failure(headline: str, log_lines: list[str]) -> Report:
    return Report(faults=["\n  ".join([headline, *log_lines])])
