"""Shows how data was read: `inspect`."""

from dataclasses import asdict, dataclass
from typing import Any, Unpack

import numpy as np

from fis_hw.series.cells.digits import RADIX_NAMES
from fis_hw.series.cells.options import Reading
from fis_hw.series.formats.sources import read_table
from fis_hw.series.reading import Data, TimedTable
from fis_hw.series.series import Series
from fis_hw.series.table.columns import Columns, chosen_columns
from fis_hw.support.arguments import checked_arguments
from fis_hw.support.arrays import Floats
from fis_hw.support.options import DECIMAL_MARKS, name_of
from fis_hw.support.text import counted, format_table, listed, printable

_FORM_KEYS = ("format", "encoding", "separator", "sheet", "header_line", "first_line", "last_line")


@dataclass(frozen=True, eq=False)
class Inspection:
    """What the reader decided, and a summary of the values that were measured."""

    _series: Series
    _decisions: dict[str, Any]

    @property
    def values(self) -> Floats:
        """`values[row, column]` as training gets them: oldest first, the target in column 0."""
        return self._series.values

    def to_dict(self) -> dict[str, Any]:
        target, *exog = (self._summary(column) for column in range(len(self._series.names)))
        return {**target, "exog": exog, **self._decisions}

    def __str__(self) -> str:
        found = self.to_dict()
        form = [str(found[key]) for key in ("format", "encoding") if found[key]]
        rows = [["format", ", ".join(form)]]
        rows += [[key, printable(found[key])] for key in ("sheet", "separator") if found[key]]
        if found["first_line"]:
            rows += [
                ["decimal", found["decimal"]],
                ["header", f"line {found['header_line']}" if found["header_line"] else "none"],
                ["data", f"lines {found['first_line']} to {found['last_line']}"],
            ]
        rows += [
            ["columns", listed(found["columns"])],
            ["time", listed(found["time_columns"]) or "no column"],
            ["order", found["order"]],
        ]
        rows += [
            ["codes", f"{printable(each['column'])}: {_described(each['code'])}"]
            for each in (found, *found["exog"])
            if each["code"]
        ]
        keys = ["rows", "missing", "filled", "first", "last", "min", "max", "mean"]
        if self._series.filled is None:
            keys.remove("filled")
        summary = [["column", *keys]] + [
            [printable(each["column"]), *(f"{each[key]:.{_digits(each)}g}" for key in keys)]
            for each in (found, *found["exog"])
        ]
        tables = format_table(rows, "<<"), format_table(summary, "<" + ">" * len(keys))
        return f"{self._series.source}\n" + "\n\n".join(tables)

    def _summary(self, column: int) -> dict[str, Any]:
        series = self._series
        values = series.values[:, column]
        filled = np.zeros(len(series), bool) if series.filled is None else series.filled[:, column]
        present = values[~np.isnan(values) & ~filled]
        return {
            "column": series.names[column],
            "rows": len(series),
            "missing": len(series) - len(present),
            "filled": int(filled.sum()),
            "first": float(present[0]),
            "last": float(present[-1]),
            "min": float(present.min()),
            "max": float(present.max()),
            "mean": float(present.mean()),
            "code": (word := series.word(column)) and asdict(word),
        }


@checked_arguments()
def inspect(data: Data, *, exog: Columns | None = None, **reading: Unpack[Reading]) -> Inspection:
    """Read `data` as every other function does, and say what was found.

    `data` is a file, "-" for standard input, an array or a pandas object.
    """
    timed = TimedTable(read_table(data, **reading)).one_series(may_turn=exog is None)
    table = timed.table
    chosen = chosen_columns(table, timed.time_columns, table.column, exog)
    series = timed.series(chosen)
    decisions = {key: table.form.get(key) for key in _FORM_KEYS} | {
        "decimal": name_of(table.decimal_mark(chosen[0]), DECIMAL_MARKS),
        "columns": list(table.names),
        "time_columns": [table.names[column] for column in timed.time_columns],
        "order": "newest-first" if timed.backwards else "oldest-first",
    }
    return Inspection(series, decisions)


def _described(code: dict[str, Any]) -> str:
    written = f", in {RADIX_NAMES[code['radix']]}" if code["radix"] else ""
    return f"{counted(code['bits'], 'bit')}, {'signed' if code['signed'] else 'unsigned'}{written}"


def _digits(summary: dict[str, Any]) -> int:
    """More than the usual nine where the values lie far from zero for their range."""
    size, span = max(abs(summary["min"]), abs(summary["max"])), summary["max"] - summary["min"]
    return 15 if span < 1e-4 * size else 9
