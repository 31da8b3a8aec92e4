"""The CSV export of Vivado's integrated logic analyser."""

import re

import numpy as np

from fis_hw.series.cells.kinds import Kind
from fis_hw.series.cells.options import Choices
from fis_hw.series.cells.word import Coding
from fis_hw.series.formats.captures.stated import Sheet, bus_width, signal_name
from fis_hw.series.formats.cells import CellTable
from fis_hw.series.formats.text import TextFile
from fis_hw.series.table.table import Parts

_NAMES = re.compile(
    r'(?im)^[" ]*+(?=(?:[^,;\t|\n]*+[,;\t|][" ]*+)*?Sample in (?:Buffer|Window)[" ]*(?:[,;\t|]|$))'
    r"[^,;\t|\n]*+([,;\t|])"
)
_RADIX_ROW = re.compile(r"radix\s*-?\s*", re.IGNORECASE)
# Vivado doesn't escape a quote that is an ASCII probe's value.
_BARE_QUOTE = re.compile(r'(?m)(?<=,)"""(?=,|\r?$)')
_OWN_COLUMNS = ("sample in buffer", "sample in window", "trigger", "gap")
_CODINGS = {
    "BINARY": Coding(2),
    "OCTAL": Coding(8),
    "HEX": Coding(16),
    "UNSIGNED": Coding(10, signed=False),
    "SIGNED": Coding(10, signed=True),
}


def read_ila(file: TextFile, choices: Choices) -> CellTable | None:
    if not (found := _NAMES.search(file.head)):
        return None
    if '"""' in file.text:
        file.text = _BARE_QUOTE.sub('"?"', file.text)
    sheet = Sheet.of(file, found[1], found.start(), choices)
    above, radices = sheet.top, {}
    for row in sheet.grid.filled(above + 1)[:1].tolist():
        cells = [_RADIX_ROW.sub("", cell).upper() for cell in sheet.grid.row(row)]
        if "UNSIGNED" in cells:
            above, radices = row, dict(enumerate(cells))
    names = [name.lower() for name in sheet.names]
    # The column GAP has no radix of its own.
    if "gap" in names and len(radices) == len(names) - 1:
        radices = {c + (c >= names.index("gap")): radix for c, radix in radices.items()}
    if not (clocks := [names.index(name) for name in _OWN_COLUMNS[:2] if name in names]):
        raise file.fault(sheet.grid.line(sheet.top), "the quotes round the names don't match")
    table = sheet.table("ila", sheet.rows_below(above, clocks[0]), choices)
    probes = {c: name for c, name in enumerate(table.header) if name.lower() not in _OWN_COLUMNS}
    table.texts = {c: "ASCII" for c in probes if radices.get(c) == "ASCII"}
    table.measured = [column for column in probes if column not in table.texts]
    table.aliases = {column: [signal_name(name)] for column, name in probes.items()}
    table.codings = {
        column: _CODINGS.get(radices.get(column, ""), Coding())._replace(bits=bus_width(name))
        for column, name in probes.items()
        # Without a radix, the names of states may stand for a probe's values.
        if radices.get(column) in _CODINGS or bus_width(name) or table.kind(column) is Kind.NUMBER
    }
    table.parts = _windows(table, clocks[-1])
    return table


def _windows(table: CellTable, clock: int) -> Parts | None:
    """Each trigger fills a window of its own."""
    places = table.peek(clock)
    if places is None or not len(starts := np.flatnonzero(np.diff(places) < 0) + 1):
        return None
    windows = np.split(np.arange(table.rows, dtype=np.int32), starts)
    rows = {str(number): each for number, each in enumerate(windows, 1)}
    return Parts(f"holds {len(rows):,} windows, with unknown times between them", rows, True)
