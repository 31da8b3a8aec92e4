"""Checks the rows from the first of the data to the last, and says what was left out."""

import re
from itertools import chain

import numpy as np

from fis_hw.errors import InputError
from fis_hw.series.cells.grid import Grid
from fis_hw.series.cells.kinds import HEX_NAME, holds_a_value, is_number
from fis_hw.series.cells.lines import Offsets
from fis_hw.series.cells.time_names import names_a_time
from fis_hw.series.layout.body import Profile
from fis_hw.series.layout.header import Header
from fis_hw.support.progress import log
from fis_hw.support.text import counted, listed, printable

LABELLED = re.compile(r"\b[^\W\d]\w{0,40} ?[:=] ?[-+]?\d[\d.]*")
_LINES_REPORTED = 200
_ROWS_COMPARED = 20


def data_rows(source: str, grid: Grid, profile: Profile, body: range, header: Header) -> Offsets:
    """The rows that count. Blank ones are among them where they stand for gaps."""
    rows = np.arange(body.start, body.stop, dtype=np.int32)
    comments = rows[grid.comments[rows]]
    rows = rows[~grid.comments[rows]]
    notes = _notes(grid, profile, rows, header)
    _refuse_labelled(
        source, grid, profile, np.setdiff1d(rows[grid.counts[rows] != profile.count], notes)
    )
    rows = np.delete(rows, np.searchsorted(rows, np.array(notes, np.int32)))
    hidden = [row for row in comments[:_LINES_REPORTED] if profile.match(row).values]
    warn_of_rows(
        source, grid, [*notes, *hidden], "left out, as headings or comments among the data"
    )
    _report_outside(source, grid, profile, body, header)

    blank = grid.widths[rows] == 0
    if blank.any():
        single = grid.widths[rows].max() == 1 and len(header.names) <= 1
        double_spaced = len(rows) > 4 and not (~blank[1:] & ~blank[:-1]).any()
        # Where a time says where each row belongs, an empty row stands for none.
        timed = not single and (profile.dated or names_a_time("".join(header.names[:1])))
        gaps = blank & (single | (grid.counts[rows] > 1)) & (not (timed or double_spaced))
        warn_of_rows(source, grid, rows[gaps].tolist(), "empty, and read as missing")
        if not (timed or double_spaced):
            warn_of_rows(source, grid, rows[blank & ~gaps].tolist(), "blank, and left out")
        rows = rows[gaps | ~blank]
    return rows


def table_width(source: str, grid: Grid, profile: Profile, rows: Offsets, header: Header) -> int:
    """The number of columns. A row with too many cells would put values under the wrong names."""
    count = max(profile.count, len(header.names))
    counts, widths = grid.counts[rows], grid.widths[rows]
    usual = counts == profile.count
    if len(header.names) > profile.count:
        usual = counts <= count
    width = int(widths[usual | (counts < count)].max(initial=1))
    for row in rows[(counts > count) & (widths > width)]:
        extra = grid.row(row)[width:]
        # Settings beside the data, and remarks, start with a word or after an empty cell.
        if is_number(extra[0]) or (extra[0] and width - 1 in profile.labels):
            raise InputError(
                f"{source}, line {grid.line(row)} has {counted(int(grid.counts[row]), 'cell')}, "
                f"but the table has {counted(count, 'column')}.\n"
                "Put quotes round a cell that holds the separator, or give --separator."
            )
    short = rows[(counts < min(width, profile.count)) & (widths > 0)]
    warn_of_rows(
        source, grid, short.tolist(), "short of cells, so the last columns are read as missing"
    )
    return max(width, len(header.names))


def _refuse_labelled(source: str, grid: Grid, profile: Profile, rows: Offsets) -> None:
    """Cells such as "flow: 2.5" that recur in place of numbers show that this is no table."""
    cells = ((r, cell) for r in rows[:_LINES_REPORTED] for cell in _value_cells(grid, profile, r))
    labelled = {row: cell for row, cell in cells if LABELLED.fullmatch(cell)}
    if len(labelled) > 2:
        row, cell = next(iter(labelled.items()))
        raise InputError(
            f'{source} is a serial log that mixes tables with labelled values, such as "'
            f'{printable(cell)}" on line {grid.line(row)}.\nKeep only the rows of the tables, or '
            "only the labelled lines, without any frame before their first label."
        )


