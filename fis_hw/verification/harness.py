"""Builds and runs the batch harness: the Verilog, compiled by Verilator, behind two pipes."""

import os
import shutil
import struct
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from fis_hw.core_folder.read import CoreFolder
from fis_hw.rtl.backends.render import render
from fis_hw.sim.tools import packaged_verilator, plain_temporary_folder

Bytes = NDArray[np.uint8]

_COUNT = struct.Struct("=I")
_LOG_LINES_SHOWN = 8


class HarnessError(Exception):
    """The Verilog didn't compile, or its simulation stopped."""


class Harness:
    def __init__(self, samples: BinaryIO, beats: BinaryIO, beat_bytes: int) -> None:
        self._samples, self._beats, self._row = samples, beats, beat_bytes + 1

    def send(self, samples: Bytes) -> None:
        """Start on `samples[sample, byte]`. The caller is free until it calls `receive`."""
        with suppress(BrokenPipeError):
            self._samples.write(_COUNT.pack(len(samples)) + samples.tobytes())
            self._samples.flush()

    def receive(self) -> Bytes:
        """`beats[beat, byte]`. There are too few if the core stopped answering."""
        head = self._beats.read(_COUNT.size)
        if len(head) < _COUNT.size:
            raise HarnessError("The simulation stopped before the last sample.")
        content = self._beats.read(_COUNT.unpack(head)[0] * self._row)
        return np.frombuffer(content, dtype=np.uint8).reshape(-1, self._row)


@contextmanager
def harness(core: CoreFolder) -> Iterator[Harness]:
    with TemporaryDirectory(prefix="batch-", dir=plain_temporary_folder()) as name:
        program = _build(core, Path(name))
        (their_input, our_output), (our_input, their_output) = os.pipe(), os.pipe()
        theirs = their_input, their_output
        process = subprocess.Popen(
            [program, *map(str, theirs)],
            cwd=name,
            pass_fds=theirs,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        for descriptor in theirs:
            os.close(descriptor)
        try:
            with (
                suppress(BrokenPipeError),
                os.fdopen(our_output, "wb") as samples,
                os.fdopen(our_input, "rb") as beats,
            ):
                yield Harness(samples, beats, core.manifest.m_axis_bits // 8)
        finally:
            process.kill()
            process.wait()


def _build(core: CoreFolder, work: Path) -> Path:
    sources = {
        f"source{n}{Path(name).suffix}": name for n, name in enumerate(core.manifest.verilog)
    }
    for copy, name in sources.items():
        (work / copy).write_bytes(core.hdl[name])
    (work / "batch.cpp").write_text(render("bench/batch.cpp.j2", {"manifest": core.manifest}))
    # Links keep spaces out of the paths that reach make.
    (work / "python").symlink_to(sys.executable)
    environment = os.environ | {"MAKEFLAGS": "", "TMPDIR": str(work)}
    verilator = shutil.which("verilator") or "verilator"
    if root := packaged_verilator():
        (work / "root").symlink_to(root)
        environment["VERILATOR_ROOT"], verilator = (
            str(work / "root"),
            str(work / "root/bin/verilator_bin"),
        )
    command = [verilator, "--cc", "--exe", "--build", "-j", "0", "-Wno-fatal", "-Wno-lint"]
    command += ["--no-timing", "--prefix", "Vcore", "--top-module", core.manifest.top]
    command += ["-MAKEFLAGS", f"PYTHON3={work}/python OPT_FAST=-O1 OPT_GLOBAL=-O0"]
    built = subprocess.run(
        [*command, "batch.cpp", *sources],
        cwd=work,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if built.returncode:
        lines = [line for line in built.stderr.splitlines() if "error" in line.lower()]
        text = "\n  ".join(["The HDL does not compile:", *lines[:_LOG_LINES_SHOWN]])
        for copy, name in sources.items():
            text = text.replace(copy, name)
        raise HarnessError(text)
    return work / "obj_dir/Vcore"
