"""Decides what goes into block RAM: memories, long delay lines, and tables two to a block."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, lru_cache, partial, reduce
from itertools import accumulate
from typing import Any

from fis_hw.devices.catalogue import Device, FpgaFamily
from fis_hw.devices.cost import AMPLE_SHARE, LUT_ENTRIES, block_luts, ram_luts, rom_bit_luts
from fis_hw.rtl.netlist.expressions import Value, field, join, value, wrap
from fis_hw.rtl.netlist.labels import with_commas
from fis_hw.rtl.netlist.netlist import Memory, Netlist, Signal, signals_in

_POINTER_LUTS = 20
_SHORTEST_RING = 4
# Past this share of the device's blocks, a block must save this many times its usual worth.
_USUAL_SHARE, _SCARCITY = 0.9, 5


def place_memories(netlist: Netlist, device: Device, logic: Callable[[], float]) -> None:
    """`logic` estimates the netlist's LUTs, as its memories then lie."""
    family = device.family
    netlist.prune()
    readers = Counter(signal.memory for signal in netlist.signals)
    for memory in netlist.memories:
        memory.readers = readers[memory]
    _pair_tables(netlist, family)
    for memory in netlist.memories:
        # So that `logic` counts none of them.
        memory.in_block = True
    kept, blocks = _bits_in_blocks(netlist.memories, device, cache(logic))
    for memory, bits in kept.items():
        memory.in_block = bits > 0
        if 0 < bits < memory.bits:
            _split(netlist, memory, bits)
    netlist.prune()
    for memory in netlist.memories if family.fills_blocks else ():
        if memory.in_block and any(memory.contents):
            _fill_blocks(netlist, memory, family)
    netlist.prune()
    _fold_lines(netlist, family, int(_USUAL_SHARE * device.block_rams) - blocks)
    netlist.prune()


def block_count(memory: Memory, family: FpgaFamily) -> int:
    return family.blocks(len(memory.contents), max(1, sum(_is_stored(memory))), memory.readers)


def _is_stored(memory: Memory) -> list[bool]:
    """For each bit. Synthesis drops those of a table that are the same in every entry."""
    varied = reduce(int.__or__, (int(entry ^ memory.contents[0]) for entry in memory.contents))
    return [bool(memory.write or varied >> bit & 1) for bit in range(memory.bits)]


def logic_luts(memory: Memory, family: FpgaFamily, lowest: int = 0) -> float:
    """What a memory's bits from the `lowest` up take outside block RAM."""
    if memory.write:
        return ram_luts(len(memory.contents), memory.bits - lowest, family)
    return memory.readers * sum(_bit_luts(memory.contents, memory.bits, family)[lowest:])


@lru_cache(maxsize=256)
def _bit_luts(contents: tuple[int, ...], bits: int, family: FpgaFamily) -> list[float]:
    digits, luts = "".join(f"{entry % (1 << bits):0{bits}b}" for entry in contents), []
    for column in (digits[bit::bits] for bit in reversed(range(bits))):
        runs = {column[i : i + LUT_ENTRIES] for i in range(0, len(column), LUT_ENTRIES)}
        luts.append(rom_bit_luts(len(runs), sum("0" in x and "1" in x for x in runs), family))
    return luts


def _retreats(memory: Memory, family: FpgaFamily) -> Iterator[tuple[float, int, int]]:
    """Ways to leave fewer of the low bits in blocks, in turn: the LUTs for each block that it
    frees, those blocks, and the bits that stay. Each way costs more for a block than the last.
    """
    stored, steps = list(accumulate(_is_stored(memory), initial=0)), {}
    for bits in range(memory.bits + 1):
        steps[family.blocks(len(memory.contents), stored[bits], memory.readers)] = bits
    steps[0], now = 0, max(steps)
    luts = {blocks: logic_luts(memory, family, bits) for blocks, bits in steps.items()}
    while now:
        price, then = min(((luts[n] - luts[now]) / (now - n), n) for n in steps if n < now)
        yield price, now - then, steps[then]
        now = then


def least_luts(memory: Memory, family: FpgaFamily) -> float:
    """What a memory with one reader is worth, wherever it is smallest."""
    ways = _retreats(replace(memory, readers=1), family)
    return sum(min(price, family.luts_worth_a_block) * blocks for price, blocks, _ in ways)


