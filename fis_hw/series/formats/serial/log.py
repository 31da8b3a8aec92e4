"""A serial log as a table, in which the labels name the columns."""

import re
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from fis_hw.series.cells.grid import BETWEEN, Grid, check_size
from fis_hw.series.cells.kinds import is_number
from fis_hw.series.cells.lines import each_line, joined
from fis_hw.series.cells.options import Choices
from fis_hw.series.formats.cells import CellTable
from fis_hw.series.formats.serial.lines import (
    Key,
    Line,
    Splitter,
    is_prefixed,
    may_be_logged,
    payload,
)
from fis_hw.series.formats.serial.tags import Tags, is_heading
from fis_hw.series.formats.text import TextFile
from fis_hw.series.layout.cut import is_cut, warn_of_cut
from fis_hw.series.layout.header import Header
from fis_hw.series.table.table import BLANK
from fis_hw.support.progress import log
from fis_hw.support.text import listed

_LINES_JUDGED = 1000
_MOST_COLUMNS = 256
_TAIL = 1 << 13
# A tag on fewer lines is more likely noise.
_FEWEST_LINES = 3
# A board that resets sends a few bytes at the wrong speed.
_NOISE = re.compile(rb"(?:[\x80-\xff]{0,8}\0[\0\x80-\xff]{0,64}|[\xfe\xff]{1,8})(?=-?\d[^\0]{4})")
_DIGIT = re.compile(r"\d")
_ZONE = re.compile(r"[-+][01]\d([034][05])?")
_BETWEEN_NAMES = re.compile(r"[,;\t]")


def without_line_noise(content: bytes, source: str) -> bytes:
    if not (noise := _NOISE.match(content)):
        return content
    log.warning("%s starts with bytes of noise, which are left out.", source)
    return content[noise.end() :]


def read_serial_log(file: TextFile, choices: Choices) -> CellTable | None:
    top = list(islice(each_line(file.head), _LINES_JUDGED))
    sample = [line for line in top if _DIGIT.search(text := payload(line)) and not is_heading(text)]
    laid_out = choices.header is not None or choices.separator not in (None, ",")
    if laid_out or 2 * sum(map(may_be_logged, sample)) <= len(sample):
        return None
    splitter = Splitter(sample, choices)
    lines = list(map(splitter.split, sample))
    if not (keys := _columns(lines, top[0])):
        return None
    check_size(file.source, 0, 0, file.text.count("\n") * len(keys))
    places, tags = _word_places(sample, lines, keys), Tags(lines, choices)
    # With its values between spaces, "[INFO] temp: 1.5" is a plain table too.
    plain = places and 2 * sum(map(is_prefixed, sample)) > len(sample)
    plain = plain and str(choices.column).lower() not in (label.lower() for label, _ in keys)
    cut = _cut_last_line(file, splitter)
    rows = _Rows(keys, tags, stamped=any(line.stamp for line in lines), tagged=False)
    text = joined(rows.of(file.text, splitter, cut))
    if rows.mixed:
        rows = _Rows(keys, tags, stamped=rows.stamped, tagged=True)
        text = joined(rows.of(file.text, splitter, cut))
    elif plain:
        return None
    if cut:
        warn_of_cut(file.source, cut)
    if rows.strays:
        log.warning(
            "%s has numbers that fit no column, which are left out: line %s.",
            *(file.source, listed([str(line) for line in rows.strays])),
        )
    grid = Grid(file.source, text, np.frombuffer(rows.starts, np.int32))
    header = Header(names=["time"] * rows.stamped + _names(keys, top) + ["series"] * rows.tagged)
    choices, form = replace(choices, decimal=splitter.decimal), file.form("serial log")
    every = np.argsort(rows.starts, kind="stable").astype(np.int32)
    table = CellTable(file.source, grid, header, every, len(header.names), choices, form)
    table.is_log = True
    table.positions = {place: column for column, place in enumerate(places, rows.stamped)}
    table.aliases = {column: [f"column{place}"] for place, column in table.positions.items()}
    return table


def _columns(lines: Sequence[Line], first_line: str) -> list[Key]:
    """None if this is no log."""
    counts = Counter(key for line in lines for key, _ in line.values)
    # A banner's "Baud: 9600" is no column.
    fewest = max(2, max(counts.values(), default=0) / 20)
    keys = [key for key, count in counts.items() if count >= fewest]
    logged = [line for line in lines if line.telling and line.values[0][0] in keys]
    if 2 * len(logged) <= len(lines) or len(keys) > _MOST_COLUMNS:
        return []
    if labelled := [key for key in keys if key[0]]:
        # Under a row of names, "run:1" is a cell like any other.
        headed = _BETWEEN_NAMES.search(first_line.strip()) and not may_be_logged(first_line)
        return [] if headed and any(place > 1 for _, place in keys) else labelled
    firsts = {line.values[0][1] for line in logged}
    return [] if len(firsts) <= 2 and all(map(_ZONE.fullmatch, firsts)) else keys


