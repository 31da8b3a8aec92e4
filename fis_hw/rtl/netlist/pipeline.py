"""Arithmetic with one carry chain between registers, and delays that keep operands in step."""

import heapq
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Self

from fis_hw.devices.catalogue import FpgaFamily
from fis_hw.rtl.netlist.expressions import (
    Value,
    field,
    is_constant,
    wrap,
)
from fis_hw.rtl.netlist.netlist import Netlist, Unit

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
    """Builds the registers of one operation. They take its `name` and its binary `point`.

    `step` is the name without that of the element or the lane.
    """

    netlist: Netlist
    name: str
    family: FpgaFamily
    point: int = 0
    step: str = ""

    def below(self, shift: int) -> Self:
        """For a part of the result that is yet to be shifted up."""
        return replace(self, point=self.point - shift)

    def unit(self, noun: str, note: str, **operands: Timed) -> AbstractContextManager[None]:
        values = {role: operand.value for role, operand in operands.items()}
        return self.netlist.inside(
            Unit(self.name, f"{self.step.removesuffix('_product')}_{noun}", note, values)
        )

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
        return Timed(
            self.netlist.register(f"{self.name}_{part}", narrowed, "", self.point), time + 1
        )

    def tree(self, combine: Combine, operands: Sequence[Timed]) -> Timed:
        """Combine the earliest two until one is left."""
        heap = [(operand.time, i, operand) for i, operand in enumerate(operands)]
        heapq.heapify(heap)
        for number in range(len(heap), 2 * len(heap) - 1):
            a, b = heapq.heappop(heap)[2], heapq.heappop(heap)[2]
            result = self.stage(combine, a, b, part="partial")
            heapq.heappush(heap, (result.time, number, result))
        return heap[0][2]

    def table(self, index: Timed, first: int, entries: Sequence[int], note: str) -> Timed:
        """Only what the index can reach is stored, addressed by its low bits."""
        low, high = max(index.value.low, first), min(index.value.high, first + len(entries) - 1)
        bits = max(1, (high - low).bit_length())
        contents = [entries[low - first]] * (1 << bits)
        for code in range(low, high + 1):
            contents[code % len(contents)] = entries[code - first]
        table = self.netlist.table(self.step, contents, note, self.point)
        entry = self.netlist.rom(f"{self.name}_read", table, field(index.value, 0, bits))
        if index.value.high - index.value.low < LARGEST_LOGIC_ROM:
            return Timed(entry, index.time + 1)
        return Timed(self.netlist.register(self.name, entry, "", self.point), index.time + 2)
