"""An output file that the user names. It is known as ours by how it starts."""

import os
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike, explained, temporary_beside, write_atomically
from fis_hw.files.replacing import Fate, checked_fate, make_way

_LONGEST_OPENING = 1 << 20


@dataclass(frozen=True)
class FileKind:
    """A kind of file that may be replaced. `opening` is a pattern for the start of such files, and
    `related` for others of ours.
    """

    opening: str
    related: str | None = None

    def check(self, output: PathLike, *inputs: object) -> None:
        """Before any long work, refuse a path that can't be written, or that is an input."""
        target = Path(output)
        with explained("write", output):
            if os.fspath(output).endswith(("/", os.sep)):
                raise InputError(f"{output} is a folder. Name a file.")
            check_not_input(target, *inputs)
            checked_fate(target, self._judge)
            if target.is_file() or not target.exists():
                check_folder(Path(os.path.realpath(target)).parent, output)

    def write(self, output: PathLike, content: str | bytes) -> None:
        with explained("write", output):
            fate = checked_fate(Path(output), self._judge)
        write_atomically(output, content, before=partial(make_way, fate=fate))

    def _judge(self, path: Path) -> Fate:
        with path.open("rb") as file:
            start = file.read(_LONGEST_OPENING).decode(errors="replace")
        if re.match(self.opening, start):
            return Fate.REPLACE
        return Fate.BACK_UP if self.related and re.match(self.related, start) else Fate.REFUSE


def check_folder(folder: Path, output: PathLike) -> None:
    """Refuse a folder that can't be made, or can't take a new file."""
    with explained("write", output):
        home = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        if not home.is_dir():
            raise InputError(f"cannot write {output}: {home} is not a folder.")
        # Only trying tells: permissions say nothing of a read-only disk, or on Windows.
        trial = temporary_beside(home / "trial")
        trial.touch()
        trial.unlink()


def check_not_input(output: Path, *inputs: object) -> None:
    paths = [Path(source) for source in inputs if isinstance(source, str | os.PathLike)]
    if output.is_file() and any(path.exists() and output.samefile(path) for path in paths):
        raise InputError(f"{output} is an input of this command.\nChoose another name.")
