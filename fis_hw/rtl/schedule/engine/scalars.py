"""The graph element by element, in the few operations that the engine has."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from fis_hw.fixedpoint.graph.graph import Graph, sources_of
from fis_hw.fixedpoint.graph.nodes import MAX_BITS, Node, Warmup
from fis_hw.fixedpoint.graph.operations import ELEMENTWISE, REDUCTIONS, width
from fis_hw.rtl.netlist.pipeline import Range

# The most signed bits of a multiplier's two factors. None is no limit.
Factors = tuple[int | None, int | None]
FIXED = ("constant", "parameter")


@dataclass(eq=False)
class Scalar:
    """One integer. Beside the graph's operations of one operand, there are:

    - "constant"; "sample", with a column and a lag; "parameter", with a node and an element.
    - "state", which the last sample left. "warm" is its operand after a warm-up, and 0 during it.
    - "sum", with a sign for each operand; "min" and "max", of any number.
    - "multiply", whose first factor is never fixed, and whose second is never a sample.
    - "divide": its low `data[0]` bits are the quotient of the first operand, shifted up by as many
      bits, and the second.
    """

    op: str
    operands: tuple["Scalar", ...]
    data: tuple[Any, ...]
    low: int
    high: int

    @property
    def bits(self) -> int:
        return width(self.low, self.high)

    def exceeds(self, signed_bits: int | None) -> bool:
        return signed_bits is not None and width(min(self.low, -1), self.high) > signed_bits


class Scalars:
    """A graph's elements. Equal scalars are made once. `elements` gives each node's, and `states`
    each next value.
    """

    def __init__(self, graph: Graph, factors: Factors, limb: int = 0) -> None:
        """With a `limb`, other shifts are made of products and of shifts by that many bits.

        Each different shift is otherwise one more input of a wide multiplexer.
        """
        self._factors, self._limb = factors, limb
        self._products: dict[Scalar, tuple[Scalar, Scalar]] = {}
        self.states: dict[Scalar, Scalar] = {}
        self._newest: dict[tuple[Node, int], Scalar] = {}
        self._made: dict[object, Scalar] = {}
        self.elements: dict[Node, list[Any]] = {}
        elements = self.elements
        for node in graph.used:
            operands = [elements[operand] for operand in node.inputs]
            if node.op == "gather":
                operands = [[scalar for operand in operands for scalar in operand]]
            elements[node] = [
                self._narrowed(self._element(node, index, operands), low, high)
                if is_live
                else self.constant(low)
                for index, (is_live, low, high) in enumerate(
                    zip(graph.live[node], node.low, node.high, strict=True)
                )
            ]
        for (node, index), newest in self._newest.items():
            following = elements[sources_of(node)[0]][index]
            self.states[newest] = self._plus(following, -node.initial[index])
        self.results: list[Scalar] = elements[graph.result]
        self.clipped: Scalar = elements[graph.clipped][0]

    def constant(self, number: int) -> Scalar:
        return self._make("constant", (), (number,), (number, number))

    def _make(
        self, op: str, operands: Sequence[Scalar], data: tuple[Any, ...], span: Range
    ) -> Scalar:
        if span[0] == span[1] and op != "constant":
            return self.constant(span[0])
        key = op, tuple(operands), data
        return self._made.setdefault(key, Scalar(*key, int(span[0]), int(span[1])))

    def _narrowed(self, scalar: Scalar, low: int, high: int) -> Scalar:
        """The graph may know a closer range than the operations that stand for its node show."""
        scalar.low, scalar.high = max(scalar.low, low), min(scalar.high, high)
        return scalar

    def _element(self, node: Node, index: int, operands: list[list[Scalar]]) -> Scalar:
        span = node.low[index], node.high[index]
        if node.op == "history":
            return self._make("sample", (), node.data[2 * index : 2 * index + 2], span)
        if node.op == "constant":
            return self._make("parameter", (), (node, index), span)
        if node.op == "state":
            return self._state(node, index)
        if node.op == "gather":
            return operands[0][node.data[index]]
        if node.op in REDUCTIONS:
            axis = node.operands[0].axis
            own = operands[0][axis.starts[index] : axis.starts[index] + axis.counts[index]]
            if len(own) == 1:
                return own[0]
            return self._sum(own) if node.op == "sum" else self._make(node.op, own, (), span)
        own = [operand[index] for operand in operands]
        a, b = own[0], own[-1]
        match node.op:
            case "add" | "subtract":
                return self._sum(own, (1, 1 if node.op == "add" else -1))
            case "multiply" | "square":
                product = self._product(a, b)
                self._products[product] = a, b
                return product
            case "shift":
                return self._shifted(a, node.data[0])
            case "minimum" | "maximum":
                return self._make(node.op[:3], own, (), span)
            case "less":
                return self._less(a, b)
            case "select":
                return self._selected(*own)
            case "shift_down":
                return self._shifted_down(a, b)
            case "divide":
                return self._quotient(a, b, width(0, span[1]))
            case "table":
                return self._make("table", own, node.data, span)
        return self._unary(node.op, a, *node.data)

    def _shifted(self, a: Scalar, amount: int) -> Scalar:
        if not (self._limb and amount) or a.op == "constant":
            return self._unary("shift", a, amount)
        x, y = sorted(
            self._products.get(a, (a, self.constant(1))), key=lambda each: each.op == "constant"
        )
        if y.op != "constant":
            return self._unary("shift", a, amount)
        limbs, rest = divmod(amount, self._limb)
        result = x if y.low << rest == 1 else self._product(x, self.constant(y.low << rest))
        for _ in range(abs(limbs)):
            result = (
                self._unary("shift", result, self._limb) if limbs > 0 else self._less_a_limb(result)
            )
        return result

    def _less_a_limb(self, a: Scalar) -> Scalar:
        """Shifted down. A product in pieces is shifted piece by piece, to keep the total narrow."""

        def is_whole(term: Scalar) -> bool:
            return term.op == "shift" and term.data[0] == self._limb

        if is_whole(a):
            return a.operands[0]
        if (
            a.op == "sum"
            and set(a.data) == {1}
            and sum(map(is_whole, a.operands)) == len(a.operands) - 1 > 0
        ):
            return self._sum([self._less_a_limb(term) for term in a.operands])
        return self._unary("shift", a, -self._limb)

    def _less(self, a: Scalar, b: Scalar) -> Scalar:
        difference = self._sum([a, b], (1, -1))
        return self._unary(
            "low_bits",
            self._unary("shift", difference, -MAX_BITS if self._limb else -difference.bits),
            1,
        )

    def _selected(self, flag: Scalar, if_set: Scalar, if_clear: Scalar) -> Scalar:
        is_zero = if_clear is self.constant(0)
        change = if_set if is_zero else self._sum([if_set, if_clear], (1, -1))
        if flag.op == "warm" and flag.operands[0] is self.constant(1):
            change = self._warm(change, *flag.data)
        else:
            change = self._product(flag, change)
        return change if is_zero else self._sum([if_clear, change])

    def _plus(self, a: Scalar, number: int) -> Scalar:
        return self._sum([a, self.constant(number)]) if number else a

    def _readable(self, a: Scalar) -> Scalar:
        """As a second operand, which is never a sample."""
        return self._sum([a]) if a.op == "sample" else a

    def _warm(self, a: Scalar, warmup: Warmup) -> Scalar:
        return self._make("warm", (self._readable(a),), (warmup,), (min(a.low, 0), max(a.high, 0)))

    def _state(self, node: Node, index: int) -> Scalar:
        """It is stored less its initial value, since a warm-up reads as 0."""
        following, initial = sources_of(node)[0], node.initial[index]
        if following.low[index] == following.high[index]:
            held = self.constant(following.low[index] - initial)
        else:
            span = node.low[index] - initial, node.high[index] - initial
            chain = [self._make("state", (), (node, index, n), span) for n in range(node.delay)]
            # The oldest is updated first, so that none is lost.
            self.states.update(pairwise(chain))
            self._newest[node, index], held = chain[-1], chain[0]
        return self._plus(self._warm(held, node.warmup), initial)

    def _unary(self, op: str, a: Scalar, *data: int) -> Scalar:
        ends = np.array([a.low], object), np.array([a.high], object)
        (low,), (high,) = ELEMENTWISE[op].bounds(data, [ends])
        is_idle = {
            "at_least": True,
            "shift": data == (0,),
            "saturate": (low, high) == (a.low, a.high),
            "low_bits": low <= a.low and a.high <= high,
            "magnitude": a.low >= 0,
        }
        if is_idle.get(op):
            return a
        if a.op == "constant":
            return self.constant(ELEMENTWISE[op].evaluate(data, ends[0])[0])
        return self._make(op, (a,), data, (low, high))

    def _sum(self, terms: Sequence[Scalar], signs: tuple[int, ...] = ()) -> Scalar:
        signs = signs or (1,) * len(terms)
        ends = [sorted((s * each.low, s * each.high)) for s, each in zip(signs, terms, strict=True)]
        low, high = map(sum, zip(*ends, strict=True))
        return self._make("sum", terms, signs, (low, high))

    def _product(self, a: Scalar, b: Scalar) -> Scalar:
        """Factors that are too wide for the multiplier are cut into pieces."""
        a, b = sorted((a, b), key=lambda x: (x.op in FIXED, x.op != "sample", x.bits))
        corners = [x * y for x in (a.low, a.high) for y in (b.low, b.high)]
        low, high = max(0, min(corners)) if a is b else min(corners), max(corners)
        for wide, other, limit in zip((a, b), (b, a), self._factors, strict=True):
            if limit and wide.exceeds(limit):
                upper = self._unary("shift", wide, 1 - limit)
                lower = self._unary("low_bits", wide, limit - 1)
                halves = [self._product(other, lower), self._product(other, upper)]
                halves[1] = self._unary("shift", halves[1], limit - 1)
                return self._narrowed(self._sum(halves), low, high)
        a = self._sum([a]) if a.op in FIXED else a
        return self._make("multiply", (a, self._readable(b)), (), (low, high))

    def _shifted_down(self, a: Scalar, amount: Scalar) -> Scalar:
        """A product with a power of two, which saves a barrel shifter."""
        if amount.op == "constant":
            return self._unary("shift", a, -min(amount.low, a.bits))
        most = min(amount.high, a.bits)
        powers = (0, *(1 << (most - n) for n in range(most + 1)))
        power = self._make(
            "table", (self._unary("saturate", amount, 0, most),), powers, (1, 1 << most)
        )
        return self._unary("shift", self._product(a, power), -most)

    def _quotient(self, numerator: Scalar, divisor: Scalar, bits: int) -> Scalar:
        dropped = 0
        if numerator.op == "shift" and numerator.data[0] < 0:
            numerator, dropped = numerator.operands[0], -numerator.data[0]
        top = self._unary("shift", divisor, bits + dropped)
        worked = self._make("divide", (numerator, top), (bits,), (-top.high, top.high))
        return self._unary("low_bits", worked, bits)
