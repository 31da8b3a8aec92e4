"""Finds the series of a long table, in which a label says whose each row is."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import chain, count
from operator import and_
from typing import NamedTuple, Self

import numpy as np

from fis_hw.series.cells.dates import month_number
from fis_hw.series.cells.grid import spread
from fis_hw.series.cells.kinds import PREFIXED, Kind
from fis_hw.series.cells.label_names import PLACE, SERIES, SOURCE, STATUS, are_sources
from fis_hw.series.cells.lines import Offsets
from fis_hw.series.cells.time_names import names_a_clock, names_a_time
from fis_hw.series.table.table import BLANK, Parts, Table
from fis_hw.series.table.time_columns import Clock
from fis_hw.support.arrays import Floats
from fis_hw.support.progress import log
from fis_hw.support.text import listed, printable

_COLUMNS_JUDGED = 32
_ROWS_JUDGED = 200
_ROWS_COUNTED = 30
_USUAL_KEYS = 4
# Labels of at least so many rows each are suspect if the steps within them are this much smaller.
_FEWEST_ROWS, _CALMER = 8, 5
# Numbers under these names are no readings.
_IDENTITY = re.compile(r"id|node|device|station|addr(ess)?|.+[ _]?(id|no)", re.IGNORECASE)
_CHANNEL_NUMBER = re.compile(r"0*(1[0-6]|\d)|0x\w+", re.IGNORECASE)
# Labels under these names that take turns are no calendar's.
_TAG = re.compile(r"name|label|tag|key|type|kind|quantity|measurement|source", re.IGNORECASE)
_KEY = re.compile(r"(.*[ _])?id|store|item|dept|site|unit|machine|subject", re.IGNORECASE)
# These repeat too, but they divide one series' time.
_PART_OF_TIME = re.compile(
    r"(week ?day|day[ _]?(of[ _]?week|name)|dow|shift|session|season|half|semester|qtr|[qhmwp]\d\d?"
    r"|[ap]\.?m\.?|day|night|morning|afternoon|evening|spring|summer|autumn|fall|winter|i{1,3}|iv"
    r"|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?)",
    re.IGNORECASE,
)
_CALENDAR_CYCLES = (4, 5, 7, 12, 24)


@dataclass(frozen=True)
class _Labels:
    """Each row's label, as a number. They count up in the order in which the labels appear.

    `cells[number]` has the label's text in each of the `columns`.
    """

    columns: tuple[int, ...]
    numbers: Offsets
    cells: list[dict[int, str]]

    @classmethod
    def of(cls, table: Table, column: int) -> Self:
        numbering: dict[str, int] = defaultdict(count().__next__)
        numbers = np.fromiter(map(numbering.__getitem__, table.labels(column)), np.int32)
        return cls((column,), numbers, [{column: label} for label in numbering])

    def __len__(self) -> int:
        return len(self.cells)

    def __and__(self, other: "_Labels") -> "_Labels":
        """The labels of both, side by side."""
        pairs = self.numbers.astype(np.int64) * len(other) + other.numbers
        _, firsts, numbers = np.unique(pairs, return_index=True, return_inverse=True)
        cells = [
            self.cells[self.numbers[r]] | other.cells[other.numbers[r]] for r in sorted(firsts)
        ]
        ranks = np.argsort(np.argsort(firsts)).astype(np.int32)
        return _Labels(tuple(sorted(self.columns + other.columns)), ranks[numbers], cells)

    @property
    def names(self) -> list[str]:
        labels = [[each[column] or BLANK for column in self.columns] for each in self.cells]
        if len(set(names := list(map("/".join, labels)))) == len(names):
            return names
        return ["/".join(f"({c})" if "/" in c else c for c in cells) for cells in labels]

    def parts(self, table: Table) -> Parts:
        order = np.argsort(self.numbers, kind="stable").astype(np.int32)
        rows: list[Offsets] = np.split(order, np.cumsum(np.bincount(self.numbers))[:-1])
        names = listed([table.names[column] for column in self.columns])
        cause = f"holds {len(rows):,} series, by the labels in {names}"
        return Parts(cause, dict(zip(self.names, rows, strict=True)), keys=self.columns)


def find_parts(table: Table, clock: Clock | None, label: str | None = None) -> Parts | None:
    """None unless the names or the times show that the labels tell series apart.

    A `label` that the user asked for is proof enough.
    """
    every = [_Labels.of(table, column) for column in _label_columns(table, clock)]
    several = [key for key in every if _are_several(table, key)]
    keys = [key for key in several if not _divides_time(table, key)]
    keys.sort(key=lambda key: not _names_a_series(table, key))
    times = _times(table, clock, keys) if keys else None
    whole = _Labels((), np.zeros(table.rows, np.int32), [{}])
    found = _by_times(table, keys, times)
    found = found or next((key for key in keys if _is_key(table, key, whole, times)), None)
    if not found and label is not None:
        # A number under any name is a label only if no other column has that one.
        others = (_Labels.of(table, c) for c in _whole_columns(table) if label.isdigit())
        asked = (key for key in every if label in key.names)
        numbered = (key for key in others if label in key.names and _are_several(table, key))
        found = next(chain(asked, several, numbered), None)
    if not found:
        return None
    # Each series may hold several more, as a sensor's name does that is used in every room.
    for key in keys:
        both = found if key.columns[0] in found.columns else found & key
        if len(found) < len(both) <= table.rows // 2 and _is_key(table, key, found, times):
            found = both
    return found.parts(table)


def warn_if_interleaved(table: Table, clock: Clock | None, chosen: Sequence[int]) -> None:
    """Where nothing proves that rows are several series, their values or times may hint at it."""
    if table.choices.series is not None or not table.shares_rows or table.rows < _ROWS_COUNTED:
        return
    timed = (*(clock.columns if clock and clock.table is table else ()), table.time_variable)
    times = None if table.time_variable is None else table.peek(table.time_variable)
    if times is not None and _repeats(times) > table.rows // 5:
        log.warning("many times repeat in %s, so it may hold several series.", table.source)
    top = table.of_rows(np.arange(min(table.rows, _ROWS_JUDGED), dtype=np.int32), table.source)
    if (values := top.peek(chosen[0])) is None:
        return
    for column in sorted({*range(min(len(table.names), _COLUMNS_JUDGED))} - {*chosen, *timed}):
        key = _Labels.of(top, column)
        if not 1 < len(key) <= top.rows // _FEWEST_ROWS or _divides_time(top, key):
            continue
        order = np.argsort(key.numbers, kind="stable")
        within = np.diff(values[order])[np.diff(key.numbers[order]) == 0]
        steps = (np.nansum(np.abs(each)) / len(each) for each in (within, np.diff(values)))
        if 0 < _CALMER * next(steps) < next(steps):
            log.warning(
                "in %s, %s jumps whenever %s changes, so these may be several series. "
                "--series picks one, and --series none reads them as one.",
                *(table.source, printable(table.names[chosen[0]]), printable(table.names[column])),
            )
            return


def _are_several(table: Table, key: _Labels) -> bool:
    return len(key) <= table.rows // 2 and len(key) - ({key.columns[0]: ""} in key.cells) > 1


def _by_times(table: Table, keys: list[_Labels], times: Floats | None) -> _Labels | None:
    """The labels within which the times don't repeat, if they do in the whole table."""
    if times is None or (repeats := _repeats(times)) < max(2, table.rows // 5):
        return None
    for tried in (*([key] for key in keys), keys[:_USUAL_KEYS], keys):
        group, found = tried, reduce(and_, tried)
        if _repeats(times, found.numbers) > repeats // 20:
            continue
        # A status word would cut each series into pieces.
        for key in group[::-1]:
            rest = [other for other in group if other is not key]
            fewer = reduce(and_, rest) if rest else found
            if len(fewer) < len(found) and _repeats(times, fewer.numbers) <= repeats // 20:
                group, found = rest, fewer
        if len(found) <= table.rows // 2:
            return found
    return None


def _label_columns(table: Table, clock: Clock | None) -> list[int]:
    if not table.shares_rows:
        return []
    if table.measured is not None:
        probes = table.measured if len(table.measured) > 1 else ()
        return [c for c in probes if SOURCE.fullmatch(_name(table, c)) and table.codings]
    timed = clock.columns if clock and clock.table is table else ()
    columns = [c for c in range(min(len(table.names), _COLUMNS_JUDGED)) if c not in timed]
    numeric = [column for column in columns if table.is_numeric(column)]
    is_plain = str.isalnum if table.choices.radix == 16 else str.isdigit

    def is_label(column: int) -> bool:
        if column not in numeric:
            return table.kind(column) is Kind.TEXT
        name = table.header[column]
        if len(numeric) < 2 or not any(n.fullmatch(name) for n in (SERIES, SOURCE, PLACE, _KEY)):
            return False
        return all(is_plain(c) or PREFIXED.fullmatch(c) for c in _sample(table, column) if c)

    # Remarks leave most of their cells empty.
    labelled = (c for c in columns if numeric and is_label(c))
    return [c for c in labelled if np.mean(list(map(bool, _sample(table, c)))) >= 0.5]


def _whole_columns(table: Table) -> list[int]:
    """Those of a few whole numbers, beside the one that is asked for."""
    asked = table.called(str(table.column)) if table.column is not None else range(len(table.names))
    columns = (c for c in range(min(len(table.names), _COLUMNS_JUDGED)) if c not in asked)
    return [c for c in columns if all(map(_CHANNEL_NUMBER.fullmatch, _sample(table, c)))]


def _name(table: Table, column: int) -> str:
    """Of a probe, without its path and its range."""
    return re.sub(r".*[/|]|\[[\d:.]+\]$", "", table.header[column])


def _sample(table: Table, column: int) -> list[str]:
    labels = table.labels(column)
    return [labels[row] for row in spread(table.rows, _ROWS_JUDGED).tolist()]


def _divides_time(table: Table, key: _Labels) -> bool:
    if _names_a_series(table, key):
        return False
    name = table.header[key.columns[0]]
    # "Tag" is German for day.
    if (names_a_clock(name) and name != "tag") or _PART_OF_TIME.fullmatch(name):
        return True
    return all(_PART_OF_TIME.fullmatch(label) or month_number(label) for label in key.names)


def _names_a_series(table: Table, key: _Labels) -> bool:
    name = table.header[key.columns[0]]
    return bool(SERIES.fullmatch(name) or SOURCE.fullmatch(name))


def _times(table: Table, clock: Clock | None, keys: list[_Labels]) -> Floats | None:
    """A count of steps that starts again for each series is no clock, but serves here."""
    if clock and clock.columns != keys[0].columns:
        return clock.readings[0]
    if table.time_variable is not None:
        return table.peek(table.time_variable)
    taken = {key.columns[0] for key in keys}
    for column, name in enumerate(table.header[:_COLUMNS_JUDGED]):
        counts = names_a_clock(name) or (names_a_time(name) and (len(name) > 1 or name == "t"))
        if column in taken or not table.is_numeric(column):
            continue
        start = None if name else table.peek(column, _ROWS_COUNTED)
        if counts or (start is not None and set(np.diff(start)) in ({1}, {0, 1})):
            return table.peek(column)
    return None


def _repeats(times: Floats, labels: Offsets | None = None) -> int:
    """How many rows have the time of an earlier one, and its label too if there are `labels`."""
    if labels is None:
        return int((np.diff(np.sort(times)) == 0).sum())
    order = np.lexsort((times, labels))
    return int(((np.diff(times[order]) == 0) & (np.diff(labels[order]) == 0)).sum())


class _Pattern(NamedTuple):
    """How so many `kinds` of label follow each other, and what the times do meanwhile."""

    kinds: int
    come_back: bool
    often: bool
    in_turn: bool
    no_one_time: bool
    own_times: bool


def _pattern(key: _Labels, within: _Labels, times: Floats | None) -> _Pattern:
    """Among the rows that have one label `within`. Those that `key` doesn't divide don't count."""
    both = within & key if within.columns else key
    owners = np.zeros(len(both), np.int32)
    owners[both.numbers] = within.numbers
    rows = np.argsort(within.numbers, kind="stable")
    rows = rows[np.bincount(owners)[within.numbers[rows]] > 1]
    groups, labels = within.numbers[rows], both.numbers[rows]
    inside = np.diff(groups) == 0
    changed = (np.diff(labels) != 0)[inside]
    come_back = changed.sum() > len(both) - len(within)
    often = come_back and changed.sum() >= len(rows) // 4
    # A label that occurs once is more likely a slip, and has no turn.
    kinds = np.bincount(owners, np.bincount(both.numbers) > 1).astype(np.int32)[groups]
    later = np.minimum(np.arange(len(rows)) + kinds, len(rows) - 1)
    alike = (labels[later] == labels)[(groups[later] == groups) & (later < len(rows) - 1)]
    in_turn = often and kinds.max() > 1 and alike.sum() > 0.9 * len(alike)
    no_one_time, own_times = True, False
    if times is not None:
        steps, repeats = np.diff(times[rows])[inside], _repeats(times[rows], groups)
        no_one_time = _go_both_ways(steps)
        # Each label's stretch goes back in time, or each label has the same times.
        own_times = no_one_time and not come_back and not _go_both_ways(steps[~changed])
        if within.columns and repeats >= max(2, len(rows) // 5):
            own_times = own_times or _repeats(times[rows], labels) <= repeats // 20
    return _Pattern(kinds.max(), come_back, often, in_turn, no_one_time, own_times)


def _is_key(table: Table, key: _Labels, within: _Labels, times: Floats | None) -> bool:
    """Whether the labels tell series apart, or else divide those of the labels `within` further."""
    (column,), is_long = key.columns, bool(within.columns)
    name = _name(table, column).lower()
    # InfluxDB's exports have a column for each tag, beside these.
    if SERIES.fullmatch(name) or {"_field", "_measurement"} <= set(table.header):
        return True
    kinds, come_back, often, in_turn, no_one_time, own_times = _pattern(key, within, times)
    source, place = SOURCE.fullmatch(name) or name == "id", PLACE.fullmatch(name)
    if own_times or ((is_long or not source) and all(map(STATUS.fullmatch, key.names))):
        return own_times
    named = source or (place and (is_long or table.is_log))
    if table.is_numeric(column):
        if in_turn and (source or place or name.endswith("id")):
            return True
        # A column that is called "sensor" may well be its readings.
        numbered = _IDENTITY.fullmatch(name) or all(map(_CHANNEL_NUMBER.fullmatch, key.names))
        asked = column in table.called(str(table.column)) or name == "signal"
        if asked or not numbered or not named or 4 * len(key) > table.rows:
            return False
    if named or (not name and are_sources(key.names)):
        # A signal may also be an order, such as to buy.
        recurs = often if name == "signal" else come_back or key.names[0].startswith("[")
        return bool(no_one_time or (kinds > 1 and (recurs or is_long or table.is_log)))
    if table.is_log and (name in ("name", "tag", "source") or are_sources(key.names)):
        return kinds > 1
    if (place or name == "name") and no_one_time and not come_back:
        return True
    # Samples of one series may be taken at any site.
    if place and often and name != "site":
        return True
    return bool(in_turn and (kinds not in _CALENDAR_CYCLES or _TAG.fullmatch(name)))


def _go_both_ways(steps: Floats) -> bool:
    return bool((steps < 0).any() and (steps > 0).any())
