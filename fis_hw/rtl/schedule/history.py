"""The newest samples of the record: in registers, or in a RAM that gives one a clock."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import accumulate, pairwise

from fis_hw.devices.catalogue import FpgaFamily
from fis_hw.devices.cost import block_luts
from fis_hw.fixedpoint.graph.nodes import Node, Warmup
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.rtl.netlist.expressions import (
    Value,
    choose,
    choose_by_index,
    equal,
    less,
    packed,
    value,
    wrap,
)
from fis_hw.rtl.netlist.netlist import Netlist, Section, Signal
from fis_hw.rtl.schedule.routing import MUX_INPUT_COST, Origin, Route, Source
from fis_hw.rtl.schedule.sequencer import Sequencer

Tap = tuple[int, int]

SECTION = Section("history", "The newest samples of the record")
FIRST_SAMPLE = Warmup(1)
# From a lag to its sample: the address, the RAM, and the register that masks it.
READ_LATENCY = 3
# Unused lags in a row are a plain delay line from this many, which may then become a RAM.
_LONG_GAP = 6
_ADDRESSING_LUTS = 40


class History:
    """The record's samples. All here holds from the clock after `accept` until the next sample.

    `ended` says that the newest sample ended its record. Older records read as code 0. `warm` has
    a flag for each of the graph's warm-ups, which is high once that is over.
    """

    def __init__(
        self,
        netlist: Netlist,
        arriving: Sequence[tuple[Port, Value]],
        length: int,
        accept: Value,
        ended: Value,
        warmups: Sequence[Warmup],
    ) -> None:
        self.netlist, self.arriving, self.accept, self.ended = netlist, arriving, accept, ended
        self.age: Value = value(0)
        if oldest := max([length - 1, *(each.samples for each in warmups if not each.since_reset)]):
            self.age = age = netlist.state("age", oldest, "older samples of this record")
            older = choose(equal(age, oldest), age, wrap(age + 1, 0, oldest))
            age.drive(choose(ended, 0, older), enable=accept)
        short = ~_has_reached(self.age, length - 1)
        self.filling = netlist.wire("filling", short, "the history isn't full yet")
        most = 1 + max((each.samples for each in warmups if each.since_reset), default=0)
        seen = netlist.state("samples_seen", most, f"since the reset, up to {most}")
        seen.drive(wrap(seen + 1, 0, most), enable=accept & ~equal(seen, most))
        self.warm: dict[Warmup, Value] = {}
        for each in dict.fromkeys([*warmups, FIRST_SAMPLE]):
            counter, start = (seen, "the reset") if each.since_reset else (self.age, "its record")
            note = f"{each.samples} or more samples came before this one, from {start} on"
            is_over = _has_reached(counter, each.samples + each.since_reset)
            self.warm[each] = netlist.wire("warm", is_over, note)
        self.newest = cache(self._pointer)

    def registers(self, taps: Iterable[Tap]) -> dict[Tap, Signal]:
        """These taps and some between them, newest first."""
        self.netlist.section, wanted = SECTION, set(taps)
        made: dict[Tap, Signal] = {}
        for column, (port, incoming) in enumerate(self.arriving):
            note = f"value = code * {port.scale:.7g} + {port.offset:.12g}"
            lag = 0
            for goal in sorted(lag for own, lag in wanted if own == column):
                if goal - lag >= _LONG_GAP and lag:
                    line = self.netlist.delayed(
                        made[column, lag - 1], goal - lag, enable=self.accept
                    )
                    lag, incoming = goal, choose(self.ended | less(self.age, goal - 1), 0, line)
                while lag <= goal:
                    name = f"{port.name}_lag{lag}"
                    sample = self.netlist.state(name, port.high, note, low=port.low, resets=False)
                    made[column, lag] = sample.drive(incoming, enable=self.accept)
                    lag, incoming = lag + 1, choose(self.ended, 0, sample)
        return made

    def stored(self, name: str, columns: Sequence[int], depth: int, address: Value) -> list[Value]:
        """These columns' codes at an address of a RAM of their own, a clock later."""
        self.netlist.section, parts = SECTION, [self.arriving[column] for column in columns]
        word = packed([(sample, port.bits) for port, sample in parts])
        note = f"the codes of {', '.join(port.name for port, _ in parts)}"
        write = self.newest(depth)[1], word, self.accept
        ram = self.netlist.ram(f"{name}_history", depth, write, note)
        stored = self.netlist.read(f"{name}_stored", ram, address)
        lsbs = accumulate((port.bits for port, _ in parts), initial=0)
        return [
            wrap(stored >> lsb, p.low, p.high) for (p, _), lsb in zip(parts, lsbs, strict=False)
        ]

    def _pointer(self, depth: int) -> tuple[Value, Value]:
        """Where a RAM holds the newest sample, and where the next goes. Older ones lie above."""
        newest = self.netlist.state("history_newest", depth - 1, "the newest sample's address")
        following = self.netlist.wire(
            "history_next", wrap(newest - 1, 0, depth - 1), "where the next one goes"
        )
        return newest.drive(following, enable=self.accept), following


