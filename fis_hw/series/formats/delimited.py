"""Splits a text file into cells."""

import csv
import re
from collections.abc import Sequence

import numpy as np

from fis_hw.errors import InputError
from fis_hw.files.decoding import decode
from fis_hw.series.cells.grid import BETWEEN, Grid, check_size, join_cells
from fis_hw.series.cells.kinds import is_number
from fis_hw.series.cells.options import SPACES, UNSPLIT, Choices
from fis_hw.series.formats.cells import CellTable
from fis_hw.series.layout.separators import find_separator
from fis_hw.series.layout.spaced import spaced_grid
from fis_hw.support.options import SEPARATORS, name_of
from fis_hw.support.text import printable

# A spreadsheet's #N/A, #DIV/0! or #### is a cell, and no comment.
_COMMENT = re.compile(
    r"\n[ \t]*(?:(?!#N/A|#NV\b|#[A-Z/0]+[!?]|###+[,;\t])#+|//+|%+|!|```\w*"
    r"|;(?= ?[^\W\d][^;\n ]*+ [^;\n]*+$))",
    re.MULTILINE,
)
_DECLARED = re.compile(r'"?sep=([,;|\t])"?[,;\t]*(?=\n)', re.IGNORECASE)
_MARKUP = re.compile(r'\s*(?:<(?:!doctype|html|\?xml|table)|\{\s*"|\[\s*[\[{])', re.IGNORECASE)
_WRAPPED = re.compile(r'"(?:[^"]|"")*+"')
_DIGIT = re.compile(r"\d")


def read_delimited(content: bytes, source: str, choices: Choices) -> CellTable:
    text, encoding = decode(content, source, "Save it as CSV, .xlsx or .npy.")
    if _MARKUP.match(text):
        raise InputError(f"{source} is a web page, XML or JSON, and no table.\nSave it as CSV.")
    check_size(source, text.count("\n"), 0, 0)
    # A NUL is padding beside a cell. Within a number it stays visible, as a space.
    text = text.replace("\0", " ").replace(BETWEEN, " ")
    separator = choices.separator
    if declared := _DECLARED.match(text):
        separator = declared[1] if separator is None else separator
        text = text[declared.end() :]
    lines = _unwrapped(text.split("\n"))
    comments = _find_comments(text, lines)
    if separator is None:
        kept = [line for n, line in enumerate(lines) if n not in comments] if comments else lines
        separator = find_separator(list(filter(str.strip, kept)), source, choices.decimal)
    for index, start in comments.items():
        lines[index] = lines[index][start:].replace('"', "")
    grid = _split(lines, comments, separator, source, choices)
    form = {"format": "text", "encoding": encoding, "separator": name_of(separator, SEPARATORS)}
    return CellTable(source, grid, choices, form, separator)


def _unwrapped(lines: list[str]) -> list[str]:
    """A spreadsheet that took each line for one cell saves the whole line in quotes."""
    if not all(_WRAPPED.fullmatch(line) and not is_number(line) for line in lines if line):
        return lines
    return [line[1:-1].replace('""', '"') for line in lines]


def _find_comments(text: str, lines: Sequence[str]) -> dict[int, int]:
    """For each comment line, where its words start."""
    text = f"\n{text}"
    comments, line, offset = {}, -1, 0
    for found in _COMMENT.finditer(text):
        line += text.count("\n", offset, found.start() + 1)
        offset = found.start() + 1
        comments[line] = len(found[0]) - 1
    rest = (each for index, each in enumerate(lines) if index not in comments)
    # Where every row has the sign, as in "#1", it is part of a label.
    return comments if comments and any(map(_DIGIT.search, rest)) else {}


def _split(
    lines: list[str], comments: dict[int, int], separator: str, source: str, choices: Choices
) -> Grid:
    if separator == SPACES:
        return spaced_grid(source, lines, comments, choices)
    text = "\n".join(lines)
    if separator == UNSPLIT:
        return Grid(
            source,
            re.sub(r'(?m)^ *"(.*)" *$', r"\1", text) if '"' in text else text,
            None,
            comments,
        )
    if '"' not in text:
        return Grid(source, text.replace(separator, BETWEEN), None, comments)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows, ends = [], [0]
    try:
        for cells in reader:
            rows.append(join_cells(cells))
            ends.append(reader.line_num)
        numbers = np.array(ends)
        # A quote that is never closed would swallow the rows after it.
        for row in np.flatnonzero(np.diff(numbers) > 1):
            ends.append(numbers[row])
            record = [f"{line}\n" for line in lines[numbers[row] : numbers[row + 1]]]
            (cells,) = csv.reader(record, delimiter=separator, skipinitialspace=True, strict=True)
            rows[row] = join_cells(cells)
    except csv.Error as error:
        raise InputError(
            f"{source}, line {ends[-1] + 1} is not valid CSV: {printable(str(error))}.\n"
            "Check its quotes."
        ) from error
    flagged = np.flatnonzero(np.isin(numbers[:-1], list(comments)))
    return Grid(source, "\n".join(rows), numbers[:-1] + 1, flagged.tolist())
