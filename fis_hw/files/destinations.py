"""Checks an output file before any long work."""

import os
from pathlib import Path

from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike, explained

# What explore writes, by which its folder is known.
POINTS, TABLE = "points", "points.csv"


def check_destination(output: PathLike, *inputs: object) -> None:
    """Refuse a path that can't be written, or that is one of the inputs that are paths."""
    target = Path(output)
    with explained("write", output):
        if target.is_dir() or os.fspath(output).endswith(os.sep):
            raise InputError(f"{output} is a folder. Name a file.")
        if target.exists() and not target.is_file():
            return
        paths = [Path(source) for source in inputs if isinstance(source, str | os.PathLike)]
        if target.exists() and any(path.exists() and target.samefile(path) for path in paths):
            raise InputError(f"{output} is an input of this command.\nChoose another name.")
        folder = next(path for path in Path(os.path.realpath(target)).parents if path.exists())
        if not folder.is_dir():
            raise InputError(f"cannot write {output}: {folder} is not a folder.")
        if not os.access(folder, os.W_OK | os.X_OK):
            raise InputError(f"cannot write {output}: permission denied.")
