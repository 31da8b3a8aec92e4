"""Reads a core's folder as data. Nothing in it is run, and nothing outside it is read."""

from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Self, TypeVar

from fis_hw.core_folder.consistency import (
    manifest_disagreements,
    register_disagreements,
    vector_disagreements,
)
from fis_hw.core_folder.names import FIXED, c_files, plain_bench_files
from fis_hw.core_folder.vectors import Vectors
from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike, explained, read_bytes
from fis_hw.files.documents import MAX_DOCUMENT_BYTES, Document
from fis_hw.files.ledger import MANIFEST, claimed, inside, write_folder
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.rtl.manifest import Manifest
from fis_hw.rtl.registers import REGISTERS, RegisterMap
from fis_hw.sim.vectors import VECTORS
from fis_hw.support.progress import log

_SUFFIXES = {"verilog": (".v", ".sv"), "vhdl": (".vhd", ".vhdl")}
_WAY_OUT = "Generate the folder again."
Saved = TypeVar("Saved", bound=Document)


@dataclass(frozen=True)
class CoreFolder:
    path: Path
    manifest: Manifest
    fixed: FixedModel
    vectors: Vectors
    hdl: dict[str, bytes]
    # The C model and the plain benches, as far as the folder has them.
    extras: dict[str, bytes]
    registers: RegisterMap | None

    @classmethod
    def load(cls, folder: PathLike) -> Self:
        path = Path(folder)
        with explained("read", path):
            if not (path / MANIFEST).exists():
                cause = f"has no {MANIFEST}" if path.is_dir() else "is not a folder"
                raise InputError(f"{path} {cause}.\nName a folder that run or generate wrote.")
            manifest = Manifest.load(_file(path, MANIFEST))
            hdl = _read_hdl(path, manifest)
            fixed = FixedModel.load(_file(path, FIXED))
            vectors = Vectors.load(_file(path, VECTORS))
            registers = RegisterMap.load(_file(path, REGISTERS)) if manifest.registers else None
            return cls(path, manifest, fixed, vectors, hdl, _read_extras(path, manifest), registers)

    def disagreement(self) -> str | None:
        """The first way in which another of its files contradicts the fixed-point model."""
        for name, faults in (
            (MANIFEST, manifest_disagreements(self.fixed, self.manifest)),
            (REGISTERS, register_disagreements(self.fixed, self.registers)),
            (VECTORS, vector_disagreements(self.fixed, self.manifest, self.vectors)),
        ):
            for fault in faults:
                return f"{self.path / name} disagrees with {FIXED}: {fault}.\n{_WAY_OUT}"
        return None

    def saved(self, kind: type[Saved], name: str) -> Saved | None:
        """A damaged result counts as none, so that the others can still be shown."""
        if not (self.path / name).is_file():
            return None
        try:
            return kind.load(inside(self.path, name))
        except InputError as error:
            log.warning("%s\nIt is left out.", error)
            return None

    def keep(self, name: str, content: str) -> bool:
        """Whether the result was written. A folder that can't take it doesn't lose a verdict."""
        try:
            write_folder(self.path, {name: content})
        except InputError as error:
            log.warning("%s is not saved: %s", name, error)
            return False
        return True


def reloadable_core(folder: PathLike) -> tuple[FixedModel, RegisterMap]:
    with claimed(folder):
        if not Manifest.load(inside(folder, MANIFEST)).registers:
            raise InputError(
                f"the core in {folder} is not reloadable.\nGenerate it with --reloadable."
            )
        return FixedModel.load(inside(folder, FIXED)), RegisterMap.load(inside(folder, REGISTERS))


def _file(folder: Path, name: str) -> Path:
    path = inside(folder, name)
    if not path.is_file():
        raise InputError(f"{path} is missing, or is not a file.\n{_WAY_OUT}")
    return path


def _read_hdl(folder: Path, manifest: Manifest) -> dict[str, bytes]:
    hdl = {}
    for language, suffixes in _SUFFIXES.items():
        for name in getattr(manifest, language):
            path = _file(folder, name)
            if PurePosixPath(name).suffix not in suffixes:
                raise InputError(
                    f"{folder / MANIFEST} lists {name!r} under {language}.\n"
                    f"Those names must end in {' or '.join(suffixes)}."
                )
            hdl[name] = read_bytes(path, limit=MAX_DOCUMENT_BYTES)
    if not hdl:
        raise InputError(f"{folder / MANIFEST} lists no HDL file.\n{_WAY_OUT}")
    return hdl


def _read_extras(folder: Path, manifest: Manifest) -> dict[str, bytes]:
    names = [*c_files(manifest.top), *plain_bench_files(manifest.top, manifest.languages).values()]
    present = (name for name in names if (folder / name).exists())
    return {name: read_bytes(_file(folder, name), limit=MAX_DOCUMENT_BYTES) for name in present}
