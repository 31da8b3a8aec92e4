"""Turns assignments into loops of the engine's instructions.

A loop makes one vector, element by element. An instruction adds a term to the accumulator. A total
passes through some operations of one operand, and then becomes the result, or replaces it if it is
the lesser or the greater. An inner loop runs along the axis that a reduction removes.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto

from fis_hw.fixedpoint.graph.graph import depth_first
from fis_hw.fixedpoint.graph.nodes import Warmup
from fis_hw.rtl.netlist.pipeline import Range
from fis_hw.rtl.schedule.engine.assignments import Assignment, Assignments
from fis_hw.rtl.schedule.engine.vectors import FIXED, Chain, Vector, span_of, span_through

_MONOTONIC = ("shift", "midpoint")
_FINISHES = (*_MONOTONIC, "low_bits", "magnitude", "bit_length", "negative")
_LONGEST_FINISH = 3


class Keep(Enum):
    """What a term is added to."""

    NOTHING = auto()
    TOTAL = auto()
    # Twice the total, and the term's sign opposes it: a step of non-restoring division.
    REMAINDER = auto()
    # The total, and the term has the sign of the last: the rest of a wide divisor.
    REST = auto()


DIVIDING = (Keep.REMAINDER, Keep.REST)


@dataclass(eq=False)
class Instruction:
    """One word of the program. It may `read` a vector, which is 0 during a `gate`.

    The term is `b`, or `a` times `b`, after a `shift` and cut to any `low_bits`. Each is what was
    read, a constant, or a table's entry. A table's index is the read before, and so is an `a` that
    isn't this read. With `offers`, the `total` passes through `finish`. It is then the result if
    that is "new", competes with it if "min" or "max", or is the "row" for the next results.
    """

    read: Vector | None = None
    gate: Warmup | None = None
    a: Vector | None = None
    b: Vector | None = None
    shift: int = 0
    low_bits: int = 0
    keep: Keep = Keep.TOTAL
    negated: bool = False
    total: Range = (0, 0)
    finish: Chain = ()
    offers: str = ""
    # The next `length` instructions are an inner loop, with these turns for each element.
    counts: tuple[int, ...] = ()
    length: int = 0
    # A term with no `a` is multiplied by 2 to this power, before its wiring.
    power: int = 0

    @property
    def is_free(self) -> bool:
        """Whether it has no use for an address."""
        return not (self.read or self.counts)

    @property
    def wiring(self) -> Chain:
        steps = ("shift", self.shift), ("low_bits", self.low_bits)
        return tuple((op, (amount,)) for op, amount in steps if amount)

    @property
    def product(self) -> Range:
        """The term's range before its wiring."""
        ends = self.a.span if self.a else [1 << self.power]
        return span_of((x * y, 0) for x in ends for y in (self.b.span if self.b else ()))

    @property
    def constant(self) -> Vector | None:
        return self.b if self.b is not self.read else None


@dataclass(eq=False)
class Loop:
    """The instructions for one element of `value`. It goes into `target`, from row `first`."""

    value: Vector
    target: Vector
    first: int = 0
    instructions: list[Instruction] = field(default_factory=list)

    @property
    def compares(self) -> bool:
        return any(each.offers in ("min", "max") for each in self.instructions)

    @property
    def sources(self) -> Iterator[Vector]:
        for each in self.instructions:
            yield from each.read.operands if each.read else ()


