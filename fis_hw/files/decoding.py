"""Bytes to text, with every kind of line end as a newline."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from fis_hw.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = (
    *("cp1252", "cp1251", "cp1250", "gb18030", "cp932", "cp949", "big5", "cp1253", "cp1254"),
    *("cp1255", "cp1256", "cp1257", "cp874", "koi8_r", "cp866", "cp850", "mac_roman", "euc_jp"),
)
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{3}|(?:[\x81-\xfe][\x40-\x7e]){2}[\x81-\xfe]")
_CONTROLS = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1f]")
_COLOURS = re.compile("\x1b\\[[0-9;]*m")
_SAMPLE = 1 << 16


def decode(content: bytes, source: str, way_out: str) -> tuple[str, str]:
    """The text and the name of its encoding."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if encoding := encoding or _unmarked_utf16(content[:_SAMPLE]):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError as error:
            raise InputError(
                f"{source} is damaged {encoding.upper()} text, at byte {error.start:,}.\n{way_out}"
            ) from error
    else:
        text, encoding = _from_eight_bits(content.removeprefix(codecs.BOM_UTF8))
    # Loggers pad with NULs, DOS ends with ^Z, and joined files have a mark in the middle.
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    start = text[:_SAMPLE]
    if len(_CONTROLS.findall(start)) > max(2, len(start) // 20):
        raise InputError(f"{source} is not text.\n{way_out}")
    if "\x1b" in text:
        text = _COLOURS.sub("", text)
    if "\r" in text:
        # A program that writes \r\n to a text file on Windows gets \r\r\n.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, encoding


def other_readings(name: str, encoding: str) -> Iterator[str]:
    """What the name would be if the code page was guessed wrongly, as a few bytes can't show."""
    if not encoding.startswith("utf") and not name.isascii():
        for other in ("utf-8", *CODE_PAGES):
            with suppress(UnicodeError):
                yield name.encode(encoding).decode(other)


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 4 and min(even, odd) * 10 < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _from_eight_bits(content: bytes) -> tuple[str, str]:
    with suppress(UnicodeDecodeError):
        return content.decode(), "utf-8"
    lines = (line for line in content.splitlines() if not line.isascii())
    sample = b"\n".join(islice(lines, 200))[:_SAMPLE]
    guess = "cp1252"
    # Accents stand alone among plain letters; other scripts fill whole words.
    if _FOREIGN_WORD.search(sample):
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=list(CODE_PAGES), preemptive_behaviour=False).best()
        guess = best.encoding if best else guess
    with suppress(UnicodeDecodeError):
        return content.decode(guess), guess
    return content.decode("latin-1"), "latin-1"