def _notes(grid: Grid, profile: Profile, rows: Offsets, header: Header) -> list[int]:
    """The header again, as in joined files, and lines such as "logger restarted"."""
    headings = [cells for cells in (header.names, *header.others) if cells]
    starts = {cells[0] for cells in headings}
    suspects = grid.counts[rows] < profile.count
    if starts:
        suspects |= grid.starts_with(rows, starts)
    notes = []
    for row in rows[suspects & (grid.widths[rows] > 0)].tolist():
        cells = grid.row(row)
        alone = len(cells) == 1 and grid.counts[row] < profile.count and cells[0][:1].isalpha()
        if (cells in headings or alone) and profile.is_heading(row):
            notes.append(row)
    return notes


def _report_outside(source: str, grid: Grid, profile: Profile, body: range, header: Header) -> None:
    """Titles and footers go without a word, unless they might have been data."""
    above = range(body.start)[-_LINES_REPORTED:]
    below = range(body.stop, len(grid))[:_LINES_REPORTED]
    doubtful = []
    for row in (*above, *below):
        if row == header.row or grid.comments[row] or not grid.widths[row]:
            continue
        match, cells = profile.match(row), _value_cells(grid, profile, row)
        if header.row is not None and row < header.row:
            doubt = profile.is_data(row) and grid.counts[row] == profile.count
        elif header.row is None and row < body.start:
            doubt = bool(match.values) and grid.counts[row] == profile.count
        else:
            touches = row == body.stop and grid.counts[row] == profile.count
            doubt = bool(match.values) or touches or any(map(holds_a_value, cells))
        if doubt:
            doubtful.append(row)
    if doubtful:
        example = printable(" ".join(filter(None, grid.row(doubtful[0], 6))))
        warn_of_rows(source, grid, doubtful, f'left out, as no part of the table ("{example}")')
    if header.row is None and not header.given and _starts_with_names(grid, profile, body):
        what = f"read as data. If it holds names, give --header {grid.line(body.start)}"
        warn_of_rows(source, grid, [body.start], what)
    if header.row is not None and not header.given:
        cells = _value_cells(grid, profile, header.row)
        if profile.takes_digits and all(map(HEX_NAME.fullmatch, grid.row(header.row))):
            what = "read as the names. If it is hexadecimal data, give --header 0"
            warn_of_rows(source, grid, [header.row], what)
        # Whole numbers, such as years and channels, are common as names.
        if any(holds_a_value(cell) and not cell.isdigit() for cell in cells):
            what = "read as the names. If it is data, correct it; if not, give it to --header"
            warn_of_rows(source, grid, [header.row], what)


def _starts_with_names(grid: Grid, profile: Profile, body: range) -> bool:
    """Whole numbers above nothing but fractions may be names, such as those of sensors.

    So may words that are hexadecimal by chance.
    """
    first, *below = (_value_cells(grid, profile, row) for row in body[:_ROWS_COMPARED])
    if profile.takes_digits and all(cell[:1].isalpha() for cell in first):
        return any(
            len(cell) != len(other) for cell, other in zip(first, chain(*below), strict=False)
        )
    fractions = all("." in cell or "," in cell for cells in below for cell in cells)
    return len(body) > 3 and fractions and all(map(str.isdigit, first))


def _value_cells(grid: Grid, profile: Profile, row: int) -> list[str]:
    cells = grid.row(row, max(profile.kinds) + 1)
    return [cells[column] for column in profile.kinds if column < len(cells)]


def warn_of_rows(source: str, grid: Grid, rows: list[int], what: str) -> None:
    if rows:
        lines = listed([str(grid.line(row)) for row in sorted(rows)])
        subject = f"lines {lines} are" if len(rows) > 1 else f"line {lines} is"
        log.warning("%s, %s %s.", source, subject, what)
