"""The engine's control: the program's memory, and the counters of its loops."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import TypeVar

from fis_hw.devices.catalogue import FpgaFamily
from fis_hw.rtl.netlist.expressions import (
    Value,
    choose,
    choose_by_index,
    equal,
    field,
    value,
    wrap,
)
from fis_hw.rtl.netlist.memories import least_luts
from fis_hw.rtl.netlist.netlist import Memory, Section, Signal
from fis_hw.rtl.schedule.engine.program import Program, Word
from fis_hw.rtl.schedule.sequencer import Sequencer

Key = TypeVar("Key", bound=Hashable)

_PROGRAM = Section("program", "The instructions, each as fields of one word", is_control=True)
_LOOPS = Section("loops", "Counts the turns, and finds the next instruction", is_control=True)


@dataclass(frozen=True)
class _Field:
    """It is needed `stage` clocks on. Bit n of `cares` is set if word n gives it a value, and
    `columns` has such a number for each of its bits.
    """

    signal: Signal
    cares: int
    columns: list[int]
    stage: int


class Control:
    """Runs the program from the start of each period. A word stands in its memory's output at stage
    0, and `address` is the sum of its base and its index then.
    """

    def __init__(self, program: Program, sequencer: Sequencer, family: FpgaFamily) -> None:
        self._program, self._netlist, self._family = program, sequencer.netlist, family
        self._fields: list[_Field] = []
        self._restart, self._netlist.section = sequencer.at_end, _LOOPS
        words = program.words
        turns = max(word.outer[-1] for word in words)
        self._outer = self._counter("outer", turns, "the element that the loop makes")
        steps = max((word.elements[-1] for word in words if "steps" in word.flags), default=0)
        self._inner = self._counter("inner", steps, "the element that the inner loop reads")
        self._again = value(0)
        self._fetched = self._add_loops()

    def _counter(self, name: str, most: int, note: str) -> Signal:
        return self._netlist.state(name, (1 << int(most).bit_length()) - 1, note, resets=False)

    def field(self, name: str, of: Callable[[Word], int | None], stage: int, note: str) -> Value:
        """What `of` gives for each word, or anything where that is None."""
        found = ((number, of(word)) for number, word in enumerate(self._program.words))
        values = {number: int(own) for number, own in found if own is not None}
        if len(set(values.values())) <= 1:
            return value(next(iter(values.values()), 0))
        section, self._netlist.section = self._netlist.section, _PROGRAM
        signal = self._counter(name, max(values.values()), note)
        self._netlist.section = section
        columns = [
            sum((x >> bit & 1) << n for n, x in values.items()) for bit in range(signal.bits)
        ]
        self._fields.append(_Field(signal, sum(1 << n for n in values), columns, stage))
        return signal

    def flag(self, name: str, note: str, stage: int = 0) -> Value:
        return self.field(name, lambda word: name in word.flags, stage, note)

    def chosen(
        self,
        name: str,
        of: Callable[[Word], Key | None],
        option: Callable[[Key], Value],
        stage: int,
    ) -> Value:
        """A multiplexer of the options that are used. Narrow ones stand together, to stay narrow."""
        keys = dict.fromkeys(key for word in self._program.words if (key := of(word)) is not None)
        options = {key: option(key) for key in keys}
        distinct = sorted(dict.fromkeys(options.values()), key=lambda each: -each.bits)
        places: dict[object, int] = {key: distinct.index(each) for key, each in options.items()}
        note = f"where {name} comes from"
        select = self.field(f"{name}_select", lambda word: places.get(of(word)), stage, note)
        return choose_by_index(select, distinct or [value(0)])

    def counter(self, index: str) -> Value:
        own = {"outer": self._outer, "inner": self._inner}.get(index)
        return own if own and own.high else value(0)

    def _add_loops(self) -> Value:
        """Returns the number of the word that comes next."""
        program, netlist, words = self._program, self._netlist, self._program.words
        place = self._counter("place", len(words) - 1, "the instruction at work")
        following = netlist.wire("following", wrap(place + 1, 0, place.high), "the one after it")
        starts = self.flag("starts", "a loop starts")
        counts = self.field("counts", lambda w: bool(w.does.counts), 0, "an inner loop starts")
        again = self.flag("again", "a pass of the recursion ends")
        passes = self._counter("pass_number", program.passes - 1, "of the recursion")
        again = netlist.wire("next_pass", again & ~equal(passes, program.passes - 1), "")
        passes.drive(choose(self._restart, 0, _up(passes)), enable=self._restart | again)
        base = self._add_address(again)

        most = max(max(word.does.counts, default=1) for word in words) - 1
        ends_inner = self.flag("ends_inner", "the last instruction of an inner loop")
        left = self._counter("turns_left", most, "of the inner loop, after this one")
        inner_turn = netlist.wire("inner_turn", ends_inner & ~equal(left, 0), "it goes on")
        counted = wrap(choose(counts, self.address, left - 1), 0, left.high)
        left.drive(counted, enable=counts | ends_inner)
        steps = self.flag("steps", "the inner loop moves to the next element")
        self._inner.drive(choose(starts, 0, _up(self._inner)), enable=starts | steps)
        ends = self.flag("ends", "the last instruction of a loop") & ~inner_turn
        self.stores = ends = netlist.wire("element_ends", ends, "a result is on its way")
        last = self._counter("last_element", self._outer.high, "of this loop")
        last.drive(wrap(base, 0, last.high), enable=starts)
        turn = netlist.wire("outer_turn", ends & ~equal(self._outer, last), "the loop goes on")
        self._outer.drive(choose(starts, 0, _up(self._outer)), enable=starts | turn)

        target = choose(again, program.repeated[0], following) if again.high else following
        for name, opens, jumps in (("outer", starts, turn), ("inner", counts, inner_turn)):
            top = self._counter(f"{name}_top", place.high, f"the {name} loop's first instruction")
            target = choose(jumps, top.drive(following, enable=opens), target)
        target = netlist.wire("target", target, "the next instruction")

        wait = self._counter("wait_left", program.writes_at - 1, "clocks of a pause")
        pauses = self.flag("pauses", "wait for the results") & ~inner_turn & ~turn
        is_waiting = netlist.wire("waiting", ~equal(wait, 0), "a pause goes on")
        counted = choose(is_waiting, wait - 1, choose(pauses, program.writes_at - 1, 0))
        wait.drive(choose(self._restart, 0, wrap(counted, 0, wait.high)))
        idle = netlist.wire("idle", pauses | is_waiting, "instruction 0 comes next")
        place.drive(choose(self._restart, 0, target), enable=self._restart | ~idle)
        return netlist.wire("fetched", choose(self._restart | idle, 0, target), "the word to read")

    def _add_address(self, again: Value) -> Value:
        """Returns the base."""
        program, netlist, words = self._program, self._netlist, self._program.words
        mask = (1 << int(max(word.reach for word in words)).bit_length()) - 1
        note = "an address, or the turns of a loop less one"
        base = self.field("base", lambda w: w.base and w.base & mask, 0, note)

        row = self._counter("list_row", len(program.listed) - 1, "the list's next entry")
        takes = self.field("takes", lambda w: w.index == "list", 0, "the list moves on")
        stepping = self.chosen(
            "index",
            lambda w: w.index if (w.does.read or w.does.counts) and w.index != "list" else None,
            self.counter,
            0,
        )
        entries = padded(program.listed or [0])
        table = netlist.table("list", entries, "addresses and counts that follow no counter")
        listed: Value = value(entries[0])
        if table.low != table.high:
            listed = netlist.read("listed", table, row, enable=takes)
            moved = (
                choose(again, program.repeated[1] & row.high, _up(row)) if again.high else _up(row)
            )
            row.drive(choose(self._restart, 0, moved), enable=self._restart | takes | again)
        index = choose(takes, listed, stepping) if program.listed else stepping
        self.address = netlist.wire(
            "address", wrap(base + index, 0, mask), "the base plus an index"
        )
        return base

    def finish(self, meaning: Callable[[int], str]) -> None:
        """Fill the program's memory. Late fields may stand in a second one, which is read late."""
        netlist, self._netlist.section = self._netlist, _PROGRAM
        fields = sorted(self._fields, key=lambda each: each.stage)

        def luts(parts: Sequence[Sequence[_Field]]) -> float:
            total = parts[-1][0].stage * self._fetched.bits
            for part in parts:
                total += sum((each.stage - part[0].stage) * each.signal.bits for each in part)
            return total + sum(least_luts(self._table(part)[0], self._family) for part in parts)

        cuts = [
            [fields[:cut], fields[cut:]]
            for cut in range(1, len(fields))
            if fields[cut].stage > fields[cut - 1].stage
        ]
        for number, part in enumerate(min([[fields], *cuts], key=luts) if fields else ()):
            table, lsbs = self._table(part)
            table.name, table.meaning = "late_" * number + table.name, meaning
            word = netlist.rom(table.name, table, netlist.delayed(self._fetched, part[0].stage))
            for each in part:
                bits = field(word, lsbs[each.signal], each.signal.bits)
                own = (
                    netlist.wire(f"{each.signal.name}_early", bits)
                    if each.stage > part[0].stage
                    else bits
                )
                each.signal.drive(netlist.delayed(own, each.stage - part[0].stage)).clocked = False

    def _table(self, fields: Iterable[_Field]) -> tuple[Memory, dict[Signal, int]]:
        """Also gives each field's lowest bit. Fields that never disagree share their bits."""
        cares: list[int] = []
        columns: list[int] = []
        lsbs = {}
        for each in sorted(fields, key=lambda each: -each.signal.bits):
            cares, columns = (own + [0] * each.signal.bits for own in (cares, columns))
            lsbs[each.signal] = next(
                lsb
                for lsb in count()
                if not any(
                    (own ^ columns[bit]) & cares[bit] & each.cares
                    for bit, own in enumerate(each.columns, lsb)
                )
            )
            for bit, own in enumerate(each.columns, lsbs[each.signal]):
                cares[bit] |= each.cares
                columns[bit] |= own
        used = [(lsb, column) for lsb, column in enumerate(columns) if column]
        words = [sum((x >> n & 1) << lsb for lsb, x in used) for n in range(self._fetched.high + 1)]
        places = (f"{each.name} {lsb + each.bits - 1}:{lsb}" for each, lsb in lsbs.items())
        return self._netlist.table("instruction", words, f"the fields {', '.join(places)}"), lsbs


def padded(entries: Sequence[int]) -> list[int]:
    """As many as an address can reach."""
    return [*entries, *entries[-1:] * ((1 << (len(entries) - 1).bit_length()) - len(entries))]


def _up(counter: Value) -> Value:
    return wrap(counter + 1, 0, counter.high)
