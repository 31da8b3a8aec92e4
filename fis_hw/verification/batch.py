"""Compares long stimuli with the golden and float models, through the batch harness."""

from collections.abc import Iterator, Sequence

import numpy as np

from fis_hw.core_folder.read import CoreFolder
from fis_hw.core_folder.vectors import holds_tolerance
from fis_hw.core_folder.words import beat_flags, input_bytes, output_bytes
from fis_hw.fixedpoint.fixed import FixedModel, Forecasts
from fis_hw.fixedpoint.stream_errors import stream_errors
from fis_hw.sim.comparison import describe_differences
from fis_hw.sim.stream_rules import Beat
from fis_hw.sim.vectors import Core
from fis_hw.support.arrays import Bytes
from fis_hw.support.progress import progress
from fis_hw.support.text import printable
from fis_hw.verification.building import BuildError, build_folder
from fis_hw.verification.bulk import Load
from fis_hw.verification.harness import Harness
from fis_hw.verification.results import Run

_PROGRESS_STEPS = 100
_HISTORY_SHOWN = 16


def run_batches(core: CoreFolder, loads: Sequence[Load]) -> Iterator[Run]:
    try:
        with build_folder() as work:
            simulation = Harness(core, work)
            for load in loads:
                yield _run(core, simulation, load)
    except BuildError as error:
        yield Run("verilator", "verilog", 0, 0, None, (str(error),), None, loads[0].name)


def _run(core: CoreFolder, simulation: Harness, load: Load) -> Run:
    fixed, manifest = core.fixed, core.manifest
    done, mismatches, worst, shown = 0, 0, 0.0, 0
    faults: dict[str, str] = {}
    with progress(f"Simulating {load.samples:,} samples in verilator", _PROGRESS_STEPS) as advance:
        for codes, last in load.chunks:
            with simulation.playing(
                np.column_stack([input_bytes(manifest, codes), last])
            ) as answer:
                golden = fixed.stream(codes, manifest.record_ends(last))
                flags = beat_flags(manifest, golden, last)
                expected = np.dstack([output_bytes(manifest, golden), flags])
                errors = stream_errors(fixed, golden).max(axis=1)
                beats = answer()
            whole = len(beats) // manifest.beats
            found = beats[: whole * manifest.beats].reshape(whole, *expected.shape[1:])
            wrong = np.flatnonzero((found != expected[:whole]).any(axis=(1, 2)))
            mismatches += len(wrong) + len(codes) - whole
            for row in wrong[:1]:
                lines = [
                    f"Sample {done + row} is the first wrong one:",
                    *_inputs(fixed, golden, row),
                ]
                lines += _differences(core, expected[row], found[row])
                faults.setdefault("mismatch", "\n  ".join(lines))
            if holds_tolerance(fixed, load.name):
                errors[wrong] = 0
                worst, row = max(worst, float(errors.max())), errors.argmax()
                if errors[row] > fixed.tolerance:
                    text = (
                        f"Sample {done + row} is off the float model by {100 * errors[row]:.4g}%:"
                    )
                    faults.setdefault(
                        "tolerance", "\n  ".join([text, *_inputs(fixed, golden, row)])
                    )
            done += len(codes)
            if whole < len(codes):
                faults["lost"] = (
                    f"The core stopped answering after sample {done - len(codes) + whole}."
                )
                break
            for _ in range(shown, shown := done * _PROGRESS_STEPS // load.samples):
                advance()
    return Run(
        "verilator", "verilog", done, mismatches, worst, tuple(faults.values()), None, load.name
    )


def _inputs(fixed: FixedModel, golden: Forecasts, row: int) -> Iterator[str]:
    for port, codes in zip(fixed.inputs, golden.windows[row, :, :_HISTORY_SHOWN], strict=True):
        yield f"input {printable(port.name)}, codes newest first: {', '.join(map(str, codes))}"


def _differences(core: CoreFolder, *forecasts: Bytes) -> list[str]:
    def beat(row: Bytes) -> Beat:
        return Beat(int.from_bytes(row[:-1].tobytes(), "little"), row[-1] & 3, row[-1] >> 2)

    return describe_differences(Core.load(core.path), *([*map(beat, each)] for each in forecasts))
