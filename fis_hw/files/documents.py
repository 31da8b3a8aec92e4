"""Versioned JSON files, checked against their schema on loading."""

import hashlib
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_serializer

from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike, read_bytes
from fis_hw.files.destinations import FileKind
from fis_hw.support.arguments import checked_arguments

MAX_DOCUMENT_BYTES = 256 << 20
_OPENING = r'\s*\{\s*"kind":\s*"%s"'
_ANY_OPENING = _OPENING % "fis-hw [a-z -]+"


class Record(BaseModel):
    """An immutable, checked record that can be part of a saved file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some fields changed."""
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        return type(self)(**(fields | changes))


class Extended(Record):
    """A record with later keys. Its `optional` keys are written only when set, so files without
    them keep their checksums.
    """

    optional: ClassVar[tuple[str, ...]]

    @model_serializer(mode="wrap")
    def _without_unset(self, dump: Callable[[Self], dict[str, Any]]) -> Any:
        return {k: v for k, v in dump(self).items() if k not in self.optional or v is not None}


class Document(Record):
    """A whole file. A subclass declares `format`, and `kind` first if the file names its kind."""

    noun: ClassVar[str]

    @classmethod
    @checked_arguments()
    def load(cls, path: PathLike) -> Self:
        return cls.parse(read_json(path), path)

    @classmethod
    def parse(cls, content: dict[str, Any], path: PathLike) -> Self:
        fields = cls.model_fields
        if "kind" in fields and content.get("kind") != fields["kind"].default:
            found = content.get("kind")
            known = isinstance(found, str) and re.fullmatch("fis-hw [a-z -]+", found)
            raise InputError(f"{path} is not a {cls.noun}" + (f" but a {found}." if known else "."))
        version, newest = content.get("format"), fields["format"].default
        if type(version) is not int:
            raise InputError(f"{path} is a damaged {cls.noun}: it has no format version.")
        if version > newest:
            raise InputError(
                f"{path} has format {version}, and this fis-hw reads up to format {newest}.\n"
                "Upgrade fis-hw."
            )
        try:
            return cls.model_validate(content)
        except ValidationError as error:
            raise InputError(f"{path} is a damaged {cls.noun}: {first_fault(error)}.") from error

    def to_json(self) -> str:
        return _layout(self.model_dump(mode="json"), "") + "\n"

    @classmethod
    def file_kind(cls) -> FileKind:
        kind = cls.model_fields.get("kind")
        return FileKind(_OPENING % (kind.default if kind else ""), _ANY_OPENING)

    @checked_arguments()
    def save(self, path: PathLike) -> None:
        """Write the file atomically. Only a file that fis-hw wrote is replaced."""
        self.file_kind().write(path, self.to_json())


def is_document(path: Path) -> bool:
    """Whether the file starts as fis-hw's saved files do."""
    with path.open("rb") as file:
        return re.match(_ANY_OPENING.encode(), file.read(256)) is not None


def checksum(*documents: Document, sources: bytes = b"") -> str:
    """SHA-256 of what a result is about."""
    text = "".join(document.to_json() for document in documents)
    return hashlib.sha256(text.encode() + sources).hexdigest()


def read_json(path: PathLike) -> dict[str, Any]:
    content = read_bytes(path, limit=MAX_DOCUMENT_BYTES)
    try:
        parsed = json.loads(content)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path} is not valid JSON: {error.msg.lower()}, line {error.lineno}."
        ) from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON, or is nested too deeply.") from error
    if not isinstance(parsed, dict):
        raise InputError(f"{path} does not hold a JSON object.")
    return parsed


def first_fault(error: ValidationError) -> str:
    """The place and cause of a schema error, in one line."""
    fault = error.errors()[0]
    place = ".".join(str(step) for step in fault["loc"])
    cause = fault["msg"].removeprefix("Value error, ")
    cause = cause[:1].lower() + cause[1:]
    line = f"{place}: {cause}" if place else cause
    # Both can quote the file, which must not get to send control codes to a terminal.
    return line if line.isprintable() else ascii(line)[1:-1]


def _layout(value: Any, indent: str) -> str:
    """JSON with each flat list or record on one line, which keeps tables readable."""
    items = value.values() if isinstance(value, dict) else value
    if not isinstance(value, dict | list) or not any(isinstance(v, dict | list) for v in items):
        return json.dumps(value, allow_nan=False)
    inner = indent + "  "
    if isinstance(value, dict):
        lines = [f"{inner}{json.dumps(key)}: {_layout(v, inner)}" for key, v in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    return "[\n" + ",\n".join(inner + _layout(v, inner) for v in value) + f"\n{indent}]"
