"""The meaning of each integer operation, and the range that follows from its operands' ranges.

Arrays hold the elements of an axis along their first dimension. They are int64, or Python integers
where that would overflow.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fis_hw.fixedpoint.graph.axes import Axis

Integers = NDArray[Any]
Span = tuple[Integers, Integers]
Data = tuple[int, ...]

# Wider values are Python's integers.
MACHINE_BITS = 62


@dataclass(frozen=True)
class Operation:
    """An elementwise operation. `evaluate(data, *operands)` is the definition. `span(data, *spans)`
    bounds its result; left out, the operation is monotonic in each operand, so the corners of the
    spans bound it.
    """

    operands: int
    evaluate: Callable[..., Integers]
    span: Callable[..., Span] | None = None
    data: int | None = 0

    def bounds(self, data: Data, spans: Sequence[Span]) -> Span:
        if self.span:
            return self.span(data, *spans)
        corners = [self.evaluate(data, *corner) for corner in itertools.product(*spans)]
        return reduce(np.minimum, corners), reduce(np.maximum, corners)


def _shift(data: Data, a: Integers) -> Integers:
    return a << data[0] if data[0] >= 0 else a >> _capped(-data[0], a)


def _capped(amount: Any, value: Integers) -> Any:
    return amount if value.dtype == object else np.minimum(amount, 63)


def _magnitude(_: Data, a: Integers) -> Integers:
    return np.maximum(a, ~a)


def _valley(evaluate: Callable[..., Integers]) -> Callable[..., Span]:
    """The span of a function that falls to 0 at 0 and rises on both sides."""

    def span(data: Data, a: Span) -> Span:
        at_low, at_high = evaluate(data, a[0]), evaluate(data, a[1])
        crosses = (a[0] < 0) & (a[1] >= 0)
        return np.where(crosses, 0, np.minimum(at_low, at_high)), np.maximum(at_low, at_high)

    return span


def _table(data: Data, index: Integers) -> Integers:
    return np.array(data[1:], dtype=index.dtype)[(index - data[0]).astype(np.int64)]


def _table_span(data: Data, index: Span) -> Span:
    first, entries = data[0], data[1:]
    if index[0].min() < first or index[1].max() >= first + len(entries):
        raise ValueError("a table's index can leave the table")
    pairs = list(zip(index[0].flat, index[1].flat, strict=True))
    reached = {pair: entries[pair[0] - first : pair[1] - first + 1] for pair in set(pairs)}
    ends = {pair: (min(values), max(values)) for pair, values in reached.items()}
    spans = np.array([ends[pair] for pair in pairs], dtype=index[0].dtype)
    return spans[:, 0].reshape(index[0].shape), spans[:, 1].reshape(index[0].shape)


def _bit_length(_: Data, a: Integers) -> Integers:
    if a.dtype != object and a.max(initial=0) < 1 << 53:
        return np.frexp(a)[1].astype(np.int64)
    return np.frompyfunc(int.bit_length, 1, 1)(a.astype(object))


def _divide_span(_: Data, numerator: Span, divisor: Span, ceiling: Span) -> Span:
    if numerator[0].min() < 0 or divisor[0].min() < 1:
        raise ValueError("a division needs a numerator from 0 and a divisor from 1")
    high = np.minimum(numerator[1] // divisor[0], ceiling[1])
    return np.minimum(numerator[0] // divisor[1], high), high


def _saturate(data: Data, a: Integers) -> Integers:
    return np.minimum(np.maximum(a, data[0]), data[1])


def _select(_: Data, flag: Integers, if_set: Integers, if_clear: Integers) -> Integers:
    return np.where(flag != 0, if_set, if_clear)


def _square(_: Data, a: Integers) -> Integers:
    return a * a


ELEMENTWISE: dict[str, Operation] = {
    "add": Operation(2, lambda _, a, b: a + b),
    "subtract": Operation(2, lambda _, a, b: a - b),
    "multiply": Operation(2, lambda _, a, b: a * b),
    "square": Operation(1, _square, _valley(_square)),
    "minimum": Operation(2, lambda _, a, b: np.minimum(a, b)),
    "maximum": Operation(2, lambda _, a, b: np.maximum(a, b)),
    "less": Operation(2, lambda _, a, b: (a < b).astype(np.int64).astype(a.dtype)),
    "select": Operation(3, _select),
    # |a + 1/2| - 1/2: the absolute value of a number that was rounded down, at no carry chain.
    "magnitude": Operation(1, _magnitude, _valley(_magnitude)),
    # One more fraction bit, set: the middle of the interval that a rounded-down number stands for.
    "midpoint": Operation(1, lambda _, a: 2 * a + 1),
    "shift": Operation(1, _shift, data=1),
    "shift_down": Operation(2, lambda _, a, amount: a >> _capped(amount, a)),
    "low_bits": Operation(
        1,
        lambda data, a: a & ((1 << data[0]) - 1),
        lambda data, a: (a[0] * 0, a[0] * 0 + (1 << data[0]) - 1),
        data=1,
    ),
    "bit_length": Operation(1, _bit_length),
    "saturate": Operation(1, _saturate, data=2),
    # The lowering knows a lower bound that intervals can't show. The golden model checks it.
    "at_least": Operation(
        1,
        lambda _, a: a,
        lambda data, a: (np.maximum(a[0], data[0]), np.maximum(a[1], data[0])),
        data=1,
    ),
    # The data are the first index, then the entries.
    "table": Operation(1, _table, _table_span, data=None),
    # The third operand is known not to be below the quotient. It sizes the divider, at no cost.
    "divide": Operation(3, lambda _, n, d, ceiling: n // d, _divide_span),
}

REDUCTIONS: dict[str, np.ufunc] = {"sum": np.add, "min": np.minimum, "max": np.maximum}


def reduce_axis(combine: np.ufunc, axis: Axis, values: NDArray[Any]) -> NDArray[Any]:
    """Combine the elements that share a parent."""
    counts = np.array(axis.counts)
    if counts.min() == counts.max():
        grouped = values.reshape(len(counts), counts[0], *values.shape[1:])
        # Left to itself, a sum would widen 32-bit integers.
        return combine.reduce(grouped, axis=1, dtype=values.dtype)
    if len(counts) < counts.max():
        return np.stack([combine.reduce(own, axis=0) for own in np.split(values, axis.starts[1:])])
    result = values[axis.starts]
    for position in range(1, counts.max()):
        longer = np.flatnonzero(counts > position)
        result[longer] = combine(result[longer], values[axis.starts[longer] + position])
    return result


def width(low: int, high: int) -> int:
    """The bits that hold a range: unsigned if it has no negative value, else two's complement."""
    if low >= 0:
        return max(1, int(high).bit_length())
    return 1 + max(int(~low).bit_length(), int(max(high, 0)).bit_length())