def _has_reached(counter: Value, count: int) -> Value:
    return equal(counter, count) if count == counter.high else ~less(counter, count)


class StoredTaps:
    """Delivers `taps[step]` at the time `start + step`, from a RAM of its own."""

    def __init__(
        self, history: History, sequencer: Sequencer, name: str, taps: Mapping[int, Tap]
    ) -> None:
        self._history, self._sequencer, self._name, self._taps = history, sequencer, name, taps
        self.earliest = sequencer.earliest + 1 + READ_LATENCY

    def at(self, start: int) -> Value:
        history, sequencer, name, taps = self._history, self._sequencer, self._name, self._taps
        netlist, asked = history.netlist, start - READ_LATENCY
        section, netlist.section = netlist.section, SECTION

        def held(what: str, signal: Value) -> Value:
            origin: Origin = (Source(signal, held=True), 0) if signal.high else 0
            note = "as it was for the sample at work"
            return Route(sequencer, f"{name}_{what}", dict.fromkeys(taps, origin), note).at(asked)

        # Later samples may have arrived by the time of the last read.
        later = (start + max(taps)) // sequencer.period
        depth = 1 << (max(lag for _, lag in taps.values()) + later + 1).bit_length()
        newest, columns = history.newest(depth)[0], sorted({column for column, _ in taps.values()})
        lags = {asked + step: tap[1] for step, tap in taps.items()}
        lag = sequencer.values(f"{name}_lag", lags, "how many samples back to read")
        address = netlist.register(
            f"{name}_address",
            wrap(held("newest", newest) + lag, 0, depth - 1),
            "where that sample is",
        )
        absent = netlist.register(
            f"{name}_absent", less(held("age", history.age), lag), "it is older than the record"
        )
        samples = history.stored(name, columns, depth, address)
        positions = {start - 1 + step: columns.index(tap[0]) for step, tap in taps.items()}
        chosen = choose_by_index(
            sequencer.values(f"{name}_column", positions, "which input"), samples
        )
        masked = choose(netlist.delayed(absent, 1), 0, chosen)
        sample = netlist.register(name, masked, "an input code, for one lag after another")
        netlist.section = section
        return sample


def suits_ram(readers: Sequence[set[Tap]], bits: int, family: FpgaFamily) -> bool:
    """Whether a RAM for each reader is smaller than registers for all, and their multiplexers."""
    in_registers, in_rams = 0.0, 0.0
    for taps in readers:
        width = bits * len({column for column, _ in taps})
        in_rams += (
            block_luts(max(lag for _, lag in taps) + 3, width, family) + _ADDRESSING_LUTS + width
        )
        in_registers += MUX_INPUT_COST * bits * (len(taps) - 1)
    for (column, lag), (own, older) in pairwise([(0, -1), *sorted(set().union(*readers))]):
        registers = (older - lag if column == own else older + 1) * bits * family.luts_worth_a_bit
        in_registers += min(registers, family.luts_worth_a_block + _ADDRESSING_LUTS)
    return in_rams < in_registers


def taps_of(history: Node) -> list[Tap]:
    return list(zip(history.data[::2], history.data[1::2], strict=True))
