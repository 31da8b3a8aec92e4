"""Verifies a core's folder from end to end."""

import shlex
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from fis_hw.core_folder.names import FIXED, MODEL, c_files
from fis_hw.core_folder.read import CoreFolder
from fis_hw.core_folder.stimuli import Budget, data_records, plan
from fis_hw.core_folder.vectors import make_vectors
from fis_hw.core_folder.write import BUDGET, bench_sources
from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike, explained
from fis_hw.files.ledger import MANIFEST, check_writable, write_folder
from fis_hw.model.model import Model
from fis_hw.rtl.backends.component import Forecaster
from fis_hw.rtl.sizing import described_core
from fis_hw.sim import vectors as bench_input
from fis_hw.sim.report import WAVES, Report, results_folder
from fis_hw.sim.tools import C_COMPILER, LANGUAGES
from fis_hw.support.arrays import Floats, Ints
from fis_hw.support.progress import log
from fis_hw.verification.batch import run_batches
from fis_hw.verification.bulk import Load, check_bulk, loads
from fis_hw.verification.c_model import has_c_model, run_c_model
from fis_hw.verification.fallback import run_amaranth
from fis_hw.verification.options import VerifyOptions
from fis_hw.verification.plain import PlainBenches
from fis_hw.verification.processes import run_benches
from fis_hw.verification.results import Run, Verification
from fis_hw.verification.simulators import AMARANTH, choose, how_to_simulate

# Amaranth's simulator is written in Python, and is several times slower.
_AMARANTH_BUDGET = Budget(samples=1000, values=600_000, clocks=10_000)
# Data of this many times the usual stimuli goes to the batch harness.
_LONG_DATA = 4
_WAVES = WAVES | {AMARANTH: "amaranth.vcd"}


def verify_folder(
    folder: PathLike | CoreFolder,
    options: VerifyOptions,
    *,
    values: Floats | None = None,
    every_row: bool = False,
) -> Verification:
    """Simulate the folder's HDL as it stands.

    `values[row, column]` is real data, in which NaN ends a record. Unless `every_row` is set, only
    as many of the newest rows are played as keep the simulation short.
    """
    core = folder if isinstance(folder, CoreFolder) else CoreFolder.load(folder)
    simulators = choose(options.sim, core.manifest)
    waves = options.waves
    if fault := core.disagreement():
        return Verification(core.fixed.tolerance, faults=(fault,), not_simulated=tuple(core.hdl))
    _warn_of_another_model(core)
    wave_files = {name: f"waves/{_WAVES[name]}" for name in simulators if waves}
    check_writable(core.path, wave_files.values())

    batches, every_row = _batches(core, options, values if every_row else None)

    reports: dict[str, Report] = {}
    recorded: dict[str, bytes] = {}
    external = [name for name in simulators if name != AMARANTH]
    checks: list[Run] = []
    own = [name for name in simulators if name == AMARANTH]
    with PlainBenches(core, external) as plain:
        for group, budget in ((external, BUDGET), (own, _AMARANTH_BUDGET)):
            if not group:
                continue
            data = (
                None if values is None else _real_data(core, values, None if every_row else budget)
            )
            with explained("use", "a scratch folder"), TemporaryDirectory(prefix="fis-hw-") as name:
                scratch = Path(name)
                reports |= _simulate(scratch, core, group, (budget, data), waves, plain.fill)
                for simulator in group:
                    waveform = results_folder(scratch, simulator) / _WAVES[simulator]
                    if waves and waveform.exists():
                        recorded[wave_files[simulator]] = waveform.read_bytes()
        if sound := [name for name in external if reports[name].passed]:
            log.info("Running the plain benches")
        plain.start(sound)
        if in_c := has_c_model(core) and C_COMPILER.locate():
            data = (
                None if values is None else _real_data(core, values, None if every_row else BUDGET)
            )
            checks = [run_c_model(core, plan(core.fixed, core.manifest, BUDGET, data))]
        checks = plain.results(sound) + checks
    if recorded:
        write_folder(core.path, recorded)

    waveforms = {name: str(core.path / f) for name, f in wave_files.items() if f in recorded}
    runs = tuple(_run(name, reports[name], waveforms.get(name)) for name in simulators)
    runs += tuple(run_batches(core, batches)) if batches else ()
    skipped = {
        language: getattr(core.manifest, language)
        for language in core.manifest.languages
        if language not in {run.hdl for run in runs}
    }
    if has_c_model(core) and not in_c:
        skipped["c"] = c_files(core.manifest.top)
    return Verification(
        core.fixed.tolerance,
        runs,
        _has_jumps=bool(core.fixed.jumps),
        not_simulated=tuple(name for names in skipped.values() for name in names),
        checks=tuple(checks),
        _advice=(
            *_unseen_packets(core, runs, options),
            *_advice(core.path, runs, skipped, with_data=values is not None),
        ),
    )


