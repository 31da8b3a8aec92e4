"""The HDL to be measured, read from a core's folder as data."""

import hashlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Literal, Self, cast

from fis_hw.core_folder.read import CoreFolder
from fis_hw.errors import InputError
from fis_hw.files.ledger import MANIFEST
from fis_hw.rtl.manifest import Manifest
from fis_hw.support.options import HDL

Language = Literal["verilog", "vhdl"]


@dataclass(frozen=True)
class Design:
    """The HDL to synthesize. `sources` holds each file's content by its name, in compile order."""

    top: str
    hdl: Language
    sources: dict[str, bytes]
    cycles_per_sample: int = 1
    clock: str = "aclk"

    @classmethod
    def of(cls, core: CoreFolder, hdl: str | None) -> Self:
        manifest = core.manifest
        language = _language(manifest, hdl, core.path)
        sources = {name: core.hdl[name] for name in getattr(manifest, language)}
        return cls(manifest.top, language, sources, manifest.cycles_per_sample)

    @property
    def checksum(self) -> str:
        """SHA-256 of the files' contents, joined in compile order."""
        return hashlib.sha256(b"".join(self.sources.values())).hexdigest()

    def write(self, folder: Path) -> list[str]:
        """Copy the files under names of our own, so that no manifest's text reaches a script."""
        names = []
        for number, (name, content) in enumerate(self.sources.items(), 1):
            is_system_verilog = PurePosixPath(name).suffix == ".sv"
            suffix = ".vhd" if self.hdl == "vhdl" else ".sv" if is_system_verilog else ".v"
            names.append(f"source_{number}{suffix}")
            (folder / names[-1]).write_bytes(content)
        return names


def _language(manifest: Manifest, hdl: str | None, folder: Path) -> Language:
    language = cast(Language, HDL.optional(hdl) or manifest.languages[0])
    if not getattr(manifest, language):
        raise InputError(
            f"{folder / MANIFEST} lists no {language} file.\n"
            f"Generate the folder again with --hdl {language}, or leave out --hdl."
        )
    return language
