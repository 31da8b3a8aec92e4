"""Common recurrences, made of states. A file holds each as one operation.

Their ranges follow from their operands', so they grow with a reloadable core's parameters. Each
starts afresh with a record, and counts once `warmup` of its samples have passed.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from fis_hw.fixedpoint.graph.nodes import MAX_BITS, Node, StoredAs, Warmup, constant, elementwise
from fis_hw.fixedpoint.graph.state import drive, is_warm, state


def earlier(a: Node, warmup: int, delay: int) -> Node:
    """The operand `delay` samples ago, which may be none. It is 0 during the warm-up."""
    if delay:
        low, high = np.minimum(a.low, 0), np.maximum(a.high, 0)
        result = state(a.axis, low, high, point=a.point, delay=delay, warmup=Warmup(warmup))
        drive(result, a)
    else:
        flag = is_warm(a.axis, Warmup(warmup))
        result = elementwise("select", flag, a, constant(a.axis, 0), point=a.point)
    result.stored_as = StoredAs("earlier", (a,), (warmup, delay))
    return result


def leaky_sum(a: Node, warmup: int, shift: int) -> Node:
    """A sum that loses 2**-shift of itself a sample, so it settles at 2**shift times the mean."""
    if not 0 <= shift <= MAX_BITS:
        raise ValueError("a leaky sum's shift is out of range")
    low, high = np.minimum(a.low, 0) << shift, (np.maximum(a.high, 0) + 1 << shift) - 1
    last = state(a.axis, low, high, point=a.point, warmup=Warmup(warmup))
    total = drive(last, last - elementwise("shift", last, data=(-shift,)) + a)
    total.stored_as = StoredAs("leaky_sum", (a,), (warmup, shift))
    return total


def adaptive_threshold(
    a: Node, fall: Node, warmup: int, rise: int, knee: int, fast_fall: int
) -> Node:
    """The threshold that this sample's `a` meets.

    It starts at `rise`, and jumps that far above an operand that passes it. Otherwise it sinks
    towards 0, by `fall`, or from the `knee` up by `fast_fall`.
    """
    fall, fixed = fall.broadcast(a.axis), partial(constant, a.axis, point=a.point)
    if min(rise, knee, fast_fall, fall.low.min()) < 0:
        raise ValueError("a threshold can't fall upwards")
    high = np.maximum(a.high, 0) + rise
    level = state(a.axis, 0, high, initial=rise, point=a.point, warmup=Warmup(warmup))
    drop = fall
    if high.max() >= knee:
        drop = elementwise("select", level.less(fixed(knee)), fall, fixed(fast_fall))
    sunk = elementwise("subtract", level, drop).maximum(fixed(0))
    drive(level, level.less(a).select(a + fixed(rise), sunk).at_least(0))
    level.stored_as = StoredAs("bar", (a, fall), (warmup, rise, knee, fast_fall))
    return level


class Recurrence(NamedTuple):
    """A stored form. `expand` takes so many operands, and then so many data."""

    expand: Callable[..., Node]
    operands: int
    data: int


RECURRENCES = {
    "earlier": Recurrence(earlier, 1, 2),
    "leaky_sum": Recurrence(leaky_sum, 1, 2),
    "bar": Recurrence(adaptive_threshold, 2, 4),
}
