"""Reads a core's folder as data. Nothing in it is run, and nothing outside it is read."""

from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Self

from fis_hw.core_folder.consistency import manifest_disagreements, vector_disagreements
from fis_hw.core_folder.vectors import Vectors
from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike, explained, read_bytes
from fis_hw.files.documents import MAX_DOCUMENT_BYTES
from fis_hw.files.ledger import inside
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.rtl.backends.render import FIXED
from fis_hw.rtl.manifest import MANIFEST, Manifest
from fis_hw.sim.vectors import VECTORS

_SUFFIXES = {"verilog": (".v", ".sv"), "vhdl": (".vhd", ".vhdl")}
_WAY_OUT = "Generate the folder again."


@dataclass(frozen=True)
class CoreFolder:
    path: Path
    manifest: Manifest
    fixed: FixedModel
    vectors: Vectors
    hdl: dict[str, bytes]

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
            return cls(path, manifest, fixed, Vectors.load(_file(path, VECTORS)), hdl)

    def disagreement(self) -> str | None:
        """The first way in which the manifest or the vectors contradict the fixed-point model."""
        for name, faults in (
            (MANIFEST, manifest_disagreements(self.fixed, self.manifest)),
            (VECTORS, vector_disagreements(self.fixed, self.manifest, self.vectors)),
        ):
            for fault in faults:
                return f"{self.path / name} disagrees with {FIXED}: {fault}.\n{_WAY_OUT}"
        return None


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
