"""The lines of a .fis or .fll file, grouped under their headings."""

import io
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

from fis_hw.model.exchange.system import Refusal, at_line, check_count, quoted

Choice = TypeVar("Choice")


def numbered_lines(text: str, without_comment: Callable[[str], str]) -> Iterator[tuple[int, str]]:
    """The lines that aren't empty, after any kind of line end."""
    for line, whole in enumerate(io.StringIO(text, newline=None), 1):
        if whole.isspace():
            continue
        with at_line(line):
            check_count(len(whole), "characters in one line")
        if content := without_comment(whole).strip():
            yield line, content


@dataclass
class FileSection:
    """A section of a file. `settings` are found by their keys in lower case. `entries` are the
    lines that repeat.
    """

    title: str
    line: int
    name: str = ""
    settings: dict[str, tuple[int, str]] = field(default_factory=dict)
    entries: list[tuple[int, str]] = field(default_factory=list)

    def add(self, key: str, line: int, text: str) -> None:
        if key.lower() in self.settings:
            raise Refusal(f"{self.title} has a second {quoted(key)}")
        self.settings[key.lower()] = (line, text)

    @contextmanager
    def setting(self, key: str, default: str | None = None) -> Iterator[str]:
        """A setting's text. A refusal inside the block points at its line."""
        line, text = self.settings.get(key.lower(), (self.line, default))
        with at_line(line):
            if text is None:
                raise Refusal(f"{self.title} has no {key}")
            yield text[1:-1] if len(text) > 1 and text[0] == text[-1] == "'" else text

    def text(self, key: str, default: str | None = None) -> str:
        with self.setting(key, default) as text:
            return text

    def choice(self, key: str, choices: Mapping[str, Choice], default: str | None = None) -> Choice:
        with self.setting(key, default) as text:
            if text.lower() not in choices:
                way_out = f"Supported are {', '.join(choices)}."
                raise Refusal(f"{key} {quoted(text)} is not supported", way_out)
            return choices[text.lower()]
