"""A scratch folder in which a core's files are compiled, under names that every tool can take."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from fis_hw.sim.tools import plain_temporary_folder, verilator_environment
from fis_hw.support.processes import Job

_LOG_LINES_SHOWN = 8


class BuildError(Exception):
    """The message quotes the compiler."""


@dataclass
class BuildFolder:
    path: Path
    _originals: dict[str, str] = field(default_factory=dict)

    def stage(self, files: Mapping[str, bytes]) -> list[str]:
        """Copy the files here. Returns their new names, in order."""
        names = [f"source{n}{Path(name).suffix}" for n, name in enumerate(files)]
        for copy, (name, content) in zip(names, files.items(), strict=True):
            (self.path / copy).write_bytes(content)
            self._originals[copy] = name
        return names

    def compile(self, what: str, command: Sequence[str], **environment: str) -> None:
        environment.setdefault("TMPDIR", str(self.path))
        job = Job(command, self.path, "build.log", environment=environment)
        if not job.succeeds():
            lines = [line for line in job.lines() if "error" in line.lower()] or job.lines()
            text = "\n  ".join([f"{what} does not compile:", *lines[:_LOG_LINES_SHOWN]])
            for copy, name in self._originals.items():
                text = text.replace(copy, name)
            raise BuildError(text)

    def verilate(self, top: str, arguments: Sequence[str], optimisation: str) -> str:
        """Returns the program that Verilator built."""
        environment = verilator_environment(self.path, optimisation)
        command = [str(shutil.which("verilator", path=environment["PATH"])), "--build", "-j", "0"]
        command += ["-Wno-fatal", "-Wno-lint", "--prefix", "Vcore", "--top-module", top]
        self.compile("The HDL", [*command, *arguments], **environment)
        return str(self.path / "obj_dir/Vcore")


@contextmanager
def build_folder() -> Iterator[BuildFolder]:
    with TemporaryDirectory(prefix="fis-hw-", dir=plain_temporary_folder()) as name:
        yield BuildFolder(Path(name))
