"""Writes a set of files into a folder that may also hold the user's own.

A ledger in the folder records what fis-hw wrote, with checksums. A file that isn't in it is never
replaced, and one that was edited since is kept as a backup.
"""

import hashlib
import itertools
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import ClassVar, Literal

from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike, explained, staged
from fis_hw.files.documents import Document, is_document
from fis_hw.support.progress import log

LEDGER = ".fis-hw.json"


class _Ledger(Document):
    noun: ClassVar[str] = "list of generated files"
    kind: Literal["fis-hw ledger"] = "fis-hw ledger"
    format: Literal[1] = 1
    files: dict[str, str]


def inside(folder: PathLike, relative: str) -> Path:
    """The path of a file in the folder. A name or a link that leads out of it is refused."""
    root = Path(folder)
    name = PurePosixPath(relative)
    if (
        not name.parts
        or name.is_absolute()
        or ".." in name.parts
        or not relative.isprintable()
        or not (root / name).resolve().is_relative_to(root.resolve())
    ):
        raise InputError(f"{relative!r} does not name a file inside {folder}.")
    return root / name


def check_writable(folder: PathLike, names: Iterable[str]) -> None:
    """Refuse, before any long work, if writing these files would destroy one of the user's."""
    root = Path(folder)
    with explained("write", folder):
        if root.exists() and not root.is_dir():
            raise InputError(f"{folder} is a file. Name a folder.")
        written = _read_ledger(root)
        for name in names:
            path = inside(root, name)
            if path.is_dir() or (path.exists() and name not in written and not is_document(path)):
                raise InputError(
                    f"{path} exists, and fis-hw didn't write it.\n"
                    "Move it, or choose another folder."
                )


def write_folder(
    folder: PathLike, files: Mapping[str, str | bytes], *, remove_stale: bool = False
) -> None:
    """Write all the files or none. `remove_stale` drops what an earlier write left beside them."""
    root = Path(folder)
    contents = {name: c.encode() if isinstance(c, str) else c for name, c in files.items()}
    with explained("write", folder), ExitStack() as stack:
        changed = {n: c for n, c in contents.items() if _checksum_of(inside(root, n)) != _sum(c)}
        check_writable(root, changed)
        written = _read_ledger(root)
        stale = {n: inside(root, n) for n in written if remove_stale and n not in contents}
        ready = {n: stack.enter_context(staged(root / n, c)) for n, c in changed.items()}
        # New names are recorded first, so that an interruption leaves no file of ours unlisted.
        fresh = {name: _sum(content) for name, content in contents.items()}
        _Ledger(files=fresh | written).save(root / LEDGER)
        for name, temporary in ready.items():
            if name in written and _checksum_of(root / name) not in (None, written[name]):
                _back_up(root / name)
            temporary.replace(root / name)
        for name, path in stale.items():
            if _checksum_of(path) == written.pop(name):
                path.unlink()
        _Ledger(files=dict(sorted((written | fresh).items()))).save(root / LEDGER)


def _read_ledger(root: Path) -> dict[str, str]:
    return dict(_Ledger.load(root / LEDGER).files) if (root / LEDGER).exists() else {}


def _sum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _checksum_of(path: Path) -> str | None:
    return _sum(path.read_bytes()) if path.is_file() else None


def _back_up(path: Path) -> None:
    names = (path.with_name(f"{path.name}.{n}.bak") for n in itertools.count(1))
    backup = next(name for name in names if not name.exists() and not name.is_symlink())
    path.rename(backup)
    log.warning("%s was edited. Your version is now %s.", path, backup.name)