class Loops:
    """The loops of each block, in order. Unless it `shifts_totals`, only terms are shifted.

    A value of more than `word_bits` is worked out again, or stored in halves, where it can be.
    """

    def __init__(self, work: Assignments, *, shifts_totals: bool, word_bits: int | None) -> None:
        self._algebra, self._shifts_totals, self._word_bits = work.algebra, shifts_totals, word_bits
        self._halves: dict[tuple[str, Vector], Vector] = {}
        ends = [each.value for block in work.blocks for each in block.assignments]
        self._uses = Counter(ends)
        for vector in reversed(depth_first(ends, lambda each: each.operands)):
            for operand in dict.fromkeys(vector.operands):
                self._uses[operand] += self._uses[vector] if _is_free(vector) else 1
                self._uses[operand] += vector.operands.count(operand) - 1
        self._stored: dict[Vector, Loop] = {}
        self.blocks = [self._block(block.assignments) for block in work.blocks]

    def _block(self, assignments: Sequence[Assignment]) -> list[Loop]:
        known, last = set(self._stored.values()), [self._loop(*each) for each in assignments]

        def needed(loop: Loop) -> Iterator[Loop]:
            for source in loop.sources:
                if source.op != "line":
                    if source not in self._stored:
                        self._stored[source] = self._loop(source, source)
                    yield self._stored[source]

        known.update(last)
        # The outputs come last, but what they need comes first, as it does in the method.
        return [
            *_in_few_rows([x for x in depth_first(last[::-1], needed) if x not in known], last),
            *last,
        ]

    def _loop(self, value: Vector, target: Vector | None, first: int = 0) -> Loop:
        self._now = Loop(value, target or replace(value, op="output"), first)
        self._has_reduced = self._is_inside = False
        self._offer(value, (), "new")
        return self._now

    def _is_open(self, vector: Vector) -> bool:
        """Whether it is worked out where it is used, since nothing else uses it."""
        if self._now.value in (vector, self._halves.get((self._now.value.op, vector))):
            return True
        is_term = (vector.operands[0] if vector.op == "shift" else vector).op == "multiply"
        return self._uses[vector] <= 1 or (is_term and vector.exceeds(self._word_bits))

    def _is_reduction(self, vector: Vector, *kinds: str) -> bool:
        """Only one in a loop can step along its axis."""
        is_kind = vector.op == "reduce" and vector.data[0] in kinds
        return is_kind and self._is_open(vector) and not self._has_reduced

    def _offer(self, value: Vector, finish: Chain, offers: str) -> None:
        while self._is_open(value := self._merged(value)) and self._can_finish(value, finish):
            value, finish = value.operands[0], ((value.op, value.data), *finish)
        is_monotonic = all(op in _MONOTONIC for op, _ in finish)
        kinds = (["min", "max"] if offers == "new" else [offers]) * is_monotonic
        if value.op in kinds and self._is_open(value):
            rival, lead = sorted(
                value.operands, key=lambda x: (x.op in ("min", "max", "reduce"), bool(x.operands))
            )
            self._offer(lead, finish, offers)
            return self._offer(rival, finish, value.op)
        if self._is_reduction(value, *kinds):
            (terms,), (kind, *counts) = value.operands, value.data
            if offers == "new":
                worst = value.high if kind == "min" else value.low
                self._offer(self._algebra.constant([worst] * value.size), finish, offers)
            opening = self._open_loop(counts)
            self._offer(terms, finish, kind)
            return self._close_loop(opening)
        while value.op == "constant" and finish:
            (op, data), finish = finish[0], finish[1:]
            value = self._algebra.unary(op, value, *data)
        was_inside, instructions = self._is_inside, self._now.instructions
        self._accumulate(value)
        if offers != "new" and not was_inside and self._ends_a_loop():
            instructions.append(Instruction())
        last = instructions[-1]
        last.total, last.finish, last.offers = value.span, finish, offers
        return None

    def _merged(self, value: Vector) -> Vector:
        """Two shifts to the right as one, unless the first has other uses."""
        if not (value.op == "shift" and value.data[0] < 0 and self._is_open(value)):
            return value
        inner = self._merged(value.operands[0])
        if inner.op != "shift" or not self._is_open(inner):
            return value
        return self._algebra.unary("shift", inner.operands[0], inner.data[0] + value.data[0])

    def _can_finish(self, value: Vector, after: Chain) -> bool:
        if value.op not in _FINISHES or len(after) == _LONGEST_FINISH:
            return False
        operand = value.operands[0]
        if value.op in ("shift", "low_bits") and operand.op != "divide":
            # A term has wiring of its own.
            is_total = operand.op in ("sum", "reduce", "min", "max", *_FINISHES[1:])
            if value is self._halves.get((value.op, operand)):
                return True
            return (
                self._shifts_totals and is_total and self._is_open(operand) and not _is_free(value)
            )
        return True

    def _ends_a_loop(self) -> bool:
        own = self._now.instructions
        return any(each.length == len(own) - 1 - place > 0 for place, each in enumerate(own))

    def _free_instruction(self) -> Instruction:
        """The last one, if it can also take an address."""
        own = self._now.instructions
        if not (own and own[-1].is_free) or self._ends_a_loop():
            own.append(Instruction())
        return own[-1]

    def _open_loop(self, counts: Sequence[int]) -> Instruction:
        opening = self._free_instruction()
        opening.counts = tuple(counts)
        self._has_reduced = self._is_inside = True
        return opening

    def _close_loop(self, opening: Instruction) -> None:
        own, self._is_inside = self._now.instructions, False
        opening.length = len(own) - 1 - own.index(opening)

    def _accumulate(self, value: Vector) -> None:
        """Leave the value in the accumulator."""
        if value.op == "divide" and self._is_open(value) and not self._is_inside:
            numerator, top = value.operands
            self._accumulate(numerator)
            opening = self._open_loop([value.data[0] + 1] * value.size)
            # The remainder's sign takes a clock to reach the term.
            self._now.instructions.append(Instruction())
            self._term(top, Keep.REMAINDER)
            self._close_loop(opening)
        else:
            self._add(value, 1, Keep.NOTHING)

    def _add(self, value: Vector, sign: int, keep: Keep) -> None:
        """Sums within sums are opened, and their constants become one."""
        terms, zero = [], self._algebra.constant([0] * value.size)
        fixed, stack = zero, [(sign, value)]
        while stack:
            sign, each = stack.pop()
            if each.op == "sum" and self._is_open(each):
                stack += zip((sign * own for own in each.data), each.operands, strict=True)
            elif each.op == "constant":
                fixed = self._algebra.sum([fixed, each], (1, sign))
            else:
                terms.append((sign, each))
        # A constant can share its instruction with the start of an inner loop, or with an index.
        terms = [(1, fixed)] * (fixed is not zero or not terms) + terms
        for sign, each in sorted(terms, key=lambda term: self._is_reduction(term[1], "sum")):
            if self._is_reduction(each, "sum"):
                if keep is Keep.NOTHING:
                    self._term(zero, keep)
                opening = self._open_loop(each.data[1:])
                self._add(each.operands[0], sign, Keep.TOTAL)
                self._close_loop(opening)
            else:
                self._term(each, keep, negated=sign < 0)
            keep = Keep.TOTAL

    def _term(self, value: Vector, keep: Keep, *, negated: bool = False) -> None:
        made = Instruction(keep=keep, negated=negated)
        for op in ("low_bits", "shift"):
            value = self._merged(value)
            # What needs a loop of its own is narrower if that loop finishes it.
            is_wiring = self._is_open(value) and not self._can_finish(value, ())
            if value.op == op and (is_wiring or _is_free(value) or value is self._now.value):
                setattr(made, op, value.data[0])
                value = value.operands[0]
        # A division takes its term again and again.
        is_open = self._is_open(value) and keep not in DIVIDING
        first, second = None, value
        if value.op == "multiply" and is_open:
            first, second = value.operands
            is_open = self._is_open(second) and second is not first
        if not (first or made.low_bits) and (halves := self._in_halves(second, made.shift)):
            self._term(halves[0], keep, negated=negated)
            self._term(
                halves[1], Keep.REST if keep is Keep.REMAINDER else Keep.TOTAL, negated=negated
            )
            return
        if second.op in FIXED or (second.op == "table" and is_open):
            made.b = second
            if second.op == "table":
                # An index comes straight from memory, which keeps its way to the table short.
                index = second.operands[0]
                index = index if index.op == "gather" else self._algebra.stored(index)
                self._free_instruction().read = index
            made.a = first and self._read(made, first)
        else:
            if first and first is not second:
                self._now.instructions.append(Instruction())
                made.a = self._read(self._now.instructions[-1], first)
            made.b = self._read(made, second)
            made.a = made.b if first is second else made.a
        self._now.instructions.append(made)

    def _in_halves(self, value: Vector, shift: int) -> list[Vector]:
        """Two terms that add up to a wide sum, shifted. Each half has a loop of its own."""
        is_sum = value.op == "sum" or value.data[:1] == ("sum",)
        cut = (self._word_bits or 0) - 1
        if not (
            is_sum and value.exceeds(self._word_bits) and -cut <= shift and value.bits < 2 * cut
        ):
            return []
        algebra, terms = self._algebra, []
        for op, amount, place in (("low_bits", cut, 0), ("shift", -cut, cut)):
            span = span_through(((op, (amount,)),), value.span)
            # Apart from any equal vector, whose loop may itself read the halves.
            half = self._halves.setdefault(
                (op, value), Vector(op, (value,), (amount,), value.size, *span)
            )
            terms.append(algebra.unary("shift", algebra.stored(half), shift + place))
        return terms

    def _read(self, instruction: Instruction, value: Vector) -> Vector:
        if value.op == "warm":
            value, instruction.gate = value.operands[0], value.data[0]
        instruction.read = (
            value if value.op in ("sample", "gather") else self._algebra.stored(value)
        )
        return instruction.read


def _in_few_rows(loops: list[Loop], later: Sequence[Loop]) -> Iterator[Loop]:
    """In this order, but a loop goes ahead where it frees more rows than it fills."""
    reads = {loop: dict.fromkeys(loop.sources) for loop in (*loops, *later)}
    readers = Counter(source for own in reads.values() for source in own)
    waiting = {loop.value: loop for loop in loops}

    def is_urgent(loop: Loop) -> bool:
        freed = sum(x.size for x in reads[loop] if readers[x] == 1 and x.op != "line")
        return freed > loop.value.size and waiting.keys().isdisjoint(reads[loop])

    while waiting:
        loop = next(filter(is_urgent, waiting.values()), next(iter(waiting.values())))
        readers.subtract(reads[loop].keys())
        yield waiting.pop(loop.value)


def _is_free(vector: Vector) -> bool:
    """Whether each reader can work it out at no cost, so that it is never stored."""
    return vector.op == "warm" or (vector.op == "shift" and vector.data[0] > 0)
