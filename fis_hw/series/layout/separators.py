"""Decides what separates the cells of a text file."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from fis_hw.series.cells.dates import is_time
from fis_hw.series.cells.grid import spread
from fis_hw.series.cells.kinds import Markers, is_number
from fis_hw.series.cells.options import SPACES, UNSPLIT
from fis_hw.support.options import SEPARATORS, name_of
from fis_hw.support.progress import log
from fis_hw.support.text import printable

_LINES_JUDGED = 150
_CHARACTERS_JUDGED = 600
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_QUOTED = re.compile(r'"[^"]*"')
_NUMBERS_IN_A_ROW = re.compile(r"[-+.,\deE]+(?: +[-+.,\deE]+)+")


def split_words(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(line)] if '"' in line else line.split()


def find_separator(lines: Sequence[str], source: str, decimal: str | None) -> str:
    """The separator that puts the most digits into numbers and times, in rows of one length.

    `lines` holds no comments and no blank lines.
    """
    sample = [lines[index][:_CHARACTERS_JUDGED] for index in spread(len(lines), _LINES_JUDGED)]
    scores = {separator: _score(sample, separator) for separator in SEPARATORS.values()}
    best = max(scores, key=scores.__getitem__)
    if not scores[best]:
        return next((each for each in "\t;," if any(each in line for line in sample)), UNSPLIT)
    if best == "\t" and _tabs_only_align(sample):
        return SPACES
    rival = max((",", SPACES), key=scores.__getitem__)
    if best in (rival, UNSPLIT) and 0 < scores[rival] <= scores[UNSPLIT]:
        if rival == decimal:
            return UNSPLIT
        return _one_column_or_two(lines, sample, rival, source)
    # "May 3,5" is a label and a number under "day,load", but under "month load" it ends in 3.5.
    if best == SPACES and scores[","] > 0 and _header_has_commas(lines):
        return ","
    return best


def _split(line: str, separator: str) -> list[str]:
    if separator == UNSPLIT:
        return [line.strip()]
    if separator == SPACES:
        return split_words(line)
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _score(sample: Sequence[str], separator: str) -> int:
    digits: Counter[int] = Counter()
    for line in sample:
        cells = _split(line, separator)
        if separator != UNSPLIT and len(cells) < 2:
            continue
        if separator == SPACES and not _may_be_spaced(line):
            continue
        # A file with commas between its cells has no spaces between its thousands.
        grouped = separator == "," and '"' not in line
        numbers = [
            c for c in cells if is_number(c) and not (grouped and _NUMBERS_IN_A_ROW.match(c))
        ]
        if numbers:
            values = "".join(numbers + [cell for cell in cells if is_time(cell)])
            digits[len(cells)] += 1 + sum(map(str.isdigit, values))
    # Rows may leave out their last cells, but words in rows of any length are prose.
    return max(digits.values(), default=0) if separator == SPACES else digits.total()


def _tabs_only_align(sample: Sequence[str]) -> bool:
    """Whether the rows differ in their tabs, but not in their words."""
    tabbed = [line.rstrip() for line in sample if "\t" in line]
    words, tabs = {len(line.split()) for line in tabbed}, {line.count("\t") for line in tabbed}
    return len(words) == 1 < len(tabs)


def _may_be_spaced(line: str) -> bool:
    bare = _QUOTED.sub("x", line)
    if ";" in bare or "|" in bare:
        return False
    if any("," in word and not is_number(word) and not is_time(word) for word in bare.split()):
        return False
    cells = [cell.strip() for cell in bare.split("\t")]
    crowded = any(_NUMBERS_IN_A_ROW.fullmatch(cell) and not is_number(cell) for cell in cells)
    return len(cells) == 1 or crowded


def _header_has_commas(lines: Sequence[str]) -> bool:
    for above, line in pairwise(lines[:_LINES_JUDGED]):
        cells = _split(line[:_CHARACTERS_JUDGED], ",")
        if len(cells) > 1 and any(map(is_number, cells)):
            names = _split(above[:_CHARACTERS_JUDGED], ",")
            return len(names) == len(cells) and not any(map(is_number, names))
    return False


def _one_column_or_two(lines: Sequence[str], sample: Sequence[str], by: str, source: str) -> str:
    """Every line is a number, such as 12,5 or 1 234, and also a row of cells."""
    first = next((index for index, line in enumerate(lines) if is_number(line.strip())), 0)
    names = _split(lines[first - 1][:_CHARACTERS_JUDGED], by) if first else []
    numbers = [line.strip() for line in sample if is_number(line.strip())]
    rows = [_split(line, by) for line in numbers]
    if all(len(row) == 1 for row in rows):
        return UNSPLIT
    is_gap = Markers().is_gap
    ragged = len({len(row) for row in rows}) > 1 or any(is_gap(line.strip()) for line in sample)
    padded = any(re.match(r"0\d", row[-1]) or row[0] == "-0" for row in rows if len(row) > 1)
    leading = [_split(line[:_CHARACTERS_JUDGED], by)[0] for line in lines[first : first + 20]]
    counts = [int(cell) for cell in leading if re.fullmatch("[0-9]{1,18}", cell)]
    steps = {after - before for before, after in pairwise(counts)}
    counted = len(counts) == len(leading) > 2 and len(steps) == 1 and steps != {0}
    if len(names) > 1 and (counted or not ragged or (by == "," and not padded)):
        return by
    if ragged or (padded and not counted):
        return UNSPLIT
    if counted and not names:
        return by
    chosen, other = (UNSPLIT, by) if names and not counted else (by, UNSPLIT)
    log.warning(
        '%s: "%s" is read as %s. If that is wrong, give --separator %s.',
        source,
        printable(numbers[0]),
        "one number" if chosen == UNSPLIT else f"{len(rows[0])} cells",
        name_of(other, SEPARATORS),
    )
    return chosen
