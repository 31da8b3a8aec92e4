"""Short names for array types, and the check of an array that a user gives."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fis_hw.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]


def as_array(given: Any) -> NDArray[Any]:
    """As `np.asanyarray`, but lists of masked arrays keep their masks."""
    if _holds_masks(given):
        return np.ma.stack([as_array(each) for each in given])
    return np.asanyarray(given)


def _holds_masks(given: Any) -> bool:
    kinds = set(map(type, given)) if isinstance(given, list | tuple) else set()
    if any(issubclass(kind, np.ma.MaskedArray) for kind in kinds):
        return True
    return bool(kinds & {list, tuple}) and any(map(_holds_masks, given))


def checked_samples(given: ArrayLike, name: str, columns: int, history: int | None) -> NDArray[Any]:
    """Real `[row, column, lag]` with at least `history` lags. With None, the lags may be absent.

    Masked values become NaN.
    """
    wanted = f"[rows, {columns}, {history} or more]" if history else f"[rows, {columns}]"
    try:
        array = as_array(given)
        if array.dtype.kind == "O" or np.ma.is_masked(array):
            array = np.ma.filled(array.astype(np.float64), np.nan)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be real numbers in the shape {wanted}.") from error
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be real numbers, not {array.dtype.name}.")
    has_lags = array.ndim == 3 and array.shape[2] >= (history or 0)
    if not (has_lags or (array.ndim == 2 and not history)) or array.shape[1] != columns:
        raise InputError(f"{name} must have the shape {wanted}, not {list(array.shape)}.")
    return np.asarray(array)


def runs_of(flags: Bools) -> list[slice]:
    """Each stretch of true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return [slice(start, end) for start, end in edges.tolist()]
