"""Notices a meter that changed its range, and wrote the unit in a column of its own."""

import re

from fis_hw.errors import InputError
from fis_hw.series.cells.kinds import Kind
from fis_hw.series.table.table import Table
from fis_hw.series.table.time_columns import counts_rows
from fis_hw.support.text import listed, printable

_PREFIX = "[pnu\u00b5\u03bcmhkKMG]?"
_PREFIXED = re.compile(f"^{_PREFIX} ?(.+)")
_UNIT_COLUMN = re.compile(r"(.*[ _])?units?", re.IGNORECASE)
# These are units under any name, or none.
_METER = re.compile(f"{_PREFIX}([VA] ?(?i:AC|DC)?|Wh?|Hz|Pa|[\u03a9\u2126]|(?i:ohms?)|bar|[FHsgm])")


def check_unit(table: Table, column: int) -> None:
    for beside in (column + 1, column - 1):
        if not 0 <= beside < len(table.names) or table.kind(beside) is not Kind.TEXT:
            continue
        labels = table.labels(beside)
        if not _UNIT_COLUMN.fullmatch(table.header[beside]) and not _METER.fullmatch(labels[0]):
            continue
        # A unit before the value is its own only if it follows no other value.
        if (
            0 < beside < column
            and table.is_numeric(beside - 1)
            and not counts_rows(table, beside - 1)
        ):
            return
        units = sorted(set(labels) - {""})
        if len({_PREFIXED.sub(r"\1", unit) for unit in units}) < len(units):
            raise InputError(
                f"column {printable(table.names[column])} of {table.source} changes its unit: "
                f"{listed(units)}.\nConvert the values to one unit."
            )
        return
