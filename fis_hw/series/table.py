"""What every source of data provides: named columns, of which some hold numbers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from fis_hw.arrays import Floats
from fis_hw.errors import InputError
from fis_hw.series.limits import MAX_COLUMNS, MAX_MAGNITUDE, MAX_ROWS
from fis_hw.series.text import printable


class Table(ABC):
    """Rows in the order of the source. `source` names it in messages."""

    def __init__(self, source: str, header: Sequence[str] | None, rows: int, width: int) -> None:
        if not rows or not width:
            raise InputError(f"{source} holds no data.")
        if rows > MAX_ROWS or width > MAX_COLUMNS:
            raise InputError(
                f"{source} is past the limit of {MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns."
            )
        self.source = source
        self.header = tuple(name.strip() for name in header or [""] * width)
        self.names = tuple(
            name or ("value" if width == 1 else f"column{position}")
            for position, name in enumerate(self.header, 1)
        )

    @abstractmethod
    def is_numeric(self, column: int) -> bool:
        """Whether the column is meant to hold numbers, though some cells may fail to."""

    @abstractmethod
    def runs_backwards(self) -> bool:
        """Whether a column of dates shows that the newest row comes first."""

    @abstractmethod
    def _parse(self, column: int) -> Floats:
        """The column's values, with NaN for gaps."""

    @abstractmethod
    def _place(self, row: int) -> str:
        """Where a person finds the row, such as "line 12"."""

    def numbers(self, column: int) -> Floats:
        """The column's values, with NaN for gaps. Anything else in it is an error."""
        values = self._parse(column)
        huge = np.flatnonzero(np.abs(values) > MAX_MAGNITUDE)
        if len(huge):
            cause = f"{values[huge[0]]:g} is past the limit of {MAX_MAGNITUDE:g}"
            raise self._fault(int(huge[0]), column, cause)
        return values

    def _fault(self, row: int, column: int, cause: str) -> InputError:
        return InputError(
            f"{self.source}, {self._place(row)}, column {printable(self.names[column])}: {cause}.\n"
            "Correct it, or leave it empty to mark a gap."
        )
