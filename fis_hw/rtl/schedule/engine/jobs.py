"""Turns scalars into the engine's instructions.

A job adds up terms in the accumulator, one a clock. Its total then passes through operations of one
operand, and is stored.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from fis_hw.fixedpoint.graph.nodes import Warmup
from fis_hw.rtl.netlist.operations import WIRING
from fis_hw.rtl.netlist.pipeline import Range
from fis_hw.rtl.schedule.engine.scalars import FIXED, Scalar, Scalars

# Operations of one operand with their data, the innermost first.
Chain = tuple[tuple[str, tuple[Any, ...]], ...]

_LEAVES = (*FIXED, "sample", "state")
_UNARY = (*WIRING, "bit_length", "magnitude", "saturate", "table")
_MOST_LOGIC = 2


class Keep(Enum):
    """What a term is added to."""

    NOTHING = auto()
    TOTAL = auto()
    POSITIVE_TOTAL = auto()
    NEGATIVE_TOTAL = auto()
    # Twice the total, and the term's sign opposes it: a step of non-restoring division.
    REMAINDER = auto()


@dataclass(frozen=True)
class Instruction:
    """The term is `b`, or `a` times `b`, through `wiring`. During a `gate`, `b` is 0."""

    a: Scalar | None
    b: Scalar
    wiring: Chain
    keep: Keep
    negated: bool
    gate: Warmup | None = None


@dataclass(frozen=True, eq=False)
class Job:
    """The instructions for one value. `span` holds the accumulator's last value, and each whose
    sign matters.
    """

    result: Scalar
    instructions: tuple[Instruction, ...]
    span: Range
    finish: Chain

    @property
    def reads(self) -> Iterator[tuple[int, Scalar]]:
        """The stored values that it needs, each with its instruction's position."""
        for position, instruction in enumerate(self.instructions):
            for operand in (instruction.a, instruction.b):
                if operand and operand.op not in _LEAVES:
                    yield position, operand