def _cut_last_line(file: TextFile, splitter: Splitter) -> int | None:
    """Its number, if the capture stopped in the middle of it."""
    *above, last = file.text[-_TAIL:].split("\n")
    if not (end := splitter.split(last)).values:
        return None
    lines = (line for line in map(splitter.split, above) if line.values)
    alike = [line for line in lines if line.values[0][0] == end.values[0][0]]
    # Another source's lines may well be shorter.
    alike = [line for line in alike if line.before == end.before] or alike
    *others, cells = (
        " ".join([*(v for _, v in line.values), line.after]).split() for line in (*alike, end)
    )
    return file.line_at(len(file.text)) if is_cut(cells, others) else None


class _Rows:
    """A row ends where a label comes again. `starts` and `strays` are the numbers of lines.

    If `tagged`, each source has rows of its own, with its tag in a last column. Otherwise the
    reading stops once it finds one label under several tags, and the rows are `mixed`.
    """

    def __init__(self, keys: list[Key], tags: Tags, *, stamped: bool, tagged: bool) -> None:
        self._keys, self._tags, self.stamped, self.tagged = keys, tags, stamped, tagged
        self.starts, self.strays, self.mixed = array("i"), array("i"), False

    def of(self, text: str, splitter: Splitter, cut: int | None) -> Iterator[str]:
        keys, heading = self._keys, ""
        wanted = {(key[0].lower(), key[1]): key for key in keys} | {key: key for key in keys}
        rows: dict[str, tuple[int, str, dict[Key, str]]] = {}
        counts, owners = Counter[tuple[Key, str]](), dict[Key, str]()

        def cells(tag: str) -> str:
            start, stamp, row = rows.pop(tag)
            self.starts.append(start)
            values = [row.get(key, "") for key in keys]
            return BETWEEN.join([stamp] * self.stamped + values + [tag or BLANK] * self.tagged)

        for number, written in enumerate(islice(each_line(text), cut and cut - 1), 1):
            line = splitter.split(written)
            if not (line.values and line.values[0][0][0]) and is_heading(payload(written)):
                heading = payload(written)
                continue
            values = [
                (key, value)
                for (label, place), value in line.values
                if (key := wanted.get((label, place)) or wanted.get((label.lower(), place)))
            ]
            # Without labels, nothing shows which value a short line has lost.
            if not keys[0][0] and len(line.values) != len(keys):
                values = []
            if len(values) < len(line.values) or (not values and _DIGIT.search(payload(written))):
                self.strays.append(number)
            tag = self._tags.of(heading, line)
            own = tag if self.tagged else ""
            for key, value in values:
                if not self.tagged and owners.get(key) != tag:
                    counts[key, tag] += 1
                    if counts[key, tag] == _FEWEST_LINES and owners.setdefault(key, tag) != tag:
                        self.mixed = True
                        return
                if own in rows and key in rows[own][2]:
                    yield cells(own)
                rows.setdefault(own, (number, line.stamp, {}))[2][key] = value
        yield from map(cells, list(rows))


def _names(keys: list[Key], top: Sequence[str]) -> list[str]:
    """The labels, or else the words of the line above the numbers, if it has one for each."""
    if keys[0][0]:
        return [f"{label} {place}" if place > 1 else label for label, place in keys]
    names: list[str] = []
    for text in filter(None, (payload(line).strip() for line in top)):
        words = _BETWEEN_NAMES.split(text) if _BETWEEN_NAMES.search(text) else text.split()
        if any(is_number(word) or word.lstrip("-")[:1].isdigit() for word in words):
            break
        names = words
    return names if len(names) == len(keys) else [""] * len(keys)


def _word_places(sample: Sequence[str], lines: Sequence[Line], keys: list[Key]) -> list[int]:
    """Where every value is a word between spaces, its position is that word's, as in any table."""
    whole = [
        (text, line)
        for text, line in zip(sample, lines, strict=True)
        if [key for key, _ in line.values] == keys
    ]
    if 2 * len(whole) <= len(lines):
        return []
    text, line = whole[-1]
    words = enumerate(text.split(), 1)
    places = [next((n for n, word in words if word == v.split()[0]), 0) for _, v in line.values]
    return places if all(places) else []
