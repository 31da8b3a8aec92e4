"""The one rule for replacing a file.

What fis-hw wrote for the same purpose is replaced. What it wrote for another, or what was edited
since, is first renamed to a backup. Any other file stops the command.
"""

import itertools
from collections.abc import Callable
from enum import Enum
from pathlib import Path

from fis_hw.errors import InputError
from fis_hw.support.progress import log

Fate = Enum("Fate", "REPLACE BACK_UP REFUSE")


def checked_fate(path: Path, judge: Callable[[Path], Fate]) -> Fate:
    """Raises for REFUSE. `judge` is asked only about a file that has something to lose."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file.")
    fate = judge(path) if path.is_file() and path.stat().st_size else Fate.REPLACE
    if fate is Fate.REFUSE:
        raise InputError(
            f"{path} exists, and fis-hw didn't write it for this purpose.\n"
            "Move it, or choose another name."
        )
    return fate


def make_way(path: Path, fate: Fate) -> None:
    if fate is Fate.BACK_UP:
        names = (path.with_name(f"{path.name}.{n}.bak") for n in itertools.count(1))
        backup = next(name for name in names if not name.exists() and not name.is_symlink())
        path.rename(backup)
        log.warning("%s was edited, or held something else. It is now %s.", path, backup.name)