def _warn_of_another_model(core: CoreFolder) -> None:
    if core.saved(Model, MODEL) not in (None, core.fixed.model):
        log.warning("%s is not the model of this core, which is in %s.", core.path / MODEL, FIXED)


def _batches(
    core: CoreFolder, options: VerifyOptions, values: Floats | None
) -> tuple[list[Load], bool]:
    """The loads of the batch harness, and whether the cocotb bench must play all the data."""
    obstacle = check_bulk(options, core.manifest.languages)
    records = []
    if values is not None and len(values) > _LONG_DATA * BUDGET.samples_for(
        core.fixed, core.manifest
    ):
        if obstacle:
            log.warning("this much data is slow without the batch harness, but %s.", obstacle)
        elif not options.sim or "verilator" in options.sim:
            records = data_records(core.fixed, values)
    return loads(
        core.fixed, options, records, core.manifest.dma or 0
    ), values is not None and not records


def _real_data(core: CoreFolder, values: Floats, budget: Budget | None) -> list[Ints] | None:
    if budget:
        rows = max(budget.samples_for(core.fixed, core.manifest) // 2, core.fixed.history + 2)
        if len(values) > rows:
            log.info("The cocotb bench plays the newest %d of %d rows.", rows, len(values))
        # With nothing but gaps in these rows, the stored training sample stands in.
        return data_records(core.fixed, values[-rows:]) or None
    if records := data_records(core.fixed, values):
        return records
    raise InputError("the data has no row without a gap.\nGive other data, or leave out --data.")


def _fill_scratch(scratch: Path, core: CoreFolder, budget: Budget, data: list[Ints] | None) -> None:
    """A twin of the folder, with our own bench and fresh vectors in place of the stored ones."""
    stimuli = plan(core.fixed, core.manifest, budget, data)
    files = core.hdl | bench_sources()
    files[MANIFEST] = core.manifest.to_json().encode()
    files[bench_input.VECTORS] = make_vectors(core.fixed, core.manifest, stimuli).to_json().encode()
    for name, content in files.items():
        (scratch / name).parent.mkdir(parents=True, exist_ok=True)
        (scratch / name).write_bytes(content)


def _simulate(
    scratch: Path,
    core: CoreFolder,
    group: list[str],
    load: tuple[Budget, list[Ints] | None],
    waves: bool,
    spare: Callable[[int], None],
) -> dict[str, Report]:
    built = described_core(core.fixed, core.manifest) if group == [AMARANTH] else None
    stated = f"Latency {core.manifest.latency} clocks;"
    if built and any(stated.encode() in content for content in core.hdl.values()):
        # The manifest is true to its own HDL, which another version may have timed otherwise.
        files = {"verilog": core.manifest.verilog, "vhdl": core.manifest.vhdl}
        core = replace(core, manifest=built.manifest.replace(**files))
    _fill_scratch(scratch, core, *load)
    described, vectors = bench_input.Core.load(scratch), bench_input.Vectors.load(scratch)
    if not built:
        samples = vectors.forecast_count(described)
        return run_benches(scratch, group, samples=samples, waves=waves, spare=spare)
    waveform = results_folder(scratch, AMARANTH) / _WAVES[AMARANTH]
    waveform.parent.mkdir(parents=True)
    return {
        AMARANTH: run_amaranth(Forecaster(built), described, vectors, waveform if waves else None)
    }


def _run(simulator: str, report: Report, waveform: str | None) -> Run:
    return Run(
        simulator=simulator,
        hdl=LANGUAGES.get(simulator, AMARANTH),
        samples=report.samples,
        mismatches=report.mismatches,
        error_measured=report.error_measured,
        faults=tuple(report.faults),
        waveform=waveform,
    )


def _unseen_packets(
    core: CoreFolder, runs: tuple[Run, ...], options: VerifyOptions
) -> Iterator[str]:
    budget = _AMARANTH_BUDGET if {run.simulator for run in runs} == {AMARANTH} else BUDGET
    packet = core.manifest.dma or 0
    if packet > max(budget.longest_packet(core.fixed, core.manifest), options.samples or 0):
        yield (
            f"NOT simulated: the end of a packet, since {packet:,} forecasts take too long here. "
            f"--samples {2 * packet} reaches it in the Verilog."
        )


def _advice(
    folder: Path, runs: tuple[Run, ...], skipped: dict[str, tuple[str, ...]], *, with_data: bool
) -> Iterator[str]:
    for language, names in skipped.items():
        yield f"NOT simulated: {', '.join(names)}. {how_to_simulate(language)}"
    if failed := [
        run.simulator
        for run in runs
        if run.samples and not (run.passed or run.waveform or run.batch)
    ]:
        command = shlex.join(
            ["fis-hw", "verify", str(folder), "--sim", ",".join(failed), "--waves"]
        )
        yield f"For the waveform, run: {command}" + (" (with the same --data)" if with_data else "")
