"""The integer graph: the one description of a core's arithmetic."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.memory import REMEMBERING
from fis_hw.fixedpoint.graph.operations import (
    ELEMENTWISE,
    REDUCTIONS,
    Data,
    Integers,
    Span,
    reduce_axis,
    width,
)
from fis_hw.support.arrays import Bools

MAX_BITS = 160


class TooWideError(ValueError):
    """A value would need more than MAX_BITS bits."""


@dataclass(eq=False)
class Node:
    """An array of integers along `axis`, each standing for `integer / 2**point`.

    `low` and `high` bound each element for every input, so no width can overflow. Beside the
    operations of `operations.py` and `memory.py`, there are four that move data:

    - "history": `data` is a column and a lag for each element, and `limits` their codes' ranges.
    - "forecast": the same for the outputs in `data`, which only a monitor reads.
    - "constant": `data` holds the elements. With `limits`, it is a parameter of the model, which a
      reloadable core can set to anything within them.
    - "gather": `data` indexes the operands' elements, laid end to end.

    Operands on an axis above are broadcast, and binary points are aligned.
    """

    op: str
    axis: Axis
    operands: tuple["Node", ...] = ()
    data: Data = ()
    point: int = 0
    limits: Data = ()
    name: str = ""
    note: str = ""
    # What the node stands for in exact arithmetic, for the error bound. It isn't saved.
    ideal: Any = None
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
        if self.op in ("history", "forecast"):
            return _integers(self.limits[::2]), _integers(self.limits[1::2])
        if self.op in REMEMBERING:
            return REMEMBERING[self.op].span(self.data[1:], *spans)
        if self.op in ELEMENTWISE:
            return ELEMENTWISE[self.op].bounds(self.data, spans)
        return self.move([low for low, _ in spans]), self.move([high for _, high in spans])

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


def in_order(results: Sequence[Node], *, used_only: bool = False) -> list[Node]:
    """Every node that leads to the results, operands first."""
    order: dict[Node, None] = {}
    stack = [(node, False) for node in reversed(results)]
    while stack:
        node, ready = stack.pop()
        if ready:
            order[node] = None
        elif node not in order:
            stack.append((node, True))
            stack += [(n, False) for n in reversed(node.inputs if used_only else node.operands)]
    return list(order)


@dataclass(frozen=True, eq=False)
class Graph:
    """`result` holds a code for each output. `clipped`, on the root axis, is the user flag.

    With `feedback`, the graph is one step of a recursive forecast, and that is the next sample.
    """

    result: Node
    clipped: Node
    feedback: Node | None = None

    @property
    def _ends(self) -> list[Node]:
        return [self.result, self.clipped, *filter(None, [self.feedback])]

    @cached_property
    def nodes(self) -> list[Node]:
        return in_order(self._ends)

    @cached_property
    def used(self) -> list[Node]:
        """The nodes whose values are computed."""
        return in_order(self._ends, used_only=True)

    @cached_property
    def warmup(self) -> int:
        """The age from which its memories count, or 0 if it has none."""
        return max((node.data[0] for node in self.used if node.op in REMEMBERING), default=0)

    @cached_property
    def live(self) -> dict[Node, Bools]:
        """The elements that vary, and that a result depends on."""
        live = {node: np.full(node.axis.size, node in self._ends) for node in self.used}
        for node in reversed(self.used):
            live[node] &= node.low != node.high
            if node.op == "gather":
                sizes = np.cumsum([operand.axis.size for operand in node.operands])
                picked = np.isin(np.arange(sizes[-1]), np.array(node.data)[live[node]])
                for operand, part in zip(node.operands, np.split(picked, sizes[:-1]), strict=True):
                    live[operand] |= part
            else:
                for operand in node.inputs:
                    live[operand] |= live[node][operand.axis.indices_in(node.axis)]
        return live

    @cached_property
    def steps(self) -> dict[Node, Node]:
        """The named step of the method that each node is part of."""
        steps = {node: node for node in self._ends}
        for node in reversed(self.nodes):
            for operand in node.operands:
                is_step = operand.name and operand.operands
                steps[operand] = operand if is_step else steps[node]
        return steps