def _bits_in_blocks(
    memories: list[Memory], device: Device, logic: Callable[[], float]
) -> tuple[dict[Memory, int], int]:
    """The low bits of each memory that stay in block RAM, and the blocks that they take.

    The blocks that save least are given up first, for as long as they are worth more than that.
    """
    family, worth = device.family, device.family.luts_worth_a_block
    ways = [(*way, memory) for memory in memories for way in _retreats(memory, family)]
    kept = {memory: memory.bits * any(_is_stored(memory)) for memory in memories}
    blocks, added = sum(freed for _, freed, _, _ in ways), 0.0
    for price, freed, bits, memory in sorted(ways, key=lambda way: way[0]):
        share, then = blocks / device.block_rams, (blocks - freed) / device.block_rams
        is_scarce = share > AMPLE_SHARE and price <= device.luts / device.block_rams
        if not (
            price <= worth * (_SCARCITY if share > _USUAL_SHARE else 1)
            or (is_scarce and then > (logic() + added + price * freed) / device.luts)
        ):
            break
        kept[memory], blocks, added = bits, blocks - freed, added + price * freed
    return kept, blocks


def _split(netlist: Netlist, memory: Memory, bits: int) -> None:
    """The upper bits, which would hardly use a block of their own, become a memory in logic."""

    def part(name: str, low: int, high: int, of: Callable[[Any], Any]) -> Memory:
        contents, note = tuple(map(of, memory.contents)), with_commas(memory.note, f"{name} bits")
        write = memory.write and (memory.write[0], of(memory.write[1]), memory.write[2])
        own = Memory(f"{memory.name}_{name}", contents, low, high, memory.section, note, write)
        own.meaning = memory.describe if memory.meaning or not write else None
        return own

    def low_bits(a: int | Value) -> int | Value:
        return field(a, 0, bits) if isinstance(a, Value) else a % (1 << bits)

    lower = part("lower", 0, (1 << bits) - 1, low_bits)
    upper = part("upper", memory.low >> bits, memory.high >> bits, lambda a: a >> bits)
    lower.in_block = True
    for signal in [signal for signal in netlist.signals if signal.memory is memory]:
        assert signal.driver
        netlist.section = signal.section
        top, rest = (
            netlist.read(f"{signal.name}_{name}", own, signal.driver, enable=signal.enable)
            for name, own in (("upper", upper), ("lower", lower))
        )
        signal.memory, signal.clocked, signal.enable = None, False, None
        signal.drive(wrap(join(top, rest, bits), signal.low, signal.high))


def _pair_tables(netlist: Netlist, family: FpgaFamily) -> None:
    """Two tables share the blocks of one memory, each on its own port."""
    alone = [
        (signal, signal.memory)
        for signal in netlist.signals
        if signal.memory and not signal.memory.write and signal.memory.readers == 1
        if signal.memory.bits <= family.two_port_bits
        and logic_luts(signal.memory, family) > family.luts_worth_a_block / 2
    ]
    alone.sort(key=lambda read: (-len(read[1].contents), -read[1].bits))
    while len(alone) > 1:
        (reader, first), (other, second) = alone.pop(0), alone[0]
        lsbs, bits = (len(first.contents) - 1).bit_length(), max(first.bits, second.bits)
        entries = [*first.contents, *[0] * ((1 << lsbs) - len(first.contents)), *second.contents]
        entries += [0] * ((2 << lsbs) - len(entries))
        name, note = f"{first.name}_pair", f"two tables, the second from row {1 << lsbs}"
        contents = tuple(entry % (1 << bits) for entry in entries)
        both = Memory(name, contents, 0, (1 << bits) - 1, first.section, note)
        both.meaning = partial(_paired_meaning, (first, second), lsbs)
        apart = sum(
            min(logic_luts(each, family), block_count(each, family) * family.luts_worth_a_block)
            for each in (first, second)
        )
        if block_luts(len(contents), bits, family, 2) < apart:
            del alone[0]
            for half, signal in enumerate((reader, other)):
                assert signal.driver
                _read_instead(netlist, signal, both, join(value(half), signal.driver, lsbs))


