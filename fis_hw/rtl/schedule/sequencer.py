"""The control of a folded core. Every select, enable and constant is a function of one phase."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby, pairwise

from fis_hw.rtl.netlist.expressions import Value, any_of, choose, equal, value, wrap
from fis_hw.rtl.netlist.labels import real, with_commas
from fis_hw.rtl.netlist.netlist import Netlist, Section, Signal
from fis_hw.rtl.netlist.pipeline import LARGEST_LOGIC_ROM

# Block RAMs are filled in multiples of this many rows.
_ROWS = 256
_PHASES_NAMED, _PHASES_SHOWN = 3, 8

SCHEDULE = Section("schedule", "Strobes and selects that several steps share", is_control=True)


class Sequencer:
    """A phase counter, and the controls that follow it. At a sample's time t, `phase` is t modulo
    `period`, from t = -1, the clock that accepts it.

    No control is available before the time `earliest`.
    """

    def __init__(self, netlist: Netlist, period: int, prefix: str = "") -> None:
        self.netlist, self.period, self._prefix = netlist, period, prefix
        self.phase: Value = value(0)
        if period > 1:
            note = "the clock within a period"
            self.phase = netlist.state(f"{prefix}phase", period - 1, note, initial=period - 1)
        self.at_end = netlist.wire(
            f"{prefix}period_ends", equal(self.phase, period - 1), "the last clock of a period"
        )
        self.earliest = 0 if period <= LARGEST_LOGIC_ROM else 2
        # By periods ago: whether a sample entered then. The outlet drives these.
        self.occupancy: dict[int, Signal] = {}
        self._purposes: dict[Signal, list[str]] = {}
        self._counters: list[tuple[int, Signal]] = []

    def run(self, *, unless: Value) -> None:
        if isinstance(self.phase, Signal):
            following = choose(self.at_end, 0, wrap(self.phase + 1, 0, self.period - 1))
            self.phase.drive(following, enable=~unless)

    def values(
        self,
        name: str,
        by_time: Mapping[int, int],
        note: str = "",
        *,
        point: int = 0,
        labels: Mapping[int, str] | None = None,
    ) -> Value:
        """A signal with these values at these times, and any value at the others.

        `labels` says whose value it is at each time.
        """
        if len(set(by_time.values())) == 1:
            return value(next(iter(by_time.values())))
        lead = self.lead(by_time)
        address, addresses = self.address([time - lead for time in by_time])
        contents = [min(by_time.values())] * (address.high + 1)
        times = dict(zip(addresses, by_time, strict=True))
        for row, time in times.items():
            contents[row] = by_time[time]

        def meaning(row: int) -> str:
            label = f"{labels[times[row]]}: " if labels and labels.get(times.get(row, -1)) else ""
            return label + real(contents[row], point) if row in times else "unused"

        table = self.netlist.table(name, contents, note, point)
        table.meaning = meaning
        signal = read = self.netlist.rom(name if lead == 1 else f"{name}_read", table, address)
        if lead > 1:
            signal = self.netlist.register(name, read, note, point)
        is_strobe = signal.is_flag and not point
        highs = [time for time, entry in by_time.items() if entry] if is_strobe else []
        return self._claimed(name, signal, highs, note)

    def _claimed(self, name: str, signal: Value, highs: Iterable[int], note: str = "") -> Value:
        """A signal that serves two purposes, or none by name, is named for its phases."""
        assert isinstance(signal, Signal)
        phases = sorted({time % self.period for time in highs})
        shown = ", ".join(map(str, phases[:_PHASES_SHOWN])) + "..." * (len(phases) > _PHASES_SHOWN)
        when = f"high at {self._prefix}phase {shown}" if phases else ""
        purposes = self._purposes.setdefault(signal, [])
        if not purposes:
            signal.note = with_commas(note, when)
        purposes.append(name)
        if name and set(purposes) == {name}:
            return signal
        if phases:
            signal.name, signal.note = _strobe_name(phases, self._prefix), when
        else:
            common = [w for w in name.split("_") if all(w in p.split("_") for p in purposes)]
            signal.name = "_".join(common) if len(common) > 1 else "_".join([*common, "by_phase"])
        parts = [signal]
        if not signal.memory and isinstance(signal.driver, Signal):
            parts.append(signal.driver)
            signal.driver.name = f"{signal.name}_read"
        if table := parts[-1].memory:
            table.name, table.note = signal.name, with_commas(signal.note, "read ahead of time")
        for part in parts:
            part.section = SCHEDULE
        return signal

    def pulses(self, name: str, times: Iterable[int]) -> Value:
        """A flag that is high at these times of every period, and low at all others."""
        phases = {time % self.period for time in times}
        if len(phases) == self.period:
            return value(1)
        if len(phases) == 1:
            with self.netlist.inside(None):
                before = equal(self.phase, (min(phases) - 1) % self.period)
                return self._claimed(name, self.netlist.register(name, before), phases)
        whole_period = range(self.earliest, self.earliest + self.period)
        with self.netlist.inside(None):
            flag = self.values(name, {t: int(t % self.period in phases) for t in whole_period})
        # A memory's output is unknown before the first clock, and this flag may steer a counter.
        if isinstance(flag, Signal) and not flag.memory:
            flag.resets = True
        return flag

    def occupied(self, periods_ago: int) -> Signal:
        """A flag for states, since the schedule itself runs with or without a sample."""
        if periods_ago not in self.occupancy:
            note = f"a sample entered {periods_ago} period(s) ago"
            flag = self.netlist.state(f"occupied_{periods_ago}", 1, note, resets=False)
            flag.clocked, flag.section = False, SCHEDULE
            self.occupancy[periods_ago] = flag
        return self.occupancy[periods_ago]

    def arrivals(self, name: str, times: Sequence[int]) -> Value:
        """A flag that is high at these times of every sample."""
        parts = [
            self.pulses(f"{name}_due", own) & self.occupied(periods)
            for periods, own in groupby(times, lambda time: time // self.period)
        ]
        return self.netlist.wire(f"{name}_moves", any_of(parts), "a real sample is here")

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
        counter = self.netlist.state(
            f"since_phase_{first % self.period}", rows - 1, "a short address", resets=False
        )
        counter.section = SCHEDULE
        restart = equal(self.phase, (first - 1) % self.period)
        if rows & (rows - 1):
            restart |= equal(counter, rows - 1)
        counter.drive(choose(restart, 0, wrap(counter + 1, 0, rows - 1)))
        self._counters.append((first, counter))
        return counter, [time - first for time in times]


def _strobe_name(phases: list[int], prefix: str) -> str:
    gaps = {later - earlier for earlier, later in pairwise(phases)}
    if len(phases) <= _PHASES_NAMED:
        return f"at_{prefix}phase_{'_'.join(map(str, phases))}"
    which = f"every_{min(gaps)}" if len(gaps) == 1 else f"{len(phases)}_times"
    return f"at_{prefix}phase_{phases[0]}_to_{phases[-1]}_{which}"
