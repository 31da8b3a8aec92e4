"""The AXI4-Stream ends of a core: the history on the way in, and a FIFO on the way out.

The pipeline between them never stalls. A sample is accepted only when the FIFO has room for its
forecast, so no clock enable has to reach every register.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from fis_hw.fixedpoint.graph.nodes import Warmup
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.rtl.manifest import InputField
from fis_hw.rtl.netlist.expressions import (
    Value,
    any_of,
    choose,
    equal,
    field,
    is_constant,
    join,
    less,
    packed,
    value,
    wrap,
)
from fis_hw.rtl.netlist.netlist import Netlist, Section, Signal
from fis_hw.rtl.schedule.history import SECTION as HISTORY
from fis_hw.rtl.schedule.history import History
from fis_hw.rtl.schedule.sequencer import Sequencer

# From the clock that writes a beat into the FIFO to the edge that can take it, and the accepting
# edge's own clock.
_FIFO_LATENCY = 3

FLOW = Section("flow", "Follows each sample, and admits one when there is room", is_control=True)
_FLAG_BITS = 8


def padded(bits: int) -> int:
    return -(-bits // 8) * 8


def stream_bits(bits: int, dma: int | None) -> int:
    """A DMA engine takes words of 8, 16, 32... bits."""
    return 1 << (bits - 1).bit_length() if dma else bits


def input_fields(ports: Sequence[Port]) -> list[InputField]:
    lsbs = [sum(padded(port.bits) for port in ports[:i]) for i in range(len(ports))]
    return [InputField(**port.model_dump(), lsb=lsb) for port, lsb in zip(ports, lsbs, strict=True)]


@dataclass(frozen=True)
class Intake:
    ready: Signal
    accept: Value
    history: History


def intake(
    netlist: Netlist,
    fields: Sequence[InputField],
    length: int,
    warmups: Sequence[Warmup],
    dma: int | None,
) -> Intake:
    netlist.section = HISTORY
    data = netlist.input("s_axis_tdata", stream_bits(fields[-1].lsb + padded(fields[-1].bits), dma))
    valid, last = netlist.input("s_axis_tvalid", 1), netlist.input("s_axis_tlast", 1)
    ready = netlist.state("ready", 1, "a sample can enter")
    ready.section = FLOW
    netlist.outputs["s_axis_tready"] = ready, 1
    accept = netlist.wire("accept", valid & ready, "a sample enters")
    note = "no sample since the reset" if dma else "the newest sample ended its record"
    ended = netlist.state("record_ended", 1, note, initial=1)
    ended.drive(value(0) if dma else last, enable=accept)
    arriving = [(port, wrap(data >> port.lsb, port.low, port.high)) for port in fields]
    return Intake(ready, accept, History(netlist, arriving, length, accept, ended, warmups))


@dataclass(frozen=True)
class Beat:
    """What enters the FIFO on `beats` clocks in a row, from the sample's time `start`.

    With `dma`, every so many forecasts end a packet, and `last` isn't used.
    """

    start: int
    beats: int
    codes: Sequence[Value]
    port: Port
    filling: Value
    clipped: Value
    last: Value
    dma: int | None

    @property
    def code_bits(self) -> int:
        return len(self.codes) * padded(self.port.bits)

    @property
    def latency(self) -> int:
        return self.start + _FIFO_LATENCY


def outlet(sequencers: Sequence[Sequencer], entry: Intake, beat: Beat, *, pause: Value) -> Value:
    """Finish the handshake, and start the sequencers, of which the first times whole samples.

    `pause` stops new samples. Returns whether any is in the pipeline or may enter it.
    """
    sequencer = sequencers[0]
    netlist, period = sequencer.netlist, sequencer.period
    netlist.section = FLOW
    # A state may be written after its sample's outputs have left.
    periods = 1 + max([(beat.start + beat.beats - 1) // period, *sequencer.occupancy])
    flying = netlist.state("in_flight", (1 << periods) - 1, "bit i: a sample entered i periods ago")
    flying.drive(wrap(join(flying, entry.accept, 1), 0, flying.high), enable=sequencer.at_end)
    for periods_ago, flag in sequencer.occupancy.items():
        flag.drive(field(flying, periods_ago, 1))
    busy = ~equal(flying, 0)
    ends_next: Value = value(1)
    if period > 1:
        # An empty core rests at the period's end, so that a sample needn't wait.
        is_done = equal(field(flying, 0, periods - 1), 0) if periods > 1 else value(1)
        rests = netlist.wire(
            "rests", sequencer.at_end & ~entry.accept & is_done, "the core is empty"
        )
        for each in sequencers:
            each.run(unless=rests)
        ends_next = rests | equal(sequencer.phase, period - 2)

    push = netlist.state("push", 1, "a beat enters the FIFO")
    periods_before, phase_before = divmod(beat.start - 1, period)
    begins = field(flying, periods_before, 1) & equal(sequencer.phase, phase_before)
    final = sequencer.values(
        "final_beat",
        {beat.start + i: int(i == beat.beats - 1) for i in range(beat.beats)},
        "the last of a forecast",
    )
    push.drive(begins | (push & ~final))

    # `ready` is a register, so at one clock a sample it lets one more in after it is told to stop.
    overshoot = 1 + (period == 1)
    forecasts = -(-(beat.latency + beat.beats) // period) + overshoot - 1
    depth = 1 << (max(forecasts, overshoot) * beat.beats - 1).bit_length()
    owed = netlist.state("owed", depth, "beats promised to the FIFO or waiting in it")
    has_room = less(owed, depth - overshoot * beat.beats + 1)
    entry.ready.drive(has_room & ends_next & ~pause)
    last = _ends_packet(netlist, beat.dma, push & final) if beat.dma else beat.last
    pop = _fifo(netlist, beat, push, last & final, depth)
    netlist.section = FLOW
    by_case = choose(pop, -1, 0)
    by_case = choose(entry.accept & pop, beat.beats - 1, choose(entry.accept, beat.beats, by_case))
    change = netlist.wire("owed_change", by_case, "a forecast's beats in, one beat out")
    owed.drive(wrap(owed + change, 0, depth))
    return any_of([busy, entry.ready])


def _ends_packet(netlist: Netlist, forecasts: int, forecast_ends: Value) -> Value:
    if forecasts == 1:
        return value(1)
    count = netlist.state("packet_count", forecasts - 1, "earlier forecasts of this packet")
    last = netlist.state("packet_ends", 1, f"this forecast is the last of {forecasts}")
    count.drive(choose(last, 0, wrap(count + 1, 0, count.high)), enable=forecast_ends)
    return last.drive(equal(count, forecasts - 2), enable=forecast_ends)


def _fifo(netlist: Netlist, beat: Beat, push: Value, last: Value, depth: int) -> Value:
    """Drive the output stream. Returns the flag of a beat that leaves the FIFO's memory."""
    netlist.section = Section("fifo", "Holds forecasts while the receiver stalls")
    port = beat.port
    # Bits that never change aren't stored.
    parts = [*beat.codes, beat.filling, beat.clipped, last]
    sizes = [0 if is_constant(part) else part.bits for part in parts]
    lsbs = list(accumulate(sizes, initial=0))
    word = packed([(part, size) for part, size in zip(parts, sizes, strict=True) if size])
    head = netlist.state("fifo_head", 2 * depth - 1, "beats written")
    tail = netlist.state("fifo_tail", 2 * depth - 1, "beats read")
    valid = netlist.state("output_valid", 1, "a beat is on offer")
    moves = netlist.wire(
        "output_moves",
        ~valid | netlist.input("m_axis_tready", 1),
        "the output is free for the next beat",
    )
    pop = netlist.wire("pop", moves & ~equal(head, tail), "a beat leaves the FIFO")
    head.drive(wrap(head + 1, 0, head.high), enable=push)
    tail.drive(wrap(tail + 1, 0, tail.high), enable=pop)
    valid.drive(~equal(head, tail), enable=moves)
    names = ["code"] * len(beat.codes) + ["filling", "clipped", "last"]
    note = "from bit 0: " + ", ".join(name for name, size in zip(names, sizes, strict=True) if size)
    if depth > 1:
        memory = netlist.ram("fifo", depth, (wrap(head, 0, depth - 1), word, push), note)
        output = netlist.read("output_beat", memory, wrap(tail, 0, depth - 1), enable=pop)
    else:
        waiting = netlist.state("waiting_beat", word.high, note, resets=False).drive(
            word, enable=push
        )
        output = netlist.state("output_beat", word.high, note, resets=False).drive(
            waiting, enable=pop
        )
    *codes, filling, clipped, ends = (
        part if is_constant(part) else wrap(output >> lsb, part.low, part.high)
        for part, lsb in zip(parts, lsbs, strict=False)
    )
    flags, fields = join(clipped, filling, 1), [(code, padded(port.bits)) for code in codes]
    fields += [(flags, _FLAG_BITS)] * bool(beat.dma)
    netlist.outputs |= {
        "m_axis_tdata": (packed(fields), stream_bits(sum(bits for _, bits in fields), beat.dma)),
        "m_axis_tvalid": (valid, 1),
        "m_axis_tlast": (ends, 1),
        "m_axis_tuser": (flags, 2),
    }
    return pop