def _paired_meaning(tables: tuple[Memory, Memory], lsbs: int, row: int) -> str:
    table, own = tables[row >> lsbs], row % (1 << lsbs)
    return table.describe(own) if own < len(table.contents) else ""


def _read_instead(netlist: Netlist, signal: Signal, memory: Memory, address: Value) -> None:
    """The signal becomes the low bits of another memory's word."""
    netlist.section = signal.section
    word = netlist.read(f"{signal.name}_word", memory, address, enable=signal.enable)
    word.note = f"the value is the low {signal.bits} bits"
    signal.memory, signal.clocked = None, False
    signal.drive(wrap(word, signal.low, signal.high))


def _fill_blocks(netlist: Netlist, memory: Memory, family: FpgaFamily) -> None:
    """Widen a memory to the edge of its blocks, with bits that synthesis can't remove."""
    contents, bits, stored = list(memory.contents), memory.bits, sum(_is_stored(memory))
    rows, width = min(
        family.block_shapes,
        key=lambda shape: -(-len(contents) // shape[0]) * -(-stored // shape[1]),
    )
    if len(contents) > family.block_shapes[0][0]:
        contents += contents[-1:] * (-len(contents) % rows)
    spare = (1 << -stored % width) - 1
    words = tuple(
        entry % (1 << bits) | (spare * (row % 2)) << bits for row, entry in enumerate(contents)
    )
    note = with_commas(memory.note, f"in the low {bits} bits; the rest fills the block RAM")
    filled = replace(
        memory, contents=words, low=0, high=(spare + 1 << bits) - 1, readers=0, note=note, point=0
    )
    filled.meaning = lambda row: memory.describe(row) if row < len(memory.contents) else ""
    if memory.write:
        filled.write = memory.write[0], field(memory.write[1], 0, bits), memory.write[2]
    for signal in [signal for signal in netlist.signals if signal.memory is memory]:
        assert signal.driver
        _read_instead(netlist, signal, filled, signal.driver)


def _fold_lines(netlist: Netlist, family: FpgaFamily, spare: int) -> None:
    """A stretch of a delay line that nothing taps becomes a ring, the longest first."""
    reads = [read for signal in netlist.signals for read in signal.reads()]
    reads += [driver for driver, _ in netlist.outputs.values()]
    uses = Counter(signal for read in reads for signal in signals_in(read))
    stretches: dict[Signal, list[Signal]] = {}
    for signal in netlist.signals:
        if signal.line:
            before, stretch = signal.driver, []
            if signal.line[1] > 1 and isinstance(before, Signal) and uses[before] == 1:
                stretch = stretches.pop(before)
            stretches[signal] = [*stretch, signal]
    for stretch in sorted(stretches.values(), key=lambda each: -len(each) * each[0].bits):
        length, bits = len(stretch) - 1, stretch[0].bits
        blocks = family.blocks(1 << length.bit_length(), bits)
        cost = blocks * family.luts_worth_a_block + _POINTER_LUTS
        if (
            length >= _SHORTEST_RING
            and blocks <= spare
            and length * bits * family.luts_worth_a_bit > cost
        ):
            spare -= blocks
            _ring(netlist, stretch)


def _ring(netlist: Netlist, stretch: list[Signal]) -> None:
    """The last register stays, since a block RAM's output is slow. The line goes on from it."""
    first, last, length = stretch[0], stretch[-1], len(stretch) - 1
    assert first.driver and last.line
    netlist.section, name, depth = first.section, first.name, 1 << length.bit_length()
    head = netlist.state(f"{name}_head", depth - 1, "the next entry to write")
    head.drive(wrap(head + 1, 0, depth - 1), enable=first.enable)
    write = head, first.driver, first.enable or value(1)
    ring = netlist.ram(
        f"{name}_ring", depth, write, f"{length} stages of a delay line", first.point
    )
    ring.in_block = True
    tail = wrap(head + (depth - length + 1), 0, depth - 1)
    last.driver = wrap(
        netlist.read(f"{name}_read", ring, tail, enable=first.enable), last.low, last.high
    )
    line, position = last.line
    for signal in netlist.signals:
        if signal.line and signal.line[0] is line and signal.line[1] >= position:
            signal.line = last, signal.line[1] - position + 1
