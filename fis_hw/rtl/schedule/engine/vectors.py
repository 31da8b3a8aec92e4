"""Arrays of integers, in the few operations that the engine has."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import numpy as np

from fis_hw.fixedpoint.graph.nodes import Warmup
from fis_hw.fixedpoint.graph.operations import ELEMENTWISE, width
from fis_hw.rtl.netlist.pipeline import Range

# The most signed bits of a multiplier's two factors. None is no limit.
Factors = tuple[int | None, int | None]
# Operations of one operand with their data, the innermost first.
Chain = tuple[tuple[str, tuple[int, ...]], ...]

FIXED = ("constant", "parameter")
_LISTED = (*FIXED, "sample")
# A table of the powers of two may have this many rows, if that spares clipping its index.
_MOST_POWERS = 32
# Interpolation must save this many bits of a table, to pay for its instructions.
_LEAST_SAVED = 3000


@dataclass(eq=False)
class Vector:
    """`size` integers from `low` to `high`. Beside the graph's operations of one operand:

    - "constant", "sample" and "parameter" list a number, a tap or a node's element for each.
    - "line" is rows of memory that only an assignment writes. "gather" is as in the graph.
    - "warm" is its operand after a warm-up, and 0 during it. "negative" is its operand's sign bit.
    - "sum" has a sign for each operand. "min" and "max" have two operands.
    - "reduce" has "sum", "min" or "max", and how many elements of its operand go into each.
    - "multiply" has a first factor that is never a constant.
    - "divide": its low `data[0]` bits are the quotient of the first operand, shifted up by as many
      bits, and the second.
    """

    op: str
    operands: tuple["Vector", ...] = field(repr=False)
    data: tuple[Any, ...]
    size: int
    low: int
    high: int

    @property
    def span(self) -> Range:
        return self.low, self.high

    @property
    def bits(self) -> int:
        return width(self.low, self.high)

    def exceeds(self, signed_bits: int | None) -> bool:
        return signed_bits is not None and width(min(self.low, -1), self.high) > signed_bits

    def equals(self, number: int) -> bool:
        return self.span == (number, number)

    def narrowed(self, low: int, high: int) -> "Vector":
        """The graph may know a closer range than the operations that stand for its node show."""
        self.low, self.high = max(self.low, int(low)), min(self.high, int(high))
        return self


def span_of(spans: Iterable[Range]) -> Range:
    ends = [end for span in spans for end in span]
    return min(ends, default=0), max(ends, default=0)


def span_through(chain: Chain, span: Range) -> Range:
    for op, data in chain:
        if op == "negative":
            span = int(span[1] < 0), int(span[0] < 0)
        else:
            ends = np.array(span[:1], object), np.array(span[1:], object)
            (low,), (high,) = ELEMENTWISE[op].bounds(data, [ends])
            span = int(low), int(high)
    return span


def _left_shift(a: Vector) -> int:
    return max(a.data[0], 0) if a.op == "shift" else 0


class Algebra:
    """Makes vectors. Equal ones are made once, and whatever changes nothing is left out."""

    def __init__(self, factors: Factors, *, interpolates: bool) -> None:
        """If it `interpolates`, large tables that are smooth are computed from smaller ones."""
        self._factors, self._interpolates = factors, interpolates
        self._made: dict[object, Vector] = {}
        # What each constant or table was folded from, for its name.
        self.wholes: dict[Vector, Vector] = {}

    def make(
        self, op: str, operands: Sequence[Vector], data: Iterable[Any], span: Range, size: int = 0
    ) -> Vector:
        key = op, tuple(operands), tuple(data), size or operands[0].size
        if span[0] == span[1] and op != "constant":
            return self.constant([span[0]] * key[3])
        return self._made.setdefault(key, Vector(*key, int(span[0]), int(span[1])))

    def constant(self, numbers: Iterable[int]) -> Vector:
        data = tuple(map(int, numbers))
        return self.make("constant", (), data, (min(data), max(data)), len(data))

    def gather(self, sources: Sequence[Vector], indices: Iterable[int]) -> Vector:
        pool = [element for source in sources for element in _elements(source)]
        picked = [pool[index] for index in indices]
        sources = list(dict.fromkeys(source for source, _ in picked))
        first, span = sources[0], span_of(source.span for source in sources)
        if first.op in _LISTED and all(source.op == first.op for source in sources):
            data = [source.data[element] for source, element in picked]
            if first.op == "constant":
                return self.constant(data)
            return self.make(first.op, (), data, span, len(data))
        if len(sources) == 1 and first.op != "line":
            elements = [element for _, element in picked]
            if elements == list(range(first.size)):
                return first
            # These cost nothing where they are used, so they needn't be stored.
            if first.op == "warm" or _left_shift(first):
                inner = self.gather(first.operands, elements)
                return self.make(first.op, [inner], first.data, span)
        starts = dict(zip(sources, accumulate((s.size for s in sources), initial=0), strict=False))
        places = [starts[source] + element for source, element in picked]
        return self.make("gather", sources, places, span, len(places))

    def stored(self, a: Vector) -> Vector:
        """The same values, as a read of the memory into which a loop of their own puts them."""
        key = "gather", (a,), tuple(range(a.size)), a.size
        return self._made.setdefault(key, Vector(*key, *a.span))

    def warm(self, a: Vector, warmup: Warmup) -> Vector:
        if a.op == "warm" and a.data == (warmup,):
            return a
        return self.make("warm", [a], [warmup], (min(a.low, 0), max(a.high, 0)))

    def unary(self, op: str, a: Vector, *data: int) -> Vector:
        low, high = span_through(((op, data),), a.span)
        is_idle = {
            "at_least": True,
            "shift": data == (0,),
            "low_bits": low <= a.low and a.high <= high,
            "magnitude": a.low >= 0,
        }
        if is_idle.get(op):
            return a
        if op == "shift":
            return self._shifted(a, data[0])
        return self._applied(op, a, data)

    def _applied(self, op: str, a: Vector, data: tuple[int, ...]) -> Vector:
        def of(numbers: Sequence[int]) -> list[int]:
            if op == "negative":
                return [int(number < 0) for number in numbers]
            return list(ELEMENTWISE[op].evaluate(data, np.array(numbers, object)))

        span = span_through(((op, data),), a.span)
        if a.op == "constant":
            return self._from(a, self.constant(of(a.data)))
        if a.op == "table" and width(*span) <= a.bits:
            return self._from(a, self.table(a.operands[0], a.data[0], of(a.data[1:])))
        return self.make(op, [a], data, span)

    def scaled(self, a: Vector, power: int) -> Vector:
        """A constant or a table, times a power of two."""
        if a.op == "table" and power:
            return self._from(
                a, self.table(a.operands[0], a.data[0], [n << power for n in a.data[1:]])
            )
        return self.unary("shift", a, power)

    def _from(self, whole: Vector, part: Vector) -> Vector:
        self.wholes.setdefault(part, whole)
        return part

    def _shifted(self, a: Vector, amount: int) -> Vector:
        if _left_shift(a):
            return self.unary("shift", a.operands[0], a.data[0] + amount)
        if a.op == "sum" and amount < 0:
            # Where only one term has low bits, the terms are shifted one by one, and stay narrow.
            lowest, common = sorted(map(_left_shift, a.operands))[:2]
            signs = (s for s, term in zip(a.data, a.operands, strict=True) if not _left_shift(term))
            if common and not lowest and next(signs) > 0:
                part = min(common, -amount)
                total = self.sum([self.unary("shift", term, -part) for term in a.operands], a.data)
                total.narrowed(a.low >> part, a.high >> part)
                return self.unary("shift", total, amount + part)
        return self._applied("shift", a, (amount,))

    def table(self, index: Vector, first: int, entries: Sequence[int]) -> Vector:
        if index.op == "constant":
            return self.constant(entries[code - first] for code in index.data)
        low = max(index.low, first)
        reached = entries[low - first : index.high - first + 1]
        return self.make("table", [index], (low, *reached), (min(reached), max(reached)))

    def looked_up(self, index: Vector, first: int, entries: Sequence[int]) -> Vector:
        """A table, or straight pieces of line and a narrow table of what they miss."""
        whole = self.table(index, first, entries)
        if not self._interpolates or whole.op != "table":
            return whole
        options: list[tuple[int, int, list[list[int]]]] = [
            (_bits_of([whole.data[1:]]) - _LEAST_SAVED, 0, [])
        ]
        for shift in range(2, (len(whole.data) // 8).bit_length()):
            parts = _pieces(whole.data[0], whole.data[1:], shift)
            options.append((_bits_of(parts), shift, parts))
        _, shift, parts = min(options)
        if not shift:
            return whole
        piece, start = self.unary("shift", index, -shift), whole.data[0] >> shift
        bases, slopes = (self._from(whole, self.table(piece, start, own)) for own in parts[:2])
        misses = self._from(whole, self.table(index, start << shift, parts[2]))
        rise = self.unary(
            "shift", self.product(self.unary("low_bits", index, shift), slopes), -shift
        )
        return self.sum([bases, rise, misses], (1, 1, 1)).narrowed(*whole.span)

    def sum(self, terms: Sequence[Vector], signs: Sequence[int] = (1, 1)) -> Vector:
        pairs = list(zip(signs, terms, strict=True))
        if all(term.op == "constant" for term in terms):
            total = self.constant(np.dot(signs, np.array([term.data for term in terms], object)))
            return self._from(terms[-1], total)
        kept = [(sign, term) for sign, term in pairs if not term.equals(0)]
        if len(kept) == 1 and kept[0][0] > 0:
            return kept[0][1]
        low, high = map(sum, zip(*(sorted((s * t.low, s * t.high)) for s, t in pairs), strict=True))
        return self.make("sum", terms, signs, (low, high))

    def reduced(self, kind: str, a: Vector, counts: Sequence[int]) -> Vector:
        if max(counts) == 1:
            return a
        times = max(counts) if kind == "sum" else 1
        span = span_of([a.span, (a.low * times, a.high * times)])
        return self.make("reduce", [a], (kind, *counts), span, len(counts))

    def extreme(self, op: str, a: Vector, b: Vector) -> Vector:
        """The "min" or the "max"."""
        for lesser, greater in ((a, b), (b, a)):
            if lesser.high <= greater.low:
                return lesser if op == "min" else greater
        choose = min if op == "min" else max
        return self.make(op, (a, b), (), (choose(a.low, b.low), choose(a.high, b.high)))

    def saturated(self, a: Vector, low: int, high: int) -> Vector:
        raised = self.extreme("max", a, self.constant([low] * a.size))
        return self.extreme("min", raised, self.constant([high] * a.size))

    def selected(self, flag: Vector, if_set: Vector, if_clear: Vector) -> Vector:
        change = self.sum([if_set, if_clear], (1, -1))
        if flag.op == "warm" and flag.operands[0].equals(1):
            return self.sum([if_clear, self.warm(change, *flag.data)])
        return self.sum([if_clear, self.product(flag, change)])

    def product(self, a: Vector, b: Vector) -> Vector:
        """Factors that are too wide for the multiplier are cut into pieces."""
        a, b = sorted((a, b), key=lambda x: (x.op == "constant", x.op in (*FIXED, "table"), x.bits))
        if a.op == "constant":
            return self.constant(x * y for x, y in zip(a.data, b.data, strict=True))
        if b.equals(1):
            return a
        for shifted, other in ((a, b), (b, a)):
            if amount := _left_shift(shifted):
                return self.unary("shift", self.product(shifted.operands[0], other), amount)
        corners = [x * y for x in a.span for y in b.span]
        low, high = max(0, min(corners)) if a is b else min(corners), max(corners)
        for wide, other, limit in zip((a, b), (b, a), self._factors, strict=True):
            if limit and wide.exceeds(limit):
                upper = self.product(other, self._piece("shift", wide, 1 - limit))
                lower = self.product(other, self._piece("low_bits", wide, limit - 1))
                return self.sum([lower, self.unary("shift", upper, limit - 1)]).narrowed(low, high)
        return self.make("multiply", (a, b), (), (low, high))

    def _piece(self, op: str, a: Vector, bits: int) -> Vector:
        """A value that is read many times is cut once."""
        if a.op not in ("gather", "sample"):
            return self.unary(op, a, bits)
        places = {entry: place for place, entry in enumerate(a.data)}
        distinct = {entry: number for number, entry in enumerate(places)}
        piece = self.unary(op, self.gather([a], places.values()), bits)
        return self.gather([piece], map(distinct.__getitem__, a.data))

    def shifted_down(self, a: Vector, amount: Vector) -> Vector:
        """A product with a power of two, which saves a barrel shifter."""
        most = min(amount.high, a.bits)
        if amount.high >= _MOST_POWERS:
            amount = self.saturated(amount, 0, most)
        powers = [1 << max(most - n, 0) for n in range(amount.high + 1)]
        return self.unary("shift", self.product(a, self.table(amount, 0, powers)), -most)

    def quotient(self, numerator: Vector, divisor: Vector, bits: int) -> Vector:
        dropped = 0
        if numerator.op == "shift" and numerator.data[0] < 0:
            numerator, dropped = numerator.operands[0], -numerator.data[0]
        top = self.unary("shift", divisor, bits + dropped)
        worked = self.make("divide", (numerator, top), (bits,), (-top.high, top.high))
        return self.unary("low_bits", worked, bits)


def _pieces(first: int, entries: Sequence[int], shift: int) -> list[list[int]]:
    """The base and the rise of each run of 2**shift entries, and what is missing in each entry."""
    length = 1 << shift
    margins = first % length, -(first + len(entries)) % length
    runs = np.pad(np.array(entries, object), margins, mode="reflect", reflect_type="odd")
    runs = runs.reshape(-1, length)
    rises = (runs[:, -1] - runs[:, 0]) * length // (length - 1)
    rests = runs - (rises[:, None] * np.arange(length) >> shift)
    bases = rests.min(axis=1)
    return [list(bases), list(rises), list((rests - bases[:, None]).ravel())]


def _bits_of(tables: Sequence[Sequence[int]]) -> int:
    return sum(len(entries) * width(min(entries), max(entries)) for entries in tables)


def _elements(a: Vector) -> list[tuple[Vector, int]]:
    """Where each element comes from."""
    if a.op != "gather":
        return [(a, element) for element in range(a.size)]
    pool = [(source, element) for source in a.operands for element in range(source.size)]
    return [pool[index] for index in a.data]


def entries_of(vector: Vector) -> tuple[Any, ...]:
    """A table's, or a constant's or a parameter's, which takes one row if all are equal."""
    if vector.op == "table":
        return vector.data[1:]
    return vector.data[:1] if len(set(vector.data)) == 1 else vector.data
