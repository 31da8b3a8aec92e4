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
_UNPRINTABLE = re.compile(r"[^\0\t\n\r\x1b -~]")
# A part of a number in text: digits with a separator or a decimal mark beside them.
_NUMBER = re.compile(r'[\t\n\r ,;:="]-?\d[\d.]|\d\0*[\t\n\r,;]|\d\.\d', re.ASCII)
_COLOURS = re.compile("\x1b\\[[0-9;]*m")
_SAMPLE = 1 << 16


def decode(content: bytes, source: str, way_out: str) -> tuple[str, str]:
    """The text and the name of its encoding."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if encoding := encoding or _unmarked_unicode(content[:_SAMPLE]):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError as error:
            _refuse_binary(content[:_SAMPLE].decode(encoding, "replace"), encoding, source, way_out)
            raise InputError(
                f"{source} is damaged {encoding.upper()} text, at byte {error.start:,}.\n{way_out}"
            ) from error
    else:
        text, encoding = _from_eight_bits(content.removeprefix(codecs.BOM_UTF8))
    # Loggers pad with NULs, DOS ends with ^Z, and joined files have a mark in the middle.
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    _refuse_binary(text[:_SAMPLE], encoding, source, way_out)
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


def _refuse_binary(start: str, encoding: str, source: str, way_out: str) -> None:
    """Refuse what has many control characters, or has neither the lines nor the numbers of text.

    The raw samples of a smooth signal may hold no control character, but then no line end either.
    """
    start = re.sub("\0{16,}", "", start)
    controls, odd = len(_CONTROLS.findall(start)), len(_UNPRINTABLE.findall(start))
    unbroken = encoding != "utf-8" and odd > 16 and not re.search("[\n\r]", start)
    nuls = start.count("\0")
    doubtful = (unbroken or controls + nuls > 2) and odd + nuls > len(start) // 10
    if controls > max(2, len(start) // 20) or (doubtful and not _has_numbers(start, controls)):
        raise InputError(f"{source} is a binary file that fis-hw doesn't read.\n{way_out}")


def _has_numbers(start: str, controls: int) -> bool:
    """Whether there are more numbers, or lines of them, than bytes would form by chance."""
    clean = [line for line in start.split("\n") if not _CONTROLS.search(line)]
    lines = sum(bool(re.search("[0-9]", line)) for line in clean)
    in_lines = lines > max(2, start.count("\n") // 2)
    return in_lines or len(_NUMBER.findall(start)) >= max(controls, len(start) / 100)


def _unmarked_unicode(start: bytes) -> str | None:
    for encoding in ("utf-32-le", "utf-32-be"):
        with suppress(UnicodeDecodeError):
            if start.strip(b"\0") and "\n" in start.decode(encoding):
                return encoding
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
