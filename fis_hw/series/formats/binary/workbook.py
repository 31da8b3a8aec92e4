"""Excel's .xlsx files. A formula gives the value that was saved with it, and is never evaluated."""

import datetime
import io
import re
from collections.abc import Iterator
from itertools import islice, repeat
from typing import Any

from fis_hw.errors import InputError
from fis_hw.series.cells.grid import BETWEEN, Grid, join_cells
from fis_hw.series.cells.kinds import UNSAVED_FORMULA
from fis_hw.series.cells.options import Choices
from fis_hw.series.formats.binary.guards import refusing_damage, zip_members
from fis_hw.series.formats.cells import CellTable, found_table
from fis_hw.support.limits import MAX_SHEET_CELLS, MAX_SHEET_ROWS
from fis_hw.support.text import listed, printable

_ROWS_JUDGED = 200
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")


def read_workbook(content: bytes, source: str, choices: Choices) -> CellTable:
    import openpyxl

    def opened(*, values: bool) -> Any:
        file = io.BytesIO(content)
        return openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)

    with refusing_damage(source, "workbook"):
        has_formulas = _check_archive(content, source)
        sheet = _choose_sheet(opened(values=True).worksheets, source, choices.sheet)
        formulas = opened(values=False)[sheet.title] if has_formulas else None
        text = "\n".join(_lines(sheet, formulas, source))
    form = {"format": "xlsx", "sheet": sheet.title}
    return found_table(source, Grid(source, text), choices, form)


def _check_archive(content: bytes, source: str) -> bool:
    """Refuse what would fill the memory, and say whether there are formulas."""
    has_formulas = False
    for _, part in zip_members(content, source):
        if b"<!ENTITY" in part.replace(b"\0", b""):
            raise InputError(f"{source} declares XML entities.\nSave the table as CSV.")
        has_formulas = has_formulas or bool(_FORMULA.search(part))
    return has_formulas


def _choose_sheet(sheets: list[Any], source: str, wanted: str | int | None) -> Any:
    if not (titles := [sheet.title for sheet in sheets]):
        raise InputError(
            f"{source} has no worksheet, or is Strict Open XML.\n"
            "Save the table as an ordinary .xlsx workbook, or as CSV."
        )
    if wanted is not None:
        name = str(wanted).strip().casefold()
        for keys in (titles, range(1, len(sheets) + 1)):
            for key, sheet in zip(keys, sheets, strict=True):
                if str(key).strip().casefold() == name:
                    return sheet
        raise InputError(
            f"{source} has no sheet {printable(str(wanted))}.\nIt has: {listed(titles)}."
        )
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    tables = list(filter(_has_numbers, visible)) if len(visible) > 1 else visible
    if len(tables) > 1:
        raise InputError(
            f"{source} has numbers on {len(tables)} sheets: "
            f"{listed([sheet.title for sheet in tables])}.\nChoose one with --sheet."
        )
    return (tables or visible)[0]


def _has_numbers(sheet: Any) -> bool:
    rows = islice(_rows(sheet), _ROWS_JUDGED)
    return sum(any(isinstance(cell.value, int | float) for cell in row) for row in rows) > 1


def _rows(sheet: Any) -> Iterator[Any]:
    # Some programs declare a size that is too small, which would cut the table short.
    sheet.reset_dimensions()
    return iter(sheet.iter_rows())


def _lines(sheet: Any, formulas: Any, source: str) -> Iterator[str]:
    rows: list[str] = []
    cells = 0
    for row, written in zip(
        _rows(sheet), _rows(formulas) if formulas else repeat(()), strict=False
    ):
        cells += len(row)
        if len(rows) == MAX_SHEET_ROWS or cells > MAX_SHEET_CELLS:
            raise InputError(
                f"{source} is past a sheet's limit of {MAX_SHEET_ROWS:,} rows and "
                f"{MAX_SHEET_CELLS:,} cells.\nSave the table as CSV."
            )
        texts = [_text(cell.value) for cell in row]
        for column, cell in enumerate(written):
            # A formula that gave "" was saved as a string.
            if cell.data_type == "f" and not texts[column] and row[column].data_type == "n":
                texts[column] = UNSAVED_FORMULA
        rows.append(join_cells(texts).rstrip(BETWEEN))
    # As in the CSV file that the sheet would give, every row has every cell.
    filled = [row for row in rows if row]
    width = max((row.count(BETWEEN) for row in filled), default=0)
    if width * len(rows) > MAX_SHEET_CELLS:
        raise InputError(f"{source} is past a sheet's limit of {MAX_SHEET_CELLS:,} cells.")
    return (row + BETWEEN * (width - row.count(BETWEEN)) for row in rows)


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        # With a fourth decimal, 1.234 can't pass for a thousand.
        return re.sub(r"\.\d{3}$", r"\g<0>0", repr(value))
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    return str(value).replace(BETWEEN, " ")
