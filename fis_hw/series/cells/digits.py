"""Numbers in binary, octal and hexadecimal digits, and how to notice them."""

import math
import re
from array import array
from collections import Counter
from collections.abc import Sequence

import numpy as np

from fis_hw.series.cells.grid import spread
from fis_hw.series.cells.kinds import PREFIXED, Markers, is_number
from fis_hw.series.cells.number_column import CellError, Parsed
from fis_hw.series.cells.word import Coding
from fis_hw.support.limits import MAX_CODE_BITS
from fis_hw.support.text import counted, printable

RADIX_NAMES = {2: "binary", 8: "octal", 10: "decimal", 16: "hexadecimal"}
HEX_WORD = re.compile("[0-9a-f][0-9a-f_]*", re.IGNORECASE)
_BINARY_WORD = re.compile("[01][01_]*")
# Two columns, which pass for one with a decimal comma.
_BINARY_PAIR = re.compile("[01]{4,},[01]{4,}")
# A simulator's unknown, floating and unset bits.
_UNKNOWN = re.compile("(?!0x[0-9a-f]*$)[0-9a-f_]*+[xzu?][0-9a-fxzu?_]*", re.IGNORECASE)
_WITH_UNIT = re.compile(r"\d+[ABCF]")
_CELLS_JUDGED = 200
_FEWEST_ALIKE = 8
_MOST_WITHOUT_LETTERS = 40


def parse_digits(cells: Sequence[str], coding: Coding, markers: Markers) -> Parsed:
    assert coding.radix
    values, unknown, longest, spelt = array("d"), 0, 0, set()
    prefix = {2: "0b", 8: "0o", 10: "", 16: "0x"}[coding.radix]
    given = {marker.lower() for marker in markers.given}
    given |= {marker.removeprefix(prefix) for marker in given}
    bare = _bare_width([cells[row] for row in spread(len(cells), _CELLS_JUDGED).tolist()])
    for row, cell in enumerate(map(str.lower, cells)):
        if cell in given or markers.is_gap(cell):
            spelt.add(cell)
            values.append(math.nan)
            continue
        digits = cell.replace("_", "")
        if "x" in digits and len(digits) == bare:
            digits = digits.replace("x", "?")
        try:
            value = int(digits, coding.radix)
        except ValueError:
            if not _UNKNOWN.fullmatch(digits):
                cause = f'"{printable(cells[row])}" is not a {RADIX_NAMES[coding.radix]} number'
                raise CellError(row, cause, "Correct it, or see --radix and --missing.") from None
            unknown += 1
            values.append(math.nan)
            continue
        if value.bit_length() > MAX_CODE_BITS:
            cause = f'"{printable(cells[row])}" is past the limit of {MAX_CODE_BITS} bits'
            raise CellError(row, cause, "If the word holds several fields, give each a column.")
        values.append(value)
        if len(digits) > longest:
            longest = max(longest, len(digits.lstrip("+-").removeprefix(prefix)))
    doubts = [f"{counted(unknown, 'word')} with unknown bits, read as missing."] * bool(unknown)
    return Parsed(
        np.frombuffer(values),
        doubts=doubts,
        coding=coding,
        written_bits=longest * (coding.radix - 1).bit_length() * (coding.radix != 10),
        markers=Markers(each for each in markers.given if each.lower() not in spelt),
    )


def _bare_width(cells: Sequence[str]) -> int | None:
    """The usual length of words without a prefix. At that length, the x of 0x14 is a digit."""
    widths = Counter(len(cell.replace("_", "")) for cell in cells if cell[:2].lower() != "0x")
    width, count = max(widths.items(), key=lambda pair: pair[1], default=(None, 0))
    return width if 2 * count > len(cells) else None


def known_words(cells: Sequence[str], markers: Markers) -> list[str]:
    """The cells that say something of the radix."""
    words = [cell for cell in cells if not markers.is_gap(cell) and not _UNKNOWN.fullmatch(cell)]
    bare = _bare_width(words)
    return [
        word for word in words if word[:2].lower() != "0x" or len(word.replace("_", "")) != bare
    ]


def evident_radix(words: Sequence[str], bits: int | None) -> int | None:
    """The radix that a prefix shows, or a digit for each of a bus's `bits`."""
    prefixes = {word[:2].lower() for word in words if PREFIXED.fullmatch(word)}
    if "0x" in prefixes:
        return 16
    if prefixes and all(map(PREFIXED.fullmatch, words)):
        return 2
    alike = {len(word) for word in words} == {bits}
    return 2 if alike and bits != 1 and all(map(_BINARY_WORD.fullmatch, words)) else None


def suspected_radix(words: Sequence[str], bits: int | None = None) -> int | None:
    """2 or 16 if the words would be odd decimals. `bits` is the width that codes would have."""
    if words and all(map(_BINARY_PAIR.fullmatch, words)):
        return suspected_radix([half for word in words for half in word.split(",")])
    if not words or not all(map(HEX_WORD.fullmatch, words)):
        return None
    distinct, widths = set(words), set(map(len, words))
    if all(map(_BINARY_WORD.fullmatch, distinct)):
        # 0, 1, 10 and 100 are common as levels, but 101 and 110 without 102 are not.
        padded = len(distinct) > 2 and any(word[0] == "0" and word.strip("0") for word in distinct)
        if padded or sum(word.count("1") > 1 for word in distinct) > 2 or min(widths) >= 8:
            return 2
    lettered = {word for word in distinct if not word.isdigit()}
    if not lettered:
        fits = bits is not None and bits > 3 and widths == {math.ceil(bits / 4)}
        return 16 if fits and len(distinct) <= _MOST_WITHOUT_LETTERS else None
    if all(map(_WITH_UNIT.fullmatch, distinct)) and len({word[-1] for word in distinct}) == 1:
        return None
    alike = len(widths) == 1 and widths != {1} and len(words) >= _FEWEST_ALIKE
    return 16 if alike or sum(not is_number(word) for word in lettered) > 1 else None


def unstated_radix(radix: int, row: int, example: str) -> CellError:
    return CellError(
        row,
        f'values such as "{printable(example)}" look {RADIX_NAMES[radix]}, '
        "and the file doesn't say",
        f"Give --radix {radix}, and --signed BITS if they are two's complement. "
        "For decimals, give --radix 10.",
    )