class Jobs:
    """All jobs. `stored` makes each value that is read, operands first. The others follow them in
    order.

    `updates` copy each state's next value over it.
    """

    def __init__(self, scalars: Scalars) -> None:
        self._scalars = scalars
        self._uses = Counter([*scalars.results, scalars.clipped, *scalars.states.values()])
        stack = list(self._uses)
        while stack:
            for operand in stack.pop().operands:
                stack += [operand] * (operand not in self._uses)
                self._uses[operand] += 1
        self.flag = None if scalars.clipped.op == "constant" else self._job(scalars.clipped)
        # Results are stored first if they leave in consecutive clocks, or after states change.
        make = self._job if len(scalars.results) == 1 and not scalars.states else self._copy
        self.results = [make(result) for result in scalars.results]
        self.updates = {state: self._copy(value) for state, value in scalars.states.items()}
        self.stored: dict[Scalar, Job] = {}
        pending = [
            (job, job.reads)
            for job in reversed([self.flag, *self.results, *self.updates.values()])
            if job
        ]
        ends = {job for job, _ in pending}
        while pending:
            job, reads = pending[-1]
            if missing := next((read for _, read in reads if read not in self.stored), None):
                pending.append((made := self._job(missing), made.reads))
            elif pending.pop()[0] not in ends:
                self.stored[job.result] = job

    @property
    def all(self) -> list[Job]:
        return [
            *self.stored.values(),
            *filter(None, [self.flag]),
            *self.updates.values(),
            *self.results,
        ]

    def _is_inner(self, scalar: Scalar) -> bool:
        """Whether it is worked out where it is used, since nothing else uses it."""
        return self._uses[scalar] == 1 and scalar.op not in _LEAVES

    def _copy(self, scalar: Scalar) -> Job:
        load = self._plain(scalar, (), Keep.NOTHING, negated=False)
        return Job(scalar, (load,), (scalar.low, scalar.high), ())

    def _job(self, result: Scalar) -> Job:
        total, logic = result, 0
        finish: Chain = ()
        while total.op in _UNARY and (total is result or self._is_inner(total)):
            # A table's read takes the whole clock, and nothing follows it.
            logic += _MOST_LOGIC if total.op == "table" else total.op not in WIRING
            if logic > _MOST_LOGIC or (total.op == "table" and finish):
                break
            total, finish = total.operands[0], ((total.op, total.data), *finish)
        spans = [(total.low, total.high)]
        instructions = tuple(self._work_out(total, spans, opens=total is result))
        lows, highs = zip(*spans, strict=True)
        return Job(result, instructions, (min(lows), max(highs)), finish)

    def _work_out(
        self, scalar: Scalar, spans: list[Range], *, opens: bool
    ) -> Iterator[Instruction]:
        """Leave the scalar in the accumulator. `opens` works it out even if it has other uses."""
        op = scalar.op if opens or self._is_inner(scalar) else "stored"
        if op in ("min", "max", "divide"):
            first, *others = scalar.operands
            low = min(each.low for each in scalar.operands)
            reach = max(each.high for each in scalar.operands) - (0 if op == "divide" else low)
            spans.append((-reach, reach))
            yield from self._work_out(first, spans, opens=False)
            if op == "divide":
                yield from [self._term(others[0], Keep.REMAINDER)] * (scalar.data[0] + 1)
                return
            for other in others:
                # max(a, b) is max(a - b, 0) + b.
                if other is not self._scalars.constant(0):
                    yield self._term(other, Keep.TOTAL, negated=True)
                yield self._term(other, Keep.POSITIVE_TOTAL if op == "max" else Keep.NEGATIVE_TOTAL)
        elif op == "sum":
            for position, (sign, term) in enumerate(self._terms(scalar)):
                yield self._term(term, Keep.TOTAL if position else Keep.NOTHING, negated=sign < 0)
        elif op == "multiply":
            yield Instruction(scalar.operands[0], scalar.operands[1], (), Keep.NOTHING, False)
        else:
            yield self._term(scalar, Keep.NOTHING)

    def _terms(self, total: Scalar) -> list[tuple[int, Scalar]]:
        """Sums within sums are opened, and the constants become one."""
        terms, fixed, stack = [], 0, [(1, total)]
        while stack:
            sign, scalar = stack.pop()
            if scalar.op == "sum" and (scalar is total or self._is_inner(scalar)):
                signs = (sign * own for own in scalar.data)
                stack += reversed(list(zip(signs, scalar.operands, strict=True)))
            elif scalar.op == "constant":
                fixed += sign * scalar.low
            else:
                terms.append((sign, scalar))
        return terms + [(1, self._scalars.constant(fixed))] * bool(fixed or not terms)

    def _term(self, scalar: Scalar, keep: Keep, *, negated: bool = False) -> Instruction:
        source = scalar
        wiring: Chain = ()
        while source.op in WIRING and self._is_inner(source):
            source, wiring = source.operands[0], ((source.op, source.data), *wiring)
        if source.op == "warm":
            return Instruction(None, source.operands[0], wiring, keep, negated, gate=source.data[0])
        if not self._is_inner(source):
            return self._plain(source, wiring, keep, negated=negated)
        if source.op == "multiply":
            return Instruction(source.operands[0], source.operands[1], wiring, keep, negated)
        # It has a job of its own, which may as well do all but widen it.
        if scalar.op == "shift" and scalar.data[0] > 0 and wiring:
            return self._plain(scalar.operands[0], wiring[-1:], keep, negated=negated)
        return self._plain(scalar, (), keep, negated=negated)

    def _plain(self, source: Scalar, wiring: Chain, keep: Keep, *, negated: bool) -> Instruction:
        if source.op == "sample":
            return Instruction(source, self._scalars.constant(1), wiring, keep, negated)
        return Instruction(None, source, wiring, keep, negated)
