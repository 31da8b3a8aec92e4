"""The control of a folded core. Every select, enable and constant is a function of one phase."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from fis_hw.rtl.netlist.expressions import Value, choose, equal, field, value, wrap
from fis_hw.rtl.netlist.netlist import Netlist, Signal
from fis_hw.rtl.netlist.pipeline import LARGEST_LOGIC_ROM

# Block RAMs are filled in multiples of this many rows.
_ROWS = 256


class Sequencer:
    """At a sample's time t, `phase` is t modulo `period`, from t = -1, the clock that accepts it.

    No control is available before the time `earliest`.
    """

    def __init__(self, netlist: Netlist, period: int, prefix: str = "") -> None:
        self.netlist, self.period = netlist, period
        self.phase: Value = value(0)
        if period > 1:
            note = "the clock within a period"
            self.phase = netlist.state(f"{prefix}phase", period - 1, note, initial=period - 1)
        self.at_end = netlist.wire(f"{prefix}period_ends", equal(self.phase, period - 1))
        self.earliest = 0 if period <= LARGEST_LOGIC_ROM else 2
        self._counters: list[tuple[int, Signal]] = []
        self._fields: dict[tuple[tuple[int, int], ...], Signal] | None = None

    def run(self, *, unless: Value) -> None:
        if isinstance(self.phase, Signal):
            following = choose(self.at_end, 0, wrap(self.phase + 1, 0, self.period - 1))
            self.phase.drive(following, enable=~unless)

    def values(self, name: str, by_time: Mapping[int, int]) -> Value:
        """A signal with these values at these times, and any value at the others."""
        if len(set(by_time.values())) == 1:
            return value(next(iter(by_time.values())))
        if self._fields is not None:
            key = tuple((time % self.period, entry) for time, entry in by_time.items())
            if key not in self._fields:
                highest = (1 << max(by_time.values()).bit_length()) - 1
                self._fields[key] = self.netlist.state(name, highest, "", resets=False)
            return self._fields[key]
        lead = self.lead(by_time)
        address, addresses = self.address([time - lead for time in by_time])
        contents = [min(by_time.values())] * (address.high + 1)
        for where, entry in zip(addresses, by_time.values(), strict=True):
            contents[where] = entry
        if lead == 1:
            return self.netlist.rom(name, contents, address)
        entry_read = self.netlist.rom(f"{name}_entry", contents, address, table=name)
        return self.netlist.register(name, entry_read)

    @contextmanager
    def one_word(self, name: str) -> Iterator[None]:
        """The `values` asked for meanwhile, none negative, become fields of one memory's word.

        Fields that are never needed at the same time share their bits.
        """
        fields = self._fields = {}
        section = self.netlist.section
        yield
        self._fields, self.netlist.section = None, section
        words, lsbs = [0] * self.period, {}
        busy: list[set[int]] = []
        for key, signal in sorted(fields.items(), key=lambda each: -each[1].bits):
            phases = {phase for phase, _ in key}
            lsb = next(
                lsb
                for lsb in range(len(busy) + 1)
                if all(phases.isdisjoint(taken) for taken in busy[lsb : lsb + signal.bits])
            )
            busy += [set() for _ in range(lsb + signal.bits - len(busy))]
            for taken in busy[lsb : lsb + signal.bits]:
                taken |= phases
            for phase, entry in key:
                words[phase] |= entry << lsb
            lsbs[signal] = lsb
        times = range(self.earliest, self.earliest + self.period)
        word = self.values(name, {time: words[time % self.period] for time in times})
        for signal, lsb in lsbs.items():
            signal.drive(field(word, lsb, signal.bits)).clocked = False

    def pulses(self, name: str, times: Iterable[int]) -> Value:
        """A flag that is high at these times of every period, and low at all others."""
        phases = {time % self.period for time in times}
        if len(phases) == self.period:
            return value(1)
        if len(phases) == 1:
            return self.netlist.register(name, equal(self.phase, (phases.pop() - 1) % self.period))
        whole_period = range(self.earliest, self.earliest + self.period)
        flag = self.values(name, {t: int(t % self.period in phases) for t in whole_period})
        # A memory's output is unknown before the first clock, and this flag may steer a counter.
        if isinstance(flag, Signal) and not flag.memory:
            flag.resets = True
        return flag

    def lead(self, times: Iterable[int]) -> int:
        """How many clocks ahead a memory is read. Block RAM gets an output register."""
        ordered = sorted(times)
        return 1 if ordered[-1] - ordered[0] < LARGEST_LOGIC_ROM else 2

    def address(self, times: list[int]) -> tuple[Value, list[int]]:
        """A short counter that tells these times apart, and its value at each."""
        first, length = min(times), max(times) - min(times) + 1
        rows = 1 << (length - 1).bit_length() if length <= _ROWS else -(-length // _ROWS) * _ROWS
        if self.period <= max(rows, LARGEST_LOGIC_ROM):
            return self.phase, [time % self.period for time in times]
        for start, counter in self._counters:
            offset = (first - start) % self.period
            if counter.high < rows and offset + length <= counter.high + 1 and offset <= first:
                return counter, [time - first + offset for time in times]
        counter = self.netlist.state("step", rows - 1, "counts through a burst", resets=False)
        restart = equal(self.phase, (first - 1) % self.period)
        if rows & (rows - 1):
            restart |= equal(counter, rows - 1)
        counter.drive(choose(restart, 0, wrap(counter + 1, 0, rows - 1)))
        self._counters.append((first, counter))
        return counter, [time - first for time in times]
