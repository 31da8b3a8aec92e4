"""Cells between runs of spaces. An empty cell shows only by where the others stand."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from fis_hw.errors import InputError
from fis_hw.series.cells.grid import BETWEEN, Grid, spread
from fis_hw.series.cells.kinds import is_number
from fis_hw.series.cells.options import Choices
from fis_hw.series.layout.body import Profile, find_body
from fis_hw.series.layout.separators import split_words
from fis_hw.support.arrays import Bools
from fis_hw.support.text import counted

# Fortran leaves no space before a minus sign that fills the field: 23.4-0.4.
_TOUCHING = re.compile(r"(?<=\d)-(?=\d*\.\d+(?![\d.]))")
_RUN_TOGETHER = re.compile(r"\.\d+-\d*\.\d")
_PHRASE = re.compile(r"\S+(?: \S+)*")
_NAME_AND_UNIT = re.compile(r"\S+(?: [(\[][^)\]]*[)\]])?")
_LINES_BESIDE = 20
_MOST_SPARSE_COLUMNS = 64
_Spans = list[tuple[int, int]]


def spaced_grid(source: str, lines: list[str], comments: Collection[int], choices: Choices) -> Grid:
    text = "\n".join(lines)
    parted = _TOUCHING.sub(" -", text).split("\n") if _RUN_TOGETHER.search(text) else lines
    rows = list(map(BETWEEN.join, map(split_words if '"' in text else str.split, parted)))
    grid = Grid(source, "\n".join(rows), None, comments)
    profile = Profile(grid, choices.markers)
    if not (body := find_body(grid, profile, choices.header)):
        return grid
    inside = [row for row in body if rows[row] and row not in comments]
    uneven = np.array(inside)[grid.counts[inside] != profile.count].tolist()
    # A remark starts at the margin and holds no value.
    remarks = {
        row for row in uneven if lines[row][0].isalpha() and not any(map(_is_value, grid.row(row)))
    }
    if remarks:
        inside, uneven = ([row for row in each if row not in remarks] for each in (inside, uneven))
    beside = _rows_beside(grid, body)
    width, judged = profile.count, inside
    if not uneven:
        judged = [inside[index] for index in spread(len(inside), 200)]
    spans = _spans([lines[row] for row in judged])
    if uneven or beside:
        for row in beside:
            wider = _spans([_outline(spans), lines[row]])
            if len(wider) >= len(spans) >= width:
                inside, spans = [*inside, row], wider
        odd = {row for row in inside if grid.counts[row] != len(spans)}
        plausible = 1 < len(spans) <= width + _MOST_SPARSE_COLUMNS
        cut = {row: _cut(lines[row], spans) for row in (inside if odd and plausible else ())}
        if plausible and not any(_is_crowded(cells) for cells in cut.values()):
            width = len(spans)
            for row, cells in cut.items():
                rows[row] = BETWEEN.join(cells)
        elif short := [row for row in uneven if grid.counts[row] < width]:
            raise InputError(
                f"{source}, line {short[0] + 1} has {counted(int(grid.counts[short[0]]), 'cell')}, "
                f"but most have {width}, and the spaces don't show which is missing.\n"
                "Write NA in each empty cell."
            )
    top = min(inside, default=0)
    for row in range(max(0, top - _LINES_BESIDE), top):
        if rows[row] and grid.counts[row] != width and (names := _names(lines[row], width, spans)):
            rows[row] = BETWEEN.join(names)
    return Grid(source, "\n".join(rows), None, comments)


def _rows_beside(grid: Grid, body: range) -> list[int]:
    """The rows with numbers that touch the body. A label of two words may have kept them out."""
    found = []
    for rows in (range(body.start - 1, -1, -1), range(body.stop, len(grid))):
        for row in rows[:_LINES_BESIDE]:
            if grid.comments[row] or grid.counts[row] < 2 or not any(map(is_number, grid.row(row))):
                break
            found.append(row)
    return found


def _spans(lines: Sequence[str]) -> _Spans:
    """The stretches of character positions that some line fills."""
    filled: Bools = np.zeros(max((len(line.expandtabs()) for line in lines), default=0) + 2, bool)
    for line in lines:
        codes = np.frombuffer(line.expandtabs().encode("ascii", "replace"), np.uint8)
        filled[1 : 1 + len(codes)] |= codes > ord(" ")
    return [(start, end) for start, end in np.flatnonzero(np.diff(filled)).reshape(-1, 2).tolist()]


def _outline(spans: _Spans) -> str:
    ends = [0, *(end for _, end in spans)]
    return "".join(
        " " * (a - end) + "x" * (b - a) for (a, b), end in zip(spans, ends, strict=False)
    )


def _cut(line: str, spans: _Spans) -> list[str]:
    line = line.expandtabs()
    return [line[start:end].strip() for start, end in spans]


def _is_crowded(cells: Sequence[str]) -> bool:
    """Whether two values fell into one field, which shows that the columns aren't aligned."""
    return any(" " in cell and all(map(_is_value, cell.split())) for cell in cells)


def _is_value(word: str) -> bool:
    return word.lstrip("-+.")[:1].isdigit()


def _names(line: str, width: int, spans: _Spans) -> list[str] | None:
    """A header whose names hold spaces, or that leaves some columns unnamed."""
    line = line.expandtabs()
    for pattern in (_PHRASE, _NAME_AND_UNIT):
        if len(names := pattern.findall(line)) == width:
            return names
    phrases = list(_PHRASE.finditer(line))
    if len(spans) != width or len(phrases) > width:
        return None
    names = [""] * width
    starts, ends = np.array(spans).T
    for phrase in phrases:
        column = int(np.argmax(np.minimum(ends, phrase.end()) - np.maximum(starts, phrase.start())))
        if names[column]:
            return None
        names[column] = phrase[0]
    return names if len(phrases) > 1 or not names[0] else None
