"""Combinational expressions on integers. Each knows its range, and so its width.

A value that can only be 0 or 1 is a flag. Only `wrap` ever drops high bits.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

from fis_hw.fixedpoint.graph.operations import width


class Value:
    low: int
    high: int

    @property
    def bits(self) -> int:
        return width(self.low, self.high)

    @property
    def signed(self) -> bool:
        return self.low < 0

    @property
    def is_flag(self) -> bool:
        return self.low >= 0 and self.high <= 1

    def __add__(self, other: "Operand") -> "Value":
        b = value(other)
        if is_constant(b, 0) or is_constant(self, 0):
            return self if is_constant(b, 0) else b
        return _make("add", (self, b), self.low + b.low, self.high + b.high)

    def __sub__(self, other: "Operand") -> "Value":
        b = value(other)
        if is_constant(b, 0):
            return self
        return _make("subtract", (self, b), self.low - b.high, self.high - b.low)

    def __mul__(self, other: "Value") -> "Value":
        corners = [a * b for a in (self.low, self.high) for b in (other.low, other.high)]
        low = max(0, min(corners)) if self == other else min(corners)
        return _make("multiply", (self, other), low, max(corners))

    def __lshift__(self, amount: int) -> "Value":
        if amount == 0:
            return self
        if isinstance(self, Expression) and self.op == "shift_left":
            return self.operands[0] << (self.amount + amount)
        return _make("shift_left", (self,), self.low << amount, self.high << amount, amount)

    def __rshift__(self, amount: int) -> "Value":
        if amount == 0:
            return self
        if isinstance(self, Expression) and self.op == "shift_right":
            return self.operands[0] >> (self.amount + amount)
        if isinstance(self, Expression) and self.op == "shift_left":
            return shifted(self.operands[0], self.amount - amount)
        amount = min(amount, self.bits - self.signed)
        if isinstance(self, Expression) and self.op == "wrap" and amount < self.bits:
            # Shifting first makes it one slice of the operand.
            low, high = self.low >> amount, self.high >> amount
            if width(low, high) == self.bits - amount:
                return wrap(self.operands[0] >> amount, low, high)
        return _make("shift_right", (self,), self.low >> amount, self.high >> amount, amount)

    def __invert__(self) -> "Value":
        """The opposite of a flag."""
        if isinstance(self, Expression) and self.op == "not":
            return self.operands[0]
        return _make("not", (self,), 1 - self.high, 1 - self.low)

    def __and__(self, other: "Value") -> "Value":
        if is_constant(self, 1) or is_constant(other, 1):
            return other if is_constant(self, 1) else self
        return _make("and", (self, other), 0, self.high & other.high)

    def __or__(self, other: "Value") -> "Value":
        if is_constant(self, 0) or is_constant(other, 0):
            return other if is_constant(self, 0) else self
        return _make("or", (self, other), self.low | other.low, 1)


Operand = Value | int


@dataclass(frozen=True)
class Constant(Value):
    """A fixed number. With a name, it stands in the VHDL package, and `note` says what it means."""

    low: int
    high: int
    name: str = dataclasses.field(default="", compare=False)
    note: str = dataclasses.field(default="", compare=False)
    point: int = dataclasses.field(default=0, compare=False)


@dataclass(frozen=True)
class Expression(Value):
    op: str
    operands: tuple[Value, ...]
    low: int
    high: int
    amount: int = 0


def value(operand: Operand) -> Value:
    return operand if isinstance(operand, Value) else Constant(int(operand), int(operand))


def is_constant(a: Value, number: int | None = None) -> bool:
    return a.low == a.high and number in (None, a.low)


def _make(op: str, operands: tuple[Value, ...], low: int, high: int, amount: int = 0) -> Value:
    return value(low) if low == high else Expression(op, operands, low, high, amount)


def shifted(a: Value, amount: int) -> Value:
    return a << amount if amount >= 0 else a >> -amount


def wrap(a: Value, low: int, high: int) -> Value:
    """Keep the bits that the range needs. Where `a` is in the range, its value stays."""
    if low <= a.low and a.high <= high:
        return a
    if is_constant(a):
        first = -(1 << (width(low, high) - 1)) if low < 0 else 0
        return value((a.low - first) % (1 << width(low, high)) + first)
    if isinstance(a, Expression) and a.op == "wrap" and width(low, high) <= a.bits:
        return wrap(a.operands[0], low, high)
    return _make("wrap", (a,), low, high)


def field(a: Value, lsb: int, bits: int) -> Value:
    """Some bits of a value, unsigned."""
    return wrap(a >> lsb, 0, (1 << bits) - 1)


def negative(a: Value) -> Value:
    return field(a, a.bits - 1, 1) if a.signed else value(0)


def complement(a: Value) -> Value:
    """Every bit inverted, which is -a - 1."""
    return _make("complement", (a,), ~a.high, ~a.low)


def join(upper: Value, lower: Operand, bits: int) -> Value:
    """`upper`, followed by the low `bits` bits of `lower`."""
    tail = field(value(lower), 0, bits)
    if is_constant(upper, 0):
        return tail
    low, high = (upper.low << bits) + tail.low, (upper.high << bits) + tail.high
    return _make("join", (upper, tail), low, high, bits)


def packed(fields: Sequence[tuple[Value, int]]) -> Value:
    """Values side by side, each in its number of bits, the first in the lowest."""
    if len(fields) == 1:
        return field(fields[0][0], 0, fields[0][1])
    lower, upper = fields[: len(fields) // 2], fields[len(fields) // 2 :]
    return join(packed(upper), packed(lower), sum(bits for _, bits in lower))


def less(a: Operand, b: Operand) -> Value:
    x, y = value(a), value(b)
    return _make("less", (x, y), int(x.high < y.low), int(x.low < y.high))


def equal(a: Value, b: Operand) -> Value:
    y = value(b)
    possible = a.low <= y.high and y.low <= a.high
    certain = possible and is_constant(a) and is_constant(y)
    return _make("equal", (a, y), int(certain), int(possible))


def choose(flag: Value, if_set: Operand, if_clear: Operand) -> Value:
    a, b = value(if_set), value(if_clear)
    if is_constant(flag) or a == b:
        return a if flag.low else b
    return _make("choose", (flag, a, b), min(a.low, b.low), max(a.high, b.high))


def choose_by_index(index: Value, options: Sequence[Value]) -> Value:
    if len(options) == 1:
        return options[0]
    bit = (len(options) - 1).bit_length() - 1
    upper, lower = options[1 << bit :], options[: 1 << bit]
    return choose(
        field(index, bit, 1), choose_by_index(index, upper), choose_by_index(index, lower)
    )


def any_of(flags: Sequence[Value]) -> Value:
    return reduce(Value.__or__, flags, value(0))


def shift_down_by(a: Value, amount: Value) -> Value:
    if is_constant(amount):
        return a >> amount.low
    kept = field(amount, 0, width(0, a.bits))
    result = _make("shift_down", (a, kept), min(a.low, 0), max(a.high, 0))
    return choose(less(amount, 1 << kept.bits), result, a >> a.bits)


def low_zeros(a: Value) -> int:
    if isinstance(a, Constant):
        return max((a.low & -a.low).bit_length() - 1, 0)
    return a.amount if isinstance(a, Expression) and a.op == "shift_left" else 0
