"""The engine's control: the program's memory, and the counters of its loops."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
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
    """Runs the program from the start of each period.

    A word leaves the memory at its stage 0. Then `address` is its base plus its index, and `stores`
    is high if it ends an element.
    """

    def __init__(self, program: Program, sequencer: Sequencer, family: FpgaFamily) -> None:
        self._program, self.netlist, self._family = program, sequencer.netlist, family
        self._restart, self.netlist.section = sequencer.at_end, _LOOPS
        self._numbers = {word: number for number, word in enumerate(program.words)}
        self._fields: list[_Field] = []
        turns = max(word.outer[-1] for word in program.words)
        steps = max(word.elements[-1] * ("steps" in word.flags) for word in program.words)
        self._outer = self._register("outer", turns, "the element that the loop makes")
        self._inner = self._register("inner", steps, "the element that the inner loop reads")
        self._fetched = self._add_loops()

    def _register(self, name: str, most: int, note: str) -> Signal:
        return self.netlist.state(name, (1 << int(most).bit_length()) - 1, note, resets=False)

    def field(self, name: str, by_word: Mapping[Word, int], stage: int, note: str) -> Value:
        """A signal with these values at this stage of these words, and any value otherwise."""
        values = {self._numbers[word]: int(own) for word, own in by_word.items()}
        if len(set(values.values())) <= 1:
            return value(next(iter(values.values()), 0))
        signal = self._register(name, max(values.values()), note)
        signal.section = _PROGRAM
        columns = [sum((x >> b & 1) << n for n, x in values.items()) for b in range(signal.bits)]
        self._fields.append(_Field(signal, sum(1 << n for n in values), columns, stage))
        return signal

    def flag(self, name: str, holds: Callable[[Word], object], stage: int, note: str) -> Value:
        return self.field(name, {word: bool(holds(word)) for word in self._numbers}, stage, note)

    def chosen(
        self, name: str, keys: Mapping[Word, Key], option: Callable[[Key], Value], stage: int
    ) -> Value:
        """A multiplexer. Narrow options stand together, so that most of it stays narrow."""
        options = {key: option(key) for key in dict.fromkeys(keys.values())}
        distinct = sorted(dict.fromkeys(options.values()), key=lambda each: -each.bits)
        places = {key: distinct.index(each) for key, each in options.items()}
        picks = {word: places[key] for word, key in keys.items()}
        select = self.field(f"{name}_select", picks, stage, f"where {name} comes from")
        return choose_by_index(select, distinct or [value(0)])

    def counter(self, index: str) -> Value:
        own = {"outer": self._outer, "inner": self._inner}.get(index)
        return own if own and own.high else value(0)

    def _marked(self, flag: str, note: str) -> Value:
        return self.flag(flag, lambda word: flag in word.flags, 0, note)

    def _add_loops(self) -> Value:
        """Returns the number of the word that comes next."""
        program, netlist, restart = self._program, self.netlist, self._restart
        place = self._register("place", len(program.words) - 1, "the instruction at work")
        following = netlist.wire("following", _up(place), "the one after it")
        passes = self._register("pass_number", program.passes - 1, "of the recursion")
        again = self._marked("again", "a pass ends") & ~equal(passes, program.passes - 1)
        again = netlist.wire("next_pass", again, "the recursion goes on")
        passes.drive(choose(restart, 0, _up(passes)), enable=restart | again)
        base = self._add_address(again)

        starts = self._marked("starts", "a loop starts")
        counts = self.flag("counts", lambda word: word.does.counts, 0, "an inner loop starts")
        ends_inner = self._marked("ends_inner", "the last instruction of an inner loop")
        most = max(max(word.does.counts, default=1) for word in program.words) - 1
        left = self._register("turns_left", most, "of the inner loop, after this one")
        counted = wrap(choose(counts, self.address, left - 1), 0, left.high)
        left.drive(counted, enable=counts | ends_inner)
        inner_turn = netlist.wire("inner_turn", ends_inner & ~equal(left, 0), "it goes on")
        steps = self._marked("steps", "the inner loop moves to the next element")
        self._inner.drive(choose(starts, 0, _up(self._inner)), enable=starts | steps)

        last = self._register("last_element", self._outer.high, "of this loop")
        last.drive(wrap(base, 0, last.high), enable=starts)
        ends = self._marked("ends", "the last instruction of a loop") & ~inner_turn
        self.stores = netlist.wire("stores", ends, "an element's result is on its way")
        turn = netlist.wire("outer_turn", self.stores & ~equal(self._outer, last), "it goes on")
        self._outer.drive(choose(starts, 0, _up(self._outer)), enable=starts | turn)

        target = choose(again, program.repeated[0], following)
        for name, opens, jumps in (("outer", starts, turn), ("inner", counts, inner_turn)):
            top = self._register(f"{name}_top", place.high, f"the {name} loop's first instruction")
            target = choose(jumps, top.drive(following, enable=opens), target)
        target = netlist.wire("target", target, "the next instruction")

        wait = self._register("wait_left", program.writes_at - 1, "clocks of a pause")
        pauses = self._marked("pauses", "wait for the results") & ~(inner_turn | turn | again)
        is_waiting = netlist.wire("waiting", ~equal(wait, 0), "a pause goes on")
        counted = choose(is_waiting, wait - 1, choose(pauses, program.writes_at - 1, 0))
        wait.drive(choose(restart, 0, wrap(counted, 0, wait.high)))
        idle = netlist.wire("idle", pauses | is_waiting, "instruction 0 comes next")
        place.drive(choose(restart, 0, target), enable=restart | ~idle)
        return netlist.wire("fetched", choose(restart | idle, 0, target), "the word to read")

    def _add_address(self, again: Value) -> Value:
        """Returns the base."""
        program, netlist, words = self._program, self.netlist, self._program.words
        mask = (1 << max(word.reach for word in words).bit_length()) - 1
        bases = {word: word.base & mask for word in words if word.base is not None}
        base = self.field("base", bases, 0, "an address, or the turns of a loop less one")
        stepping = {x: x.index for x in bases if x.index != "list" and "starts" not in x.flags}
        index = self.chosen("index", stepping, self.counter, 0)
        if program.listed:
            takes = self.flag("takes", lambda x: x.index == "list", 0, "the list has the index")
            row = self._register("list_row", len(program.listed) - 1, "the list's next entry")
            moved = choose(again, program.repeated[1] & row.high, _up(row))
            row.drive(choose(self._restart, 0, moved), enable=self._restart | takes | again)
            note = "addresses and counts that follow no counter"
            table = netlist.table("list", padded(program.listed), note)
            listed = netlist.read("listed", table, row, enable=takes) if table.high else value(0)
            index = choose(takes, listed, index)
        self.address = netlist.wire("address", wrap(base + index, 0, mask), "base plus index")
        return base

    def finish(self, meaning: Callable[[int], str]) -> None:
        """Fill the program's memory. Late fields may stand in a second one, which is read late."""
        netlist, self.netlist.section = self.netlist, _PROGRAM
        fields = sorted(self._fields, key=lambda each: each.stage)

        def luts(parts: list[list[_Field]]) -> float:
            delays = sum((x.stage - part[0].stage) * x.signal.bits for part in parts for x in part)
            delays += parts[-1][0].stage * self._fetched.bits
            return delays + sum(least_luts(self._table(part)[0], self._family) for part in parts)

        cuts = (cut for cut in range(1, len(fields)) if fields[cut].stage > fields[cut - 1].stage)
        options = [[fields], *([fields[:cut], fields[cut:]] for cut in cuts)]
        for number, part in enumerate(min(options, key=luts)):
            table, lsbs = self._table(part)
            table.name, table.meaning = "late_" * number + table.name, meaning
            word = netlist.rom(table.name, table, netlist.delayed(self._fetched, part[0].stage))
            for each in part:
                bits = field(word, lsbs[each.signal], each.signal.bits)
                if clocks := each.stage - part[0].stage:
                    early = netlist.wire(
                        f"{each.signal.name}_early", bits, f"{clocks} clock(s) ahead"
                    )
                    bits = netlist.delayed(early, clocks)
                each.signal.drive(bits).clocked = False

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
        return self.netlist.table("instruction", words, f"the fields {', '.join(places)}"), lsbs


def padded(entries: Sequence[int]) -> tuple[int, ...]:
    """As many as an address can reach."""
    return *entries, *[entries[-1]] * ((1 << (len(entries) - 1).bit_length()) - len(entries))


def _up(counter: Value) -> Value:
    return wrap(counter + 1, 0, counter.high)
