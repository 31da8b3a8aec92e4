"""Writes a set of files into a folder that may also hold the user's own.

A ledger in the folder records what fis-hw wrote, with checksums. A file that isn't in it is never
replaced, and one that was edited since is kept as a backup.

A write first stages its files and then its ledger in a hidden folder, and only then moves them into
place. If it is killed, the next command finishes it or, with no staged ledger, discards it.
"""

import hashlib
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path, PurePosixPath
from typing import ClassVar, Literal

from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike, explained, remove_abandoned, stage
from fis_hw.files.destinations import check_folder
from fis_hw.files.documents import Document
from fis_hw.files.locking import locked
from fis_hw.files.replacing import Fate, checked_fate, make_way

LEDGER = ".fis-hw.json"
_STAGING = ".fis-hw.tmp"

# The file by which each kind of folder is known.
MANIFEST, TABLE, INDEX = "manifest.json", "points.csv", "index.json"
_PURPOSES = {
    MANIFEST: "a core",
    TABLE: "the results of explore",
    INDEX: "the models of train --each",
}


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
        paths = {name: inside(root, name) for name in names}
        for parent in dict.fromkeys([root, *(path.parent for path in paths.values())]):
            check_folder(parent, parent)
        for name, path in paths.items():
            checked_fate(path, partial(_judge, written.get(name)))


def _judge(listed: str | None, path: Path) -> Fate:
    if listed is None:
        return Fate.REFUSE
    return Fate.REPLACE if _checksum_of(path) == listed else Fate.BACK_UP


def check_purpose(folder: Path, own: str) -> None:
    """Refuse a folder that another command has filled: the two would share names of files."""
    with explained("write", folder):
        listed = _read_ledger(folder)
    for mark, content in _PURPOSES.items():
        if mark != own and mark in listed and (folder / mark).exists():
            raise InputError(f"{folder} holds {content}.\nChoose another folder.")


@contextmanager
def claimed(folder: PathLike, *, fills: bool = False) -> Iterator[None]:
    """Keep other commands out of the folder, and first put right any write that was killed.

    A command that `fills` the folder makes it if need be. It doesn't wait its turn, as others do,
    since it would replace what the command before it has just reported on.
    """
    root, missing = Path(folder), []
    if fills:
        check_writable(root, [])
        with explained("write", folder):
            missing = [path for path in (root, *root.parents) if not os.path.lexists(path)]
            root.mkdir(parents=True, exist_ok=True)
    with locked(root, wait=not fills) as is_new:
        try:
            if is_new and os.path.isdir(root):  # noqa: PTH112
                with explained("write", folder):
                    _finish_write(root)
                    for each in (root, *root.glob("*/")):
                        remove_abandoned(each)
            yield
        finally:
            # A command that was refused leaves no empty folder.
            with suppress(OSError):
                for path in missing:
                    path.rmdir()


def write_folder(
    folder: PathLike,
    files: Mapping[str, str | bytes],
    *,
    stale: Callable[[str], bool] = lambda _: False,
) -> None:
    """Write all the files or none. Of those that an earlier write left, the `stale` ones go."""
    root = Path(folder)
    contents = {name: c.encode() if isinstance(c, str) else c for name, c in files.items()}
    with claimed(root, fills=True), explained("write", folder):
        changed = {
            n: c for n, c in contents.items() if _checksum_of(inside(root, n)) != sha256_of(c)
        }
        check_writable(root, changed)
        written = _read_ledger(root)
        # `inside` refuses a listed name that leads out of the folder, before anything is moved.
        kept = {n: own for n, own in written.items() if not (stale(n) and inside(root, n))}
        # A file of the user's that happens to have the right content stays theirs.
        kept |= {n: sha256_of(c) for n, c in contents.items() if n in changed or n in written}
        try:
            (root / _STAGING).mkdir()
            for name, content in changed.items():
                stage(_staged(root, name), content, root / name)
            _Ledger(files=dict(sorted(kept.items()))).save(root / _STAGING / LEDGER)
            _finish_write(root)
        except BaseException:
            with suppress(InputError, OSError):
                _finish_write(root)
            raise


def _staged(root: Path, name: str) -> Path:
    return root / _STAGING / sha256_of(name.encode())


def _finish_write(root: Path) -> None:
    """Move a staged write into place. Each step may be repeated, so this can be killed too."""
    if not (staging := inside(root, _STAGING)).exists():
        return
    if (staging / LEDGER).exists():
        old, new = _read_ledger(root), _read_ledger(staging)
        for name in new:
            if _staged(root, name).is_file():
                path = inside(root, name)
                make_way(path, checked_fate(path, partial(_judge, old.get(name))))
                path.parent.mkdir(parents=True, exist_ok=True)
                _staged(root, name).replace(path)
        for name in sorted(old.keys() - new.keys()):
            if _checksum_of(path := inside(root, name)) == old[name]:
                path.unlink()
                with suppress(OSError):
                    path.parent.rmdir()
        (staging / LEDGER).replace(root / LEDGER)
    shutil.rmtree(staging)


def _read_ledger(root: Path) -> dict[str, str]:
    return dict(_Ledger.load(root / LEDGER).files) if (root / LEDGER).exists() else {}


def sha256_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _checksum_of(path: Path) -> str | None:
    return sha256_of(path.read_bytes()) if path.is_file() else None
