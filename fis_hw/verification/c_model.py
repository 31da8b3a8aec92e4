"""Compiles the folder's C model, and compares it with the golden model."""

from contextlib import suppress

import numpy as np

from fis_hw.core_folder.names import c_files
from fis_hw.core_folder.read import CoreFolder
from fis_hw.core_folder.stimuli import Stimulus
from fis_hw.fixedpoint.fixed import decode
from fis_hw.rtl.backends.render import render
from fis_hw.sim.tools import C_COMPILER
from fis_hw.support.arrays import Floats
from fis_hw.support.processes import Job
from fis_hw.verification.building import BuildError, build_folder
from fis_hw.verification.results import Run

_MOST_SECONDS = 300
# The inputs lie this far from their codes, so that their rounding is tested too.
_OFF_CODE = 0.3
_BEYOND = (1, 1000, 1e12)


def has_c_model(core: CoreFolder) -> bool:
    return any(name in core.extras for name in c_files(core.manifest.top))


def run_c_model(core: CoreFolder, stimuli: list[Stimulus]) -> Run:
    fixed = core.fixed
    last = np.concatenate([each.last for each in stimuli])
    nearest = np.concatenate([each.codes for each in stimuli])
    values = decode(fixed.inputs, nearest + _OFF_CODE * (-1) ** np.arange(len(last))[:, None])
    # At the ends of a port, every other sample lies beyond it, both as a value and as a code.
    lows, highs, bits = np.array([(p.low, p.high, p.bits) for p in fixed.inputs]).T
    beyond = ((nearest == highs) * 1 - (nearest == lows)) * (np.arange(len(last)) % 2)[:, None]
    reach = np.take(_BEYOND, np.arange(len(last)), mode="wrap")[:, None]
    values += beyond * reach * [port.scale for port in fixed.inputs]
    # A port that may fill its C type leaves no room for a code beyond it.
    excess = np.where(np.isin(bits, (15, 16, 31, 32)), 0, 2 ** (bits - 1))
    pairs = np.dstack([values, beyond * excess]).reshape(len(last), -1)
    codes = fixed.encode(values)
    golden = fixed.stream(codes, last)
    reals = decode(fixed.ports, golden.codes)
    try:
        printed = _printed(core, np.column_stack([last, pairs]))
    except BuildError as error:
        return Run("cc", "c", 0, 0, None, (str(error),))

    inputs, flags, outputs = np.hsplit(printed, [len(fixed.inputs), len(fixed.inputs) + 1])
    # A compiler may fuse the product and the sum of the scaling.
    slack = 4 * np.spacing([max(map(abs, (*port.ends, port.offset))) for port in fixed.ports])
    differences = {
        "the code of an input": inputs != codes,
        "the flags": flags != golden.flags[:, None],
        "the code of an output": outputs[:, ::2] != golden.codes,
        "the real value of an output": ~(np.abs(outputs[:, 1::2] - reals) <= slack),
    }
    wrong = np.flatnonzero(np.hstack(list(differences.values())).any(axis=1))
    faults = [
        f"Sample {row} is the first wrong one, in "
        f"{next(what for what, differs in differences.items() if differs[row].any())}."
        for row in wrong[:1]
    ]
    return Run("cc", "c", len(last), len(wrong), None, tuple(faults))


def _printed(core: CoreFolder, rows: Floats) -> Floats:
    manifest, names = core.manifest, c_files(core.manifest.top)
    with build_folder() as work:
        (work.path / "c").mkdir()
        for name in core.extras.keys() & names:
            (work.path / name).write_bytes(core.extras[name])
        outlasts = any(warmup.since_reset for warmup in core.fixed.graphs.whole.warmups)
        context = {"manifest": manifest, "outlasts_records": outlasts}
        (work.path / "driver.c").write_text(render("bench/driver.c.j2", context))
        compiler = [str(C_COMPILER.locate()), "-std=c99", "-O1", "-o", "model.exe"]
        work.compile("The C model", [*compiler, "driver.c", names[1]])
        np.savetxt(work.path / "samples.txt", rows, "%.17g")
        job = Job([str(work.path / "model.exe")], work.path, "run.log", "samples.txt")
        shape = len(rows), len(manifest.inputs) + 1 + 2 * len(manifest.outputs)
        with suppress(ValueError):
            if job.succeeds(_MOST_SECONDS):
                return np.array(" ".join(job.lines()).split(), dtype=np.float64).reshape(shape)
    raise BuildError("The C model stopped before the last sample, or printed something.")
