"""LTspice's text export: what was swept, and then the traces."""

import re

import numpy as np

from fis_hw.series.cells.options import Choices
from fis_hw.series.formats.captures.stated import Sheet
from fis_hw.series.formats.cells import CellTable
from fis_hw.series.formats.text import TextFile
from fis_hw.series.table.table import Parts

# Its numbers all have a long mantissa, which tells it from a table with units in its names.
_START = re.compile(r'(?im)^(.*)\n(?:Step Information.*\n)?"?-?\d\.\d{6,}e[-+]\d+"?([\t,;])')
_TRACE = re.compile(r"-?[VI][a-z]?\(.+", re.IGNORECASE)


def read_ltspice(file: TextFile, choices: Choices) -> CellTable | None:
    found = _START.search(file.head)
    names = [name.strip('" ') for name in found[1].split(found[2])] if found else []
    traces = [column for column, name in enumerate(names) if _TRACE.fullmatch(name)]
    if not found or not traces or len(traces) != sum(map(bool, names)) - 1:
        return None
    sheet = Sheet.of(file, found[2], found.start(), choices)
    rows = sheet.grid.filled(sheet.top + 1)
    worded = rows[sheet.grid.starts_with(rows, "S")]
    steps = [row for row in worded.tolist() if sheet.grid.row(row)[0].startswith("Step Inf")]
    sheet.grid.comments[steps] = True
    rows = sheet.rows_below(sheet.top)
    table = sheet.table("ltspice", rows, choices)
    table.measured = traces
    runs = np.split(np.arange(table.rows, dtype=np.int32), np.searchsorted(rows, steps))
    if len(runs := [run for run in runs if len(run)]) > 1:
        numbered = {str(number): run for number, run in enumerate(runs, 1)}
        table.parts = Parts(f"holds the {len(runs):,} runs of a stepped simulation", numbered)
    return table
