"""A folder of models, and the index that says what each was made from."""

import os
import time
from pathlib import Path
from typing import ClassVar, Literal

from fis_hw.api.many.tasks import Figures
from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike, explained
from fis_hw.files.documents import Document, Record
from fis_hw.files.ledger import INDEX, check_purpose, check_writable, sha256_of, write_folder

# Writing the index takes longer as it grows, so in a large folder models are written in groups.
_WORK_PER_WRITING = 10
_MODELS_WRITTEN_SINGLY = 200


class Entry(Record):
    """One model of the index. `fingerprint` covers the data and options of a model, and `checksum`
    its file.
    """

    source: str
    column: str
    fingerprint: str
    checksum: str
    figures: Figures


class _Index(Document):
    noun: ClassVar[str] = "index of models"
    kind: Literal["fis-hw index"] = "fis-hw index"
    format: Literal[1] = 1
    models: dict[str, Entry]


class ModelFolder:
    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        check_writable(path, [INDEX])
        check_purpose(self.path, INDEX)
        self._entries = self._read_index()
        self._unwritten: dict[str, str] = {}
        self._next_writing = 0.0

    def _read_index(self) -> dict[str, Entry]:
        if not (self.path / INDEX).exists():
            return {}
        try:
            return dict(_Index.load(self.path / INDEX).models)
        except InputError as error:
            raise InputError(f"{error}\nRemove it to train every series again.") from error

    def finished(self, file: str, fingerprint: str) -> Figures | None:
        """The figures of a model that was made from just this, and is still as it was written."""
        entry, path = self._entries.get(file), self.path / file
        if entry is None or entry.fingerprint != fingerprint or not path.is_file():
            return None
        with explained("read", path):
            return entry.figures if sha256_of(path.read_bytes()) == entry.checksum else None

    def check_free(self, file: str) -> None:
        if os.path.lexists(self.path / file):
            check_writable(self.path, [file])

    def holds_earlier(self, file: str) -> bool:
        return file in self._entries and (self.path / file).is_file()

    def add(
        self, file: str, model: str, figures: Figures, *, source: str, column: str, fingerprint: str
    ) -> None:
        self._entries[file] = Entry(
            # A file's name needn't be valid Unicode.
            source=Path(source).name.encode(errors="replace").decode(),
            column=column,
            fingerprint=fingerprint,
            checksum=sha256_of(model.encode()),
            figures=figures,
        )
        self._unwritten[file] = model
        if len(self._entries) <= _MODELS_WRITTEN_SINGLY or time.monotonic() >= self._next_writing:
            self.write()

    def write(self) -> None:
        if not self._unwritten:
            return
        start = time.monotonic()
        index = _Index(models=dict(sorted(self._entries.items())))
        write_folder(self.path, {INDEX: index.to_json(), **self._unwritten})
        self._unwritten.clear()
        self._next_writing = start + (1 + _WORK_PER_WRITING) * (time.monotonic() - start)
