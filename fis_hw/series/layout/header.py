"""Finds the columns' names among the titles, settings and units above the data."""

import re
from dataclasses import dataclass, field

from fis_hw.errors import InputError
from fis_hw.series.cells.grid import Grid
from fis_hw.series.cells.kinds import Kind, holds_a_value, is_number
from fis_hw.series.cells.time_names import names_a_time
from fis_hw.series.layout.body import Profile
from fis_hw.support.progress import log
from fis_hw.support.text import counted

_ROWS_SEARCHED = 12
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[°%µμ²³].*|[-1]|[a-z]{1,3}\d?(/[a-z]{1,3}\^?\d?)+|[ymdhs]{2,4}([-/.: ]\w+)+"
    r"|[pnumkg]?(v|a|w|wh|va|hz|pa|s|g|m|j|n|l|bar)|[cfkh]|hpa|cm|deg ?[cft]?|dbm?|pp[mb]|rpm|psi"
    r"|volts?|amps?|amperes?|watts?|seconds?|sec|min|sequence|units?|percent|celsius|meters?"
    r"|usd|eur|gbp|utc|ts|rn|avg|smp|tot|max|yr|mo|dy|hr|mn|\d+[sdn]",
    re.IGNORECASE,
)
_LABEL = re.compile(
    r"(col(umn)?s?|channels?|names?|fields?|labels?|header|format) ?(:=?|=)\s*", re.I
)
_RULE = re.compile(r"[-=_+: ]*")


@dataclass(frozen=True)
class Header:
    """A table's header. `row` is the row of the names. `others` are rows beside it, such as units
    or groups.
    """

    row: int | None = None
    names: list[str] = field(default_factory=list)
    others: list[list[str]] = field(default_factory=list)
    given: bool = False


def find_header(
    source: str, grid: Grid, profile: Profile, body: range, line: int | None, commas: bool
) -> Header:
    """`line` is the user's line of names. `commas` says that commas separate the cells."""
    if line is not None:
        rows = [row for row in range(body.start) if grid.line(row) == line and grid.widths[row]]
        if line and not rows:
            raise InputError(f"{source} has no names on line {line}.\nCheck --header.")
        return (
            Header(rows[0], _names(grid, rows[0], profile.count), given=True)
            if rows
            else Header(given=True)
        )
    width = int(grid.widths[body.start : body.stop].max())
    rows = _candidates(grid, profile, body.start, min(width, profile.count), commas)
    if not rows:
        return Header()
    row = max(rows, key=lambda row: _rank(grid, profile, row))
    names = _aligned(source, grid, profile, body, row, commas)
    return Header(row, names, [grid.row(other) for other in rows if other != row])


def _candidates(grid: Grid, profile: Profile, start: int, width: int, commas: bool) -> list[int]:
    """The rows above the data, up to a blank one, that have a name for most of its columns."""
    rows: list[int] = []
    lone_name = width == 1 or (width == 2 and not commas and _row_names(grid, start))
    fewest = 1 if lone_name else max(2, width / 2)
    for row in range(start - 1, max(start - 1 - _ROWS_SEARCHED, -1), -1):
        cells = _names(grid, row, width)
        if _RULE.fullmatch("".join(cells)):
            if rows and not cells:
                break
            continue
        filled = sum(map(bool, cells))
        # A title such as "Waveform Data" ends an instrument's settings, each a name and a value.
        titled = len(cells) == 1 < width and "data" in cells[0].lower()
        if titled and not rows and _are_settings(grid, row):
            break
        if grid.comments[row]:
            # Prose seldom has a word for each column, and a lone word is no sentence.
            whole = len(cells) == width and filled >= width - 1 and not any(map(is_number, cells))
            if whole and profile.is_heading(row) and (width > 1 or " " not in cells[0]):
                rows.append(row)
            elif rows or row < start - 2:
                break
        elif len(cells) >= fewest:
            rows.append(row)
    # Names and values side by side, and then a blank line, are settings.
    apart = len(rows) > 1 and not grid.widths[start - 1]
    return [] if apart and profile.match(rows[0]).values else rows


