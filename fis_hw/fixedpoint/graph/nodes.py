"""The nodes of the integer graph, which is the one description of a core's arithmetic."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.operations import (
    ELEMENTWISE,
    REDUCTIONS,
    Data,
    Integers,
    Span,
    reduce_axis,
    width,
)

MAX_BITS = 160


class TooWideError(ValueError):
    """A value would need more than MAX_BITS bits."""


class Warmup(NamedTuple):
    """The first `samples` of each record, or with `since_reset`, only those that follow a reset."""

    samples: int
    since_reset: bool = False


class StoredAs(NamedTuple):
    """The one operation that stands, in a file, for a node and the nodes inside it."""

    op: str
    operands: tuple["Node", ...]
    data: Data


@dataclass(eq=False)
class Node:
    """An array of integers along `axis`, each standing for `integer / 2**point`.

    `low` and `high` bound each element for every input, so no width can overflow. Beside the
    operations of `operations.py`, there are five that move data:

    - "history": `data` is a column and a lag for each element, and `limits` their codes' ranges.
    - "state": the value that `next` had some samples ago. See `state.py`.
    - "forecast": the forecasts that `data` numbers. It becomes a gather when the file is loaded,
      since a recursive model's forecasts exist only once its step is unrolled.
    - "constant": `data` holds the elements. With `limits`, it is a parameter of the model, which a
      reloadable core can set to anything within them.
    - "gather": `data` indexes the operands' elements, laid end to end.

    Operands on an axis above are broadcast, and binary points are aligned.
    """

    op: str
    axis: Axis
    operands: tuple["Node", ...] = field(default=(), repr=False)
    data: Data = ()
    point: int = 0
    limits: Data = ()
    name: str = ""
    note: str = ""
    # What the node stands for in exact arithmetic, for the error bound. It isn't saved.
    ideal: Any = None
    next: "Node | None" = field(default=None, repr=False)
    stored_as: StoredAs | None = field(default=None, repr=False)
    low: Integers = field(init=False, repr=False)
    high: Integers = field(init=False, repr=False)
    bits: int = field(init=False)

    def __post_init__(self) -> None:
        self.set_range(*self.bounds([(operand.low, operand.high) for operand in self.operands]))

    def set_range(self, low: Integers, high: Integers) -> None:
        self.low, self.high = low.astype(object), high.astype(object)
        if self.low.shape != (self.axis.size,) or (self.low > self.high).any():
            raise ValueError(f"a {self.op} node doesn't fit its axis")
        self.bits = width(self.low.min(), self.high.max())
        if self.bits > MAX_BITS:
            raise TooWideError(f"a value needs {self.bits} bits, and the limit is {MAX_BITS}")

    def bounds(self, spans: Sequence[Span]) -> Span:
        """This node's range, given its operands'."""
        if self.op == "constant":
            return _integers(self.data), _integers(self.data)
        if self.op in ("history", "forecast", "state"):
            return _integers(self.limits[::2]), _integers(self.limits[1::2])
        if self.op == "subtract" and self._takes_a_share():
            # It never falls as its operand rises, which shows that a leaky sum keeps its range.
            return spans[0][0] - spans[1][0], spans[0][1] - spans[1][1]
        if self.op in ELEMENTWISE:
            return ELEMENTWISE[self.op].bounds(self.data, spans)
        return self.move([low for low, _ in spans]), self.move([high for _, high in spans])

    def _takes_a_share(self) -> bool:
        """Whether this is `state - (state >> n)`."""
        whole, share = self.operands
        is_shifted = share.op == "shift" and share.operands[0] is whole and share.data[0] <= 0
        return is_shifted and whole.op == "state"

    def move(self, operands: Sequence[Integers]) -> Integers:
        """Apply a gather or a reduction."""
        if self.op != "gather":
            return reduce_axis(REDUCTIONS[self.op], self.operands[0].axis, operands[0])
        pool = operands[0] if len(operands) == 1 else np.concatenate(operands)
        return pool[self._indices]

    @cached_property
    def _indices(self) -> Integers:
        return np.array(self.data)

    @property
    def inputs(self) -> tuple["Node", ...]:
        """The operands whose values are used, not only their ranges."""
        return self.operands[:2] if self.op == "divide" else self.operands

    @property
    def warmup(self) -> Warmup:
        """Of a state: while it has its initial value."""
        return Warmup(self.data[1], bool(self.data[2]))

    @property
    def delay(self) -> int:
        """Of a state: the samples by which it follows its next value."""
        return self.data[0]

    @property
    def initial(self) -> Data:
        return self.data[3:]

    def named(self, name: str, note: str = "") -> "Node":
        """Name a step of the method. The unnamed nodes that lead to it become part of it."""
        self.name, self.note = name, note
        return self

    def __add__(self, other: "Node") -> "Node":
        return _aligned("add", self, other)

    def __sub__(self, other: "Node") -> "Node":
        return _aligned("subtract", self, other)

    def __mul__(self, other: "Node") -> "Node":
        return elementwise("multiply", self, other, point=self.point + other.point)

    def square(self) -> "Node":
        return elementwise("square", self, point=2 * self.point)

    def minimum(self, other: "Node") -> "Node":
        return _aligned("minimum", self, other)

    def maximum(self, other: "Node") -> "Node":
        return _aligned("maximum", self, other)

    def less(self, other: "Node") -> "Node":
        point = max(self.point, other.point)
        return elementwise("less", self.floor_to(point), other.floor_to(point), point=0)

    def select(self, if_set: "Node", if_clear: "Node") -> "Node":
        """Choose by this flag, which is 0 or 1."""
        point = max(if_set.point, if_clear.point)
        return elementwise(
            "select", self, if_set.floor_to(point), if_clear.floor_to(point), point=point
        )

    def magnitude(self) -> "Node":
        return elementwise("magnitude", self)

    def midpoint(self) -> "Node":
        return elementwise("midpoint", self, point=self.point + 1)

    def floor_to(self, point: int) -> "Node":
        """The same value with `point` fraction bits, rounded down."""
        if point == self.point:
            return self
        return elementwise("shift", self, data=(point - self.point,), point=point)

    def times_power_of_two(self, exponent: int) -> "Node":
        """Move the binary point, and leave the integer as it is."""
        return elementwise("shift", self, data=(0,), point=self.point - exponent)

    def shift_down(self, amount: "Node") -> "Node":
        return elementwise("shift_down", self, amount)

    def low_bits(self, count: int) -> "Node":
        return elementwise("low_bits", self, data=(count,)) if count else self.saturate(0, 0)

    def bit_length(self) -> "Node":
        return elementwise("bit_length", self, point=0)

    def saturate(self, low: int, high: int) -> "Node":
        """Clip the integer. It costs nothing where the range is already inside."""
        return elementwise("saturate", self, data=(low, high))

    def at_least(self, low: int) -> "Node":
        return elementwise("at_least", self, data=(low,))

    def table(self, first: int, entries: Iterable[int], *, point: int) -> "Node":
        return elementwise("table", self, data=(first, *map(int, entries)), point=point)

    def divide(self, divisor: "Node", *, ceiling: "Node") -> "Node":
        """The quotient, rounded down to the binary point of `ceiling`, which it never exceeds."""
        numerator = self.floor_to(ceiling.point + divisor.point)
        return elementwise("divide", numerator, divisor, ceiling, point=ceiling.point)

    def sum(self) -> "Node":
        """Reduce this node's axis, which leaves a value on the axis above. So do min and max."""
        return self._reduce("sum")

    def min(self) -> "Node":
        return self._reduce("min")

    def max(self) -> "Node":
        return self._reduce("max")

    def _reduce(self, op: str) -> "Node":
        if self.axis.parent is None:
            raise ValueError("the root axis can't be reduced")
        return Node(op, self.axis.parent, (self,), point=self.point)

    def broadcast(self, axis: Axis) -> "Node":
        return self if axis is self.axis else gather([self], axis, axis.indices_in(self.axis))


def constant(axis: Axis, values: Iterable[int] | int, *, point: int = 0) -> Node:
    """Fixed integers. A model's own numbers are made by `Lowering.parameter`."""
    data = (values,) * axis.size if isinstance(values, int) else tuple(map(int, values))
    return Node("constant", axis, data=data, point=point)


def gather(sources: Sequence[Node], axis: Axis, indices: Iterable[int]) -> Node:
    """Pick elements from the sources, laid end to end. In hardware this is only routing."""
    point = max(source.point for source in sources)
    aligned = tuple(source.floor_to(point) for source in sources)
    return Node("gather", axis, aligned, tuple(map(int, indices)), point)


def elementwise(op: str, *operands: Node, data: Data = (), point: int | None = None) -> Node:
    axis = max((operand.axis for operand in operands), key=lambda a: len(a.lineage()))
    spread = tuple(operand.broadcast(axis) for operand in operands)
    return Node(op, axis, spread, data, operands[0].point if point is None else point)


def _aligned(op: str, a: Node, b: Node) -> Node:
    point = max(a.point, b.point)
    return elementwise(op, a.floor_to(point), b.floor_to(point))


def _integers(values: Data) -> Integers:
    return np.array(values, dtype=object)
