"""Versioned JSON files, checked against their schema on loading."""

import json
import re
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike, explained, read_bytes, write_atomically

MAX_DOCUMENT_BYTES = 256 << 20
_KIND = re.compile(rb'\A\s*\{\s*"kind":\s*"(fis-hw [a-z -]+)"')


class Value(BaseModel):
    """An immutable, checked record that can be part of a saved file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some fields changed."""
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        return type(self)(**(fields | changes))


class Document(Value):
    """A whole file. A subclass declares `format`, and `kind` first if the file names its kind."""

    noun: ClassVar[str]

    @classmethod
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

    def save(self, path: PathLike) -> None:
        """Write the file atomically. Only a file that fis-hw wrote is replaced."""
        check_replaceable(path)
        write_atomically(path, self.to_json())


def check_replaceable(path: PathLike) -> None:
    """Refuse a destination that holds something other than a saved fis-hw file."""
    target = Path(path)
    with explained("write", path):
        if target.is_dir():
            raise InputError(f"{path} is a folder. Name a file.")
        if target.is_file() and target.stat().st_size and not is_document(target):
            raise InputError(
                f"{path} exists, and fis-hw didn't write it.\nRemove it, or choose another name."
            )


def is_document(path: Path) -> bool:
    """Whether the file starts as fis-hw's saved files do."""
    with path.open("rb") as file:
        return _KIND.match(file.read(256)) is not None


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
