"""The one operation that carries a value from a sample to a later one.

    total = state(axis, -1000, 1000)
    drive(total, total + sample)

A state has its initial value during a warm-up, which is at least as long as its delay. So hardware
never has to clear one, and can keep it in RAM.
"""

import numpy as np
from numpy.typing import ArrayLike

from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.nodes import Node, Warmup, constant, elementwise


def state(
    axis: Axis,
    low: ArrayLike,
    high: ArrayLike,
    *,
    initial: ArrayLike = 0,
    point: int = 0,
    delay: int = 1,
    warmup: Warmup | None = None,
) -> Node:
    """Integers from `low` to `high`, which `drive` gives their next values.

    Unless a `warmup` says otherwise, they start afresh with each record.
    """
    lows, highs, initials = (
        [int(n) for n in np.broadcast_to(np.array(each, dtype=object), axis.size)]
        for each in (low, high, initial)
    )
    samples, since_reset = warmup or Warmup(delay)
    if not 1 <= delay <= samples:
        raise ValueError("a state's delay must be from 1 to its warm-up")
    if not all(a <= n <= b for a, n, b in zip(lows, initials, highs, strict=True)):
        raise ValueError("a state's initial value lies outside its range")
    limits = tuple(end for ends in zip(lows, highs, strict=True) for end in ends)
    return Node("state", axis, (), (delay, samples, int(since_reset), *initials), point, limits)


def drive(held: Node, following: Node) -> Node:
    """Make `following` the next value of the state `held`. Returns it, saturated to that range."""
    following = following.floor_to(held.point).broadcast(held.axis)
    below, above = (following.low < held.low).any(), (following.high > held.high).any()
    if (below or above) and len({*held.low}) == len({*held.high}) == 1:
        following = following.saturate(held.low[0], held.high[0])
    elif below or above:
        following = elementwise("maximum", following, constant(held.axis, held.low))
        following = elementwise("minimum", following, constant(held.axis, held.high))
    held.next = following
    return following


def is_warm(axis: Axis, warmup: Warmup) -> Node:
    """A flag that is 0 during the warm-up, and 1 after it."""
    flag = state(axis, 0, 1, warmup=warmup)
    drive(flag, constant(axis, 1))
    return flag
