"""A table over numbers that are already in memory."""

import numpy as np
from numpy.typing import ArrayLike

from fis_hw.arrays import Floats
from fis_hw.errors import InputError
from fis_hw.series.table import Table


class ArrayTable(Table):
    """`data[row]` or `data[row][column]`. NaN, None and masked values are gaps."""

    def __init__(self, data: ArrayLike) -> None:
        refusal = InputError("the data must be a path, or real numbers in one or two dimensions.")
        try:
            given = np.asanyarray(data)
            if given.dtype.kind not in "biufO" or given.ndim not in (1, 2):
                raise refusal
            values = np.ma.filled(given.astype(np.float64), np.nan)
        except (TypeError, ValueError, OverflowError) as error:
            raise refusal from error
        self._values = np.asarray(values[:, None] if values.ndim == 1 else values)
        super().__init__("the data", None, *self._values.shape)

    def is_numeric(self, column: int) -> bool:
        return not np.isnan(self._values[:, column]).all()

    def runs_backwards(self) -> bool:
        return False

    def _parse(self, column: int) -> Floats:
        return self._values[:, column]

    def _place(self, row: int) -> str:
        return f"row {row}"
