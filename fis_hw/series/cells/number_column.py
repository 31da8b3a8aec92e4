"""Turns a column of cells into numbers. One decimal mark and one unit hold for all of it."""

import math
import re
from array import array
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import islice

import numpy as np

from fis_hw.series.cells.kinds import UNSAVED_FORMULA, Markers, is_spoilt
from fis_hw.series.cells.lines import each_line, joined
from fis_hw.series.cells.numerals import CURRENCY, MULTIPLIERS, read_numeral
from fis_hw.series.cells.word import Coding, Word
from fis_hw.support.arrays import Floats
from fis_hw.support.options import DECIMAL_MARKS, name_of
from fis_hw.support.text import printable

_CELLS_FOR_THE_MARK = 2000
_VOTES = 9
_SETTLE = "Give --decimal point or --decimal comma."
_HAS_MARK = re.compile("[.,]")
_PLAIN_POINT = re.compile(r"(?m)^-?(?:\d*\.(?:\d\d?|\d{4,})|(?:0|\d{4,})\.\d+)$")
_MAY_DECIDE = re.compile(r"(?m)^(?!-?[1-9]\d{0,2}[.,]\d{3}$)(?=.*\d)[^.,\n]*[.,\uff0c].*")
_BELOW_A_THOUSAND = re.compile(r"(?m)^-?[1-9]\d{0,2}$")
_MISGROUPED = {
    group: re.compile(
        rf"(?m)^(?!-?[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+(?:[{mark}]\d*)?$)[^{group}\n]*[{group}]"
    )
    for mark, group in (".,", ",.")
}


class CellError(Exception):
    """A cell that gives no number. The table adds where it stands."""

    def __init__(self, row: int, cause: str, way_out: str) -> None:
        self.row, self.cause, self.way_out = row, cause, way_out


@dataclass
class Parsed:
    """A column's numbers. `spoilt` are rows such as ?0.2, which became gaps. `doubts` deserve a
    warning.

    Codes have a `coding` from the file, and then a `word`. `written_bits` is what the longest
    one's digits hold, and `markers` are those that matched no cell's digits.
    """

    values: Floats
    decimal: str = "."
    spoilt: list[int] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    coding: Coding | None = None
    word: Word | None = None
    written_bits: int = 0
    markers: Markers | None = None


@dataclass(frozen=True)
class Spelling:
    """What is known beyond the column. `elsewhere` gives the other columns' decimal mark."""

    markers: Markers
    decimal: str | None = None
    separator: str | None = None
    elsewhere: Callable[[], str | None] = lambda: None


def parse_column(cells: Sequence[str], spelling: Spelling) -> Parsed:
    doubts: list[str] = []
    text = joined(cells)
    mark = spelling.decimal or evident_mark(text) or _likely_mark(text, cells, spelling, doubts)
    plain = _as_python_writes(text, mark)
    try:
        return Parsed(
            np.fromiter(map(float, each_line(plain)), np.float64, len(cells)), mark, [], doubts
        )
    except ValueError:
        pass
    values, spoilt, units = array("d"), [], {}
    is_gap = spelling.markers.is_gap
    for row, (cell, simple) in enumerate(zip(cells, each_line(plain), strict=True)):
        try:
            values.append(float(simple) if simple else math.nan)
        except ValueError:
            value = math.nan
            if is_gap(cell):
                pass
            elif is_spoilt(cell):
                spoilt.append(row)
            else:
                value, unit = _dressed(cell, mark, row)
                if unit:
                    units[row] = unit
            values.append(value)
    parsed = Parsed(np.frombuffer(values), mark, spoilt, doubts)
    if units:
        _apply_units(parsed, units, cells, spelling.markers)
    return parsed


def evident_mark(text: str) -> str | None:
    """The decimal mark of the lines that can be read in only one way, such as 2,5 or 1,234.5."""
    if text.isascii() and "," not in text and ("." not in text or _PLAIN_POINT.search(text)):
        return "." if "." in text else None
    votes: Counter[str] = Counter()
    for found in islice(_MAY_DECIDE.finditer(text), _CELLS_FOR_THE_MARK):
        numeral = read_numeral(found[0])
        if numeral and None in (numeral.with_point, numeral.with_comma):
            votes["," if numeral.with_point is None else "."] += 1
            if votes.total() == _VOTES:
                break
    return votes.most_common(1)[0][0] if votes else None


