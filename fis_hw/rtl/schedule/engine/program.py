"""The engine's program: its words, the clock of each, and the address of each vector."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise

import numpy as np

from fis_hw.devices.catalogue import FpgaFamily
from fis_hw.rtl.schedule.engine.assignments import Assignments
from fis_hw.rtl.schedule.engine.loops import DIVIDING, Instruction, Keep, Loop
from fis_hw.rtl.schedule.engine.multiplier import Multiplier
from fis_hw.rtl.schedule.engine.vectors import Vector, span_of
from fis_hw.support.arrays import Ints

# From the first output to the end of the period, beside one for each beat.
_LEAVING = 3


def _once() -> Ints:
    return np.zeros(1, np.int64)


@dataclass(eq=False)
class Word:
    """An instruction in its place. Each time it runs has one of the `times`, the `outer` loop's
    turn, and the element of its operands.

    Its address is `base` plus the `index`: "none", "outer", "inner", or the next of the "list".
    """

    does: Instruction = field(default_factory=Instruction)
    loop: Loop | None = None
    times: Ints = field(default_factory=_once)
    outer: Ints = field(default_factory=_once)
    elements: Ints = field(default_factory=_once)
    flags: set[str] = field(default_factory=set)
    base: int | None = None
    index: str = "none"
    # Its highest address.
    reach: int = 0

    def stepping(self, rows: Ints) -> tuple[int, str] | None:
        """The first row and the index, if one of the counters leads through these rows."""
        for index, counter in (("none", 0), ("outer", self.outer), ("inner", self.elements)):
            if not np.ptp(firsts := rows - counter):
                return int(firsts[0]), index
        return None


class Program:
    """The `words`, of which the first does nothing. `listed` holds the addresses and counts that
    follow no counter, in the order of their use.

    A word's flags are "starts" and "ends" of a loop, "ends_inner", "steps" along the inner axis,
    "pauses" until all results are stored, and "again", which goes back to the word `repeated[0]`
    and the list's row `repeated[1]`.
    """

    def __init__(
        self,
        work: Assignments,
        blocks: list[list[Loop]],
        family: FpgaFamily,
        most_dsps: int,
        *,
        has_bypass: bool,
    ) -> None:
        self.work, self._blocks = work, blocks
        self.loops = [loop for block in self._blocks for loop in block]
        every = [each for loop in self.loops for each in loop.instructions]
        # A loop's first word sends the row for its results their way, so that nothing delays it.
        rows = work.algebra.constant([0, sum(loop.target.size for loop in self.loops)])
        self._pointer = Instruction(b=rows, keep=Keep.NOTHING, offers="row")
        terms = [each for each in (self._pointer, *every) if each.b]
        sized = partial(Multiplier.of, terms, family, most_dsps, has_bypass=has_bypass)
        sized().share_shifts(terms, work.algebra)
        self.multiplier = sized()
        self.product_at = self.multiplier.product_at
        self.compares = any(loop.compares for loop in self.loops)
        self.writes_at = self.product_at + 3 + self.compares
        self._place_all(set())
        self._allocate()
        # Without its first word, a loop stores its one result after the last.
        self._place_all(
            {
                loop
                for loops in self._blocks
                for before, loop in pairwise(loops)
                if self._row(loop) == self._row(before) + before.value.size
                if loop.value.size == 1 and not any(each.counts for each in loop.instructions)
            }
        )
        self._address()
        # A partial sum may leave this range, but two's complement brings it back.
        self.span = span_of([(0, 1), *(word.does.total for word in self.words)])

    def _row(self, loop: Loop) -> int:
        return self.addresses[loop.target] + loop.first

    def _place_all(self, following: set[Loop]) -> None:
        self.words, self._clock, self._skipped, self.passes = [Word()], 1, 0, 1
        self._written: dict[Vector, Ints] = {}
        self._last_read: dict[Vector, Ints] = {}
        self.leaves: dict[Vector, list[int]] = {}
        self._opening = self._place_idle()
        self._opening.index = "list"
        for loops, block in zip(self._blocks, self.work.blocks, strict=True):
            start = self._clock
            if block.passes > 1:
                self.passes, self._opening = block.passes, self._place_idle()
                self._opening.index = "list"
                self._pause()
            for loop in loops:
                self._place(loop, _unrolled(loop, starts=loop not in following))
            if block.passes > 1:
                self._place_idle().flags.add("again")
                self._skipped = (block.passes - 1) * (self._clock - start)
                # What one pass reads of an earlier block's, the next reads too.
                for vector, times in self._last_read.items():
                    times[(times > start) & (self._written[vector] < start)] = self._clock
        self.period = self.leaves[self.work.outputs][-1] + 1 + _LEAVING
        while self._clock + self._skipped < self.period:
            self._pause()
            self._place_idle()

    def _place_idle(self) -> Word:
        self.words.append(Word(times=np.array([self._clock])))
        self._clock += 1
        return self.words[-1]

    def _pause(self) -> None:
        self.words[-1].flags.add("pauses")
        self._clock += self.writes_at

    def _place(self, loop: Loop, words: list[Word]) -> None:
        reads = [(word, x) for word in words if (x := word.does.read) and x.op == "gather"]
        for vector in (*loop.sources, loop.target):
            self._written.setdefault(vector, np.full(vector.size, -1))
        if any(
            (_picked(self._written, read, word) >= self._clock + word.times).any()
            for word, read in reads
        ):
            self._pause()
        for word in words:
            word.times = word.times + self._clock
        self.words += words
        self._clock, last = int(words[-1].times[-1]) + 1, words[-1]
        for word, read in reads:
            rows = np.array(read.data)[word.elements]
            for source in read.operands:
                own = (rows >= 0) & (rows < source.size)
                if source.op != "line":
                    np.maximum.at(self._last_read[source], rows[own], word.times[own])
                rows = rows - source.size
        size = loop.value.size
        times = last.times[np.searchsorted(last.outer, np.arange(size), "right") - 1]
        times += self.writes_at
        self._written[loop.target][loop.first : loop.first + size] = times
        if loop.target.op != "line":
            self._last_read[loop.target] = times - self.writes_at
        if loop.target.op == "output":
            self.leaves[loop.value] = (times + self._skipped).tolist()

    def _allocate(self) -> None:
        """Lines keep their rows. Any other is used again after its last read."""
        self.addresses: dict[Vector, int] = {}
        self.rows, busy = 0, np.zeros(sum(each.size for each in self._written), np.int64)
        for line in (each for each in self._written if each.op == "line"):
            self.addresses[line], self.rows = self.rows, self.rows + line.size
        busy[: self.rows], edges, after = np.iinfo(np.int64).max, {self.rows}, 0
        for loop in self.loops:
            if (vector := loop.target).op != "line":
                # The next row spares a loop's first word, and is free unless the address widens.
                follows = vector.size == 1 and after < 1 << (self.rows - 1).bit_length()
                issued = self._written[vector] - self.writes_at
                row = self.addresses[vector] = next(
                    row
                    for row in [after] * follows + sorted(edges)
                    if (busy[row : row + vector.size] <= issued).all()
                )
                busy[row : row + vector.size] = self._last_read[vector]
                edges |= {row, row + vector.size}
                self.rows = max(edges)
            after = self._row(loop) + loop.value.size

    def _address(self) -> None:
        rows = {each: row + np.arange(each.size) for each, row in self.addresses.items()}
        reads = [word.does.read for word in self.words if word.does.read]
        self.taps = {tap for read in reads if read.op == "sample" for tap in read.data}
        self.columns = sorted({column for column, _ in self.taps})
        self.column_bits = max(len(self.columns) - 1, 0).bit_length()
        # The list is read one entry ahead, so a word that only primes it has an entry too.
        entries = [(word.times, _once()) for word in self.words if word.index == "list"]
        for word in self.words:
            read, counts = word.does.read, word.does.counts
            if "starts" in word.flags and word.loop:
                first = self.work.algebra.constant([self._row(word.loop)])
                word.does = replace(self._pointer, b=first, total=first.span)
            if counts:
                wanted = np.array(counts) - 1
            elif read and read.op == "sample":
                codes = [lag << self.column_bits | self.columns.index(c) for c, lag in read.data]
                wanted = np.array(codes)[word.elements]
            elif read:
                wanted = _picked(rows, read, word)
            else:
                continue
            word.base, word.index = word.stepping(wanted) or (int(wanted.min()), "list")
            word.reach = int(wanted.max())
            if word.index == "list":
                entries.append((word.times, wanted - word.base))
        times, listed = map(np.concatenate, zip(*entries, strict=True))
        self.listed: list[int] = listed[np.argsort(times)][1:].tolist()
        row = int((times < self._opening.times[0]).sum())
        self.repeated = self.words.index(self._opening), row


def _picked(values: Mapping[Vector, Ints], read: Vector, word: Word) -> Ints:
    pool = np.concatenate([values[source] for source in read.operands])
    return pool[np.array(read.data)[word.elements]]


def _unrolled(loop: Loop, *, starts: bool) -> list[Word]:
    """The loop's words, with times from 0."""
    size, place, words = loop.value.size, 0, []
    turns, taken = np.arange(size), np.zeros(size, np.int64)
    while place < len(loop.instructions):
        opening = loop.instructions[place]
        words.append(Word(opening, loop, taken.copy(), turns, turns))
        body, counts = loop.instructions[place + 1 :][: opening.length], np.array(opening.counts)
        place, taken = place + 1 + len(body), taken + 1
        if body:
            outer, inner = np.repeat(turns, counts), np.arange(counts.sum())
            times = taken[outer] + (inner - (np.cumsum(counts) - counts)[outer]) * len(body)
            steps = body[-1].keep not in DIVIDING
            words += [
                Word(each, loop, times + i, outer, inner if steps else outer)
                for i, each in enumerate(body)
            ]
            words[-1].flags |= {"ends_inner", "steps"} if steps else {"ends_inner"}
            taken += counts * len(body)
    for word in words:
        word.times += (np.cumsum(taken) - taken)[word.outer] + starts
    words[-1].flags.add("ends")
    return [Word(loop=loop, flags={"starts"}, base=size - 1, reach=size - 1)] * starts + words
