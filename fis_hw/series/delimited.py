"""Splits a comma-separated UTF-8 file into cells."""

import csv
import io

from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike, read_bytes
from fis_hw.series.cells import CellTable
from fis_hw.series.limits import MAX_FILE_BYTES
from fis_hw.series.text import counted

_OTHER_SEPARATORS = {";": "semicolons", "\t": "tabs"}


def read_delimited(path: PathLike) -> CellTable:
    rows, lines = _split(_decode(path), path)
    filled = [index for index, row in enumerate(rows) if row]
    if not filled:
        raise InputError(f"{path} holds no data.")
    _refuse_other_separators([rows[index] for index in filled[:2]], path)
    width = len(rows[filled[0]])
    # With one column, a blank line is how an empty cell is written.
    kept = range(filled[0], filled[-1] + 1) if width == 1 else filled
    rows, lines = [rows[index] or [""] for index in kept], [lines[index] for index in kept]
    for row, line in zip(rows, lines, strict=True):
        if len(row) != width:
            raise InputError(
                f"{path}, line {line} has {counted(len(row), 'cell')}, "
                f"but line {lines[0]} has {width}.\n"
                "Give every line the same cells, and write decimals with a point."
            )
    return CellTable(str(path), [[row[column] for row in rows] for column in range(width)], lines)


def _decode(path: PathLike) -> str:
    content = read_bytes(path, limit=MAX_FILE_BYTES)
    refusal = InputError(f"{path} is not UTF-8 text.\nSave it as CSV in UTF-8.")
    if b"\0" in content:
        raise refusal
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        raise refusal from error


def _split(text: str, path: PathLike) -> tuple[list[list[str]], list[int]]:
    """The rows, blank ones as empty lists, and the line on which each starts."""
    reader = csv.reader(io.StringIO(text, newline=""), skipinitialspace=True, strict=True)
    rows, lines = [], [1]
    try:
        for row in reader:
            rows.append([] if len(row) == 1 and not row[0].strip() else row)
            lines.append(reader.line_num + 1)
    except csv.Error as error:
        raise InputError(f"{path}, line {lines[-1]} is not valid CSV: {error}.") from error
    return rows, lines[:-1]


def _refuse_other_separators(rows: list[list[str]], path: PathLike) -> None:
    # Cut at its commas, "7;1,5" would pass for a label and the number 5.
    for separator, name in _OTHER_SEPARATORS.items():
        if all(any(separator in cell.strip() for cell in row) for row in rows):
            raise InputError(
                f"{path} seems to be separated by {name}.\n"
                "Save it with commas between the cells and points in the decimals."
            )