def _as_python_writes(text: str, mark: str) -> str:
    """The text, such that `float` reads a line rightly or not at all."""
    group = "," if mark == "." else "."
    if group in text:
        text = text.replace(group, "?" if _MISGROUPED[group].search(text) else "")
    # Python, unlike any spreadsheet, reads 1_2 as 12.
    return text.replace(mark, ".").replace("_", "?")


def _likely_mark(text: str, cells: Sequence[str], spelling: Spelling, doubts: list[str]) -> str:
    """The mark of a column in which every mark has three digits after it, as in 1.234."""
    seen = {mark for mark in ".," if mark in text and re.search(rf"\d[{mark}]\d", text)}
    example = next(filter(read_numeral, filter(_HAS_MARK.search, cells)), None) if seen else None
    if example is None:
        return "."
    # Numbers written to three places would all have a mark: 987 beside 1.234 hints at thousands.
    hints_at_thousands = bool(_BELOW_A_THOUSAND.search(text))
    separator, elsewhere = spelling.separator, spelling.elsewhere()
    if elsewhere:
        if elsewhere in seen or hints_at_thousands:
            return elsewhere
        mark = elsewhere
    elif seen == {"."} and separator != ";":
        if separator == "," or not hints_at_thousands:
            return "."
        mark = "."
    elif seen == {","} and separator == ",":
        mark = "."
    elif len(seen) == 1 and separator == ";" and not hints_at_thousands:
        (mark,) = seen
    else:
        cause = f'"{printable(example)}" may have a decimal mark or a thousands separator'
        raise CellError(cells.index(example), cause, _SETTLE)
    other = name_of("," if mark == "." else ".", DECIMAL_MARKS)
    value = _dressed(example, mark, cells.index(example))[0]
    doubts.append(
        f'"{printable(example)}" is read as {value:.15g}. If that is wrong, give --decimal {other}.'
    )
    return mark


def _dressed(cell: str, mark: str, row: int) -> tuple[float, str]:
    numeral = read_numeral(cell)
    if cell == UNSAVED_FORMULA:
        way_out = "Open the workbook in a spreadsheet program, and save it again."
        raise CellError(row, "the formula has no saved value", way_out)
    if numeral is None:
        way_out = "Correct it, or give it to --missing if it marks a gap."
        raise CellError(row, f'"{printable(cell)}" is not a number', way_out)
    if (value := numeral.value(mark)) is None:
        cause = f'"{printable(cell)}" is not a number with a decimal {name_of(mark, DECIMAL_MARKS)}'
        raise CellError(row, cause, "Write the whole column with one mark, and see --decimal.")
    return value, numeral.unit


def _apply_units(
    parsed: Parsed, units: dict[int, str], cells: Sequence[str], markers: Markers
) -> None:
    """One unit throughout is dropped. A mixture must be of multipliers, as in 950K and 1.2M."""
    values, found = parsed.values, set(units.values())
    first, unit = next(iter(units.items()))
    bare = ~np.isin(values, [0, *markers.numbers(parsed.decimal)]) & ~np.isnan(values)
    bare[list(units)] = False
    money = {each for each in found if CURRENCY.fullmatch(each)}
    scaled = found - money
    if len(found) == 1 and (money or not bare.any()):
        if unit in MULTIPLIERS:
            parsed.doubts.append(f"{unit} after every number is read as a unit, and left out.")
    elif len(money) <= 1 and scaled <= MULTIPLIERS.keys():
        for row, each in units.items():
            values[row] = Decimal(repr(float(values[row]))).scaleb(MULTIPLIERS.get(each, 0))
        parsed.doubts.append("K, M, B and T are read as thousand, million, billion and trillion.")
    else:
        row = next((row for row, each in units.items() if each != unit), first)
        if len(found) == 1 and bare.sum() < len(units):
            row = int(np.argmax(bare))
        cause = f'"{printable(cells[row])}" is not in the unit of the other rows'
        raise CellError(row, cause, "Write the whole column in one unit.")
