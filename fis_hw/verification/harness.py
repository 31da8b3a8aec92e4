"""The batch harness: the Verilog, compiled by Verilator, which plays a file of samples."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from fis_hw.core_folder.read import CoreFolder
from fis_hw.rtl.backends.render import render
from fis_hw.support.arrays import Bytes
from fis_hw.support.processes import Job
from fis_hw.verification.building import BuildFolder


class Harness:
    def __init__(self, core: CoreFolder, work: BuildFolder) -> None:
        manifest, self._folder = core.manifest, work.path
        self._row = manifest.m_axis_bits // 8 + 1
        sources = work.stage({name: core.hdl[name] for name in manifest.verilog})
        (work.path / "batch.cpp").write_text(render("bench/batch.cpp.j2", {"manifest": manifest}))
        arguments = ["--cc", "--exe", "--no-timing", "batch.cpp", *sources]
        self._program = work.verilate(manifest.top, arguments, "-O1")

    @contextmanager
    def playing(self, samples: Bytes) -> Iterator[Callable[[], Bytes]]:
        """Start on `samples[sample, byte]`. Yields a function that waits for `beats[beat, byte]`.

        There are too few if the core stopped answering.
        """
        beats = self._folder / "beats.bin"
        beats.write_bytes(b"")
        samples.tofile(self._folder / "samples.bin")
        with Job([self._program, str(len(samples))], self._folder, "run.log").started() as process:

            def answer() -> Bytes:
                process.wait()
                return np.fromfile(beats, dtype=np.uint8).reshape(-1, self._row)

            yield answer
