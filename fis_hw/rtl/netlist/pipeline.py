"""Arithmetic with one carry chain between registers, and delays that keep operands in step."""

import heapq
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from fis_hw.rtl.devices import FpgaFamily
from fis_hw.rtl.netlist.expressions import (
    Value,
    choose,
    field,
    is_constant,
    join,
    less,
    negative,
    value,
    wrap,
)
from fis_hw.rtl.netlist.netlist import Netlist

Range = tuple[int, int]
Combine = Callable[[Value, Value], Value]

# Larger tables go into block RAM, whose slow output wants a register of its own.
LARGEST_LOGIC_ROM = 64


@dataclass(frozen=True)
class Timed:
    """A value that belongs to a sample `time` clocks after that sample entered."""

    value: Value
    time: int

    def rewired(self, wiring: Callable[[Value], Value]) -> "Timed":
        """Apply a function that needs no logic, such as a shift."""
        return Timed(wiring(self.value), self.time)


@dataclass(frozen=True)
class Pipeline:
    """Builds the registers of one operation, and names them after `name`."""

    netlist: Netlist
    name: str
    family: FpgaFamily

    def at(self, operand: Timed, time: int) -> Value:
        return self.netlist.delayed(operand.value, time - operand.time)

    def stage(
        self,
        function: Callable[..., Value],
        *operands: Timed,
        part: str = "",
        within: Range | None = None,
    ) -> Timed:
        """Register a function of the operands, unless it turns out to be one of them."""
        time = max(operand.time for operand in operands)
        aligned = [self.at(operand, time) for operand in operands]
        result = function(*aligned)
        if result in aligned or is_constant(result):
            return Timed(result, time)
        narrowed = wrap(result, *within) if within else result
        return Timed(self.netlist.register(f"{self.name}_{part}", narrowed), time + 1)

    def tree(self, combine: Combine, operands: Sequence[Timed]) -> Timed:
        """Combine the earliest two until one is left."""
        heap = [(operand.time, i, operand) for i, operand in enumerate(operands)]
        heapq.heapify(heap)
        for number in range(len(heap), 2 * len(heap) - 1):
            a, b = heapq.heappop(heap)[2], heapq.heappop(heap)[2]
            result = self.stage(combine, a, b, part="partial")
            heapq.heappush(heap, (result.time, number, result))
        return heap[0][2]

    def table(self, index: Timed, first: int, entries: Sequence[int], name: str) -> Timed:
        """Only the entries that the index can reach are stored, addressed by its low bits."""
        low, high = max(index.value.low, first), min(index.value.high, first + len(entries) - 1)
        bits = max(1, (high - low).bit_length())
        contents = [entries[low - first]] * (1 << bits)
        for code in range(low, high + 1):
            contents[code % len(contents)] = entries[code - first]
        address = field(index.value, 0, bits)
        entry = self.netlist.rom(f"{self.name}_entry", contents, address, table=name)
        if len(contents) <= LARGEST_LOGIC_ROM:
            return Timed(entry, index.time + 1)
        return Timed(self.netlist.register(self.name, entry), index.time + 2)

    def divide(self, numerator: Timed, divisor: Timed, bits: int) -> Timed:
        """Long division, one stage for each of the quotient's `bits` bits."""
        register = self.netlist.register
        start = max(numerator.time, divisor.time)
        whole, most = self.at(numerator, start), divisor.value.high
        remainder = wrap(whole >> bits, 0, most - 1)
        pending, quotient = field(whole, 0, bits), value(0)
        for done, bit in enumerate(reversed(range(bits))):
            name = f"{self.name}_bit{bit}"
            trial = join(remainder, pending >> bit, 1)
            difference = self.netlist.wire(
                f"{name}_difference", wrap(trial - self.at(divisor, start + done), -most, most - 1)
            )
            short = negative(difference)
            kept = wrap(choose(short, trial, difference), 0, most - 1)
            remainder = register(f"{name}_remainder", kept)
            quotient = register(f"{name}_quotient", join(quotient, ~short, 1))
            pending = register(f"{name}_pending", field(pending, 0, bit))
        return Timed(quotient, start + bits)


def minimum(a: Value, b: Value) -> Value:
    return wrap(choose(less(b, a), b, a), min(a.low, b.low), min(a.high, b.high))


def maximum(a: Value, b: Value) -> Value:
    return wrap(choose(less(a, b), b, a), max(a.low, b.low), max(a.high, b.high))


def saturate(a: Value, low: int, high: int) -> Value:
    below = negative(a) if low == 0 else less(a, low)
    return choose(below, low, choose(less(a, high + 1), a, high))


def bit_length(a: Value, least: int, most: int) -> Value:
    """Found by halving the candidates, which lie between `least` and `most`."""
    if least == most:
        return value(least)
    middle = (least + most) // 2
    return choose(
        less(a, 1 << middle), bit_length(a, least, middle), bit_length(a, middle + 1, most)
    )
