"""The graph's operations as logic. Lanes and the engine both build from these."""

from collections.abc import Callable

from fis_hw.rtl.netlist import expressions as logic
from fis_hw.rtl.netlist.expressions import Value, choose, equal, less, negative, value, wrap


def compare(a: Value, b: Value) -> Value:
    """`a < b`. Against 0 or a power of two, that needs no carry chain."""
    if logic.is_constant(b, 0) and a.high >= 0:
        return negative(a)
    if logic.is_constant(b) and not a.signed and b.low > 0 and b.low.bit_count() == 1:
        return equal(a >> b.low.bit_length() - 1, 0)
    return less(a, b)


def minimum(a: Value, b: Value) -> Value:
    return wrap(choose(less(b, a), b, a), min(a.low, b.low), min(a.high, b.high))


def maximum(a: Value, b: Value) -> Value:
    return wrap(choose(compare(a, b), b, a), max(a.low, b.low), max(a.high, b.high))


def saturate(a: Value, low: int, high: int) -> Value:
    """Limits at powers of two need only the upper bits, and no carry chain."""
    below, above = less(a, low), ~less(a, high + 1)
    if high > 0 and high & (high + 1) == 0 and low in (0, ~high):
        upper = a >> high.bit_length()
        if a.low < low:
            below = negative(a) & ~equal(upper, -1) if low else negative(a)
        if a.high > high:
            above = ~negative(a) & ~equal(upper, 0) if low else ~equal(upper, 0)
    elif low == 0:
        below = negative(a)
    return wrap(choose(below, low, choose(above, high, a)), low, high)


def bit_length(a: Value, least: int, most: int) -> Value:
    """Found by halving the candidates, which lie between `least` and `most`."""
    if least == most:
        return value(least)
    middle = (least + most) // 2
    return choose(
        equal(a >> middle, 0), bit_length(a, least, middle), bit_length(a, middle + 1, most)
    )


# Operations that are only wiring, and those that take one register stage.
WIRING: dict[str, Callable[..., Value]] = {
    "at_least": lambda _, a: a,
    "low_bits": lambda data, a: logic.field(a, 0, data[0]),
    "midpoint": lambda _, a: logic.join(a, 1, 1),
    "shift": lambda data, a: logic.shifted(a, data[0]),
}

ONE_STAGE: dict[str, Callable[..., Value]] = {
    "add": lambda _, a, b: a + b,
    "bit_length": lambda _, a: bit_length(a, a.low.bit_length(), a.high.bit_length()),
    "less": lambda _, a, b: compare(a, b),
    "magnitude": lambda _, a: choose(logic.negative(a), logic.complement(a), a),
    "maximum": lambda _, a, b: maximum(a, b),
    "minimum": lambda _, a, b: minimum(a, b),
    "saturate": lambda data, a: saturate(a, *data),
    "select": lambda _, flag, a, b: choose(flag, a, b),
    "shift_down": lambda _, a, amount: logic.shift_down_by(a, amount),
    "subtract": lambda _, a, b: a - b,
}