def _names(grid: Grid, row: int, width: int) -> list[str]:
    """The row's cells, without a comment's "Columns:", or commas that the data doesn't have."""
    cells = grid.row(row)
    if grid.comments[row] and cells and (label := _LABEL.match(cells[0])):
        rest = cells[0][label.end() :]
        cells = [rest, *cells[1:]] if rest or len(cells) <= width else cells[1:]
    words = [word.strip() for word in re.split("[,;]", " ".join(cells))]
    parted = len(cells) == 1 or all(cell.endswith((",", ";")) for cell in cells[:-1])
    fits = len(words) == width > 1 and all(words) and not any(map(is_number, words))
    return words if parted and fits and (len(cells) > 1 or grid.widths[row + 1] > 1) else cells


def _are_settings(grid: Grid, title: int) -> bool:
    """Whether the rows above a title are pairs of a name and a value, some of them numbers."""
    pairs = [grid.row(row) for row in range(max(0, title - _ROWS_SEARCHED), title)]
    named = all(len(pair) <= 2 and not is_number(pair[0]) for pair in pairs if pair)
    timed = pairs and pairs[-1] and names_a_time(pairs[-1][0]) and not holds_a_value(pairs[-1][-1])
    return named and not timed and sum(is_number(pair[-1]) for pair in pairs if pair) > 1


def _row_names(grid: Grid, start: int) -> bool:
    """R numbers its rows from 1 under no name."""
    rows = range(start, min(start + 3, len(grid)))
    return [grid.row(row, 1) for row in rows] == [["1"], ["2"], ["3"]]


def _rank(grid: Grid, profile: Profile, row: int) -> tuple[bool, bool, int, int]:
    cells = grid.row(row)
    named = [cell for column, cell in enumerate(cells[: profile.count]) if cell]
    measures = [
        cell
        for column, cell in enumerate(cells)
        if cell and profile.kinds.get(column) is Kind.NUMBER and not names_a_time(cell)
    ]
    units = 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in measures) > len(measures)
    words = [cell for cell in named if not is_number(cell) and not holds_a_value(cell)]
    plain = bool(measures) and len(words) == len(named)
    # Names stand below groups and settings, but above their units.
    units = units and not (cells[0] and names_a_time(cells[0]) and not _UNIT.fullmatch(cells[0]))
    return not grid.comments[row] and plain, not units, len(set(named)), -row if units else row


def _aligned(
    source: str, grid: Grid, profile: Profile, body: range, row: int, commas: bool
) -> list[str]:
    """The names, placed over their columns where there are too few."""
    names = _names(grid, row, profile.count)
    needed = max((*profile.kinds, *profile.labels), default=0) + 1
    if max(grid.counts[row], len(names)) >= needed:
        return names
    times = [column for column, kind in profile.kinds.items() if kind is Kind.TIME]
    if len(names) == needed - 1:
        if len(times) > 1 and times[1] == times[0] + 1:
            return [*names[: times[1]], "", *names[times[1] :]]
        unnamed_key = 0 in times or 0 in profile.labels or _row_names(grid, body.start)
        last = [grid.row(each)[-1:] for each in body[:50] if grid.widths[each] == needed]
        # A decimal comma between commas would give the same extra cell.
        fractions = all(cell.isdigit() for (cell,) in last)
        if unnamed_key and not names_a_time(names[0]) and not (fractions and commas):
            return ["", *names]
    cause = (
        f"{source}, line {grid.line(row)} has {counted(len(names), 'name')}, "
        f"but the rows below have {needed} cells."
    )
    if commas:
        raise InputError(
            f"{cause}\nPut quotes round numbers that hold a comma. "
            "If that line is a title, give --header 0."
        )
    log.warning("%s The columns go by position.", cause)
    return []
