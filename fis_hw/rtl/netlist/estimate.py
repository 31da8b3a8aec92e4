"""An instant estimate of a netlist's size on a device, without any tool."""

from collections import defaultdict
from dataclasses import dataclass

from fis_hw.devices.catalogue import Device, FpgaFamily
from fis_hw.devices.cost import AMPLE_SHARE
from fis_hw.rtl.netlist.expressions import Expression, Value, is_constant, low_zeros
from fis_hw.rtl.netlist.memories import block_count, logic_luts
from fis_hw.rtl.netlist.netlist import Memory, Netlist, Signal

# The cells that start and end a carry chain.
CHAIN_ENDS = 3
# Four inputs take two LUTs, not three.
_NESTED_MULTIPLEXER, _GATE = 0.5, 0.35


@dataclass(frozen=True)
class Estimate:
    """An estimated size. On an iCE40, `luts` counts logic cells, which hold the flip-flops too."""

    luts: int
    flip_flops: int
    dsps: int
    block_rams: int

    def fits(self, device: Device, share: float = 1) -> bool:
        """Whether the logic stays within a share of the device, and the blocks within it all."""
        logic = max(self.luts / device.luts, self.flip_flops / device.flip_flops)
        return logic <= share and self.block_rams <= device.block_rams and self.dsps <= device.dsps

    def weight(self, device: Device) -> float:
        """One number to compare sizes by: the LUTs, with each block at its worth in LUTs."""
        family, scarce = device.family, max(0, self.block_rams - AMPLE_SHARE * device.block_rams)
        blocks = self.dsps * family.luts_worth_a_dsp + self.block_rams * family.luts_worth_a_block
        dearer = scarce * max(0, device.luts / device.block_rams - family.luts_worth_a_block)
        return max(self.luts, self.flip_flops * family.luts_worth_a_bit) + blocks + dearer


def estimate(netlist: Netlist, family: FpgaFamily) -> Estimate:
    tally = _Tally(netlist, family)
    return Estimate(round(tally.luts), tally.flip_flops, tally.dsps, tally.block_rams)


class _Tally:
    """Walks back from the outputs, so that bits which nothing reads aren't counted."""

    def __init__(self, netlist: Netlist, family: FpgaFamily) -> None:
        self.luts, self.flip_flops, self.dsps, self.block_rams = 0.0, 0, 0, 0
        self._family = family
        self._used: dict[Signal, int] = defaultdict(int)
        self._pending: list[Signal] = []
        self._counted: set[Expression] | None = None
        for driver, bits in netlist.outputs.values():
            self._read(driver, (1 << bits) - 1)
        while self._pending:
            self._visit(self._pending.pop())
        self._counted = set()
        for signal in netlist.signals:
            before = self.luts
            self._visit(signal)
            if signal.clocked and not signal.memory and not self._is_in_dsp(signal):
                bits = self._used[signal].bit_count()
                self.flip_flops += bits
                if not family.has_lut_ram:
                    self.luts += max(0, bits - (self.luts - before))
        for memory in netlist.memories:
            self._count_memory(memory)

    def _visit(self, signal: Signal) -> None:
        if signal.driver and self._used[signal]:
            self._read(signal.driver, -1 if signal.memory else self._used[signal])
            for other in signal.reads():
                if other is not signal.driver:
                    self._read(other, -1)

    def _read(self, a: Value, mask: int) -> None:
        """Note that the bits in `mask` are used. Those above the width repeat the sign."""
        mask = mask & ((1 << a.bits) - 1) | (a.signed and mask >> a.bits != 0) << (a.bits - 1)
        if isinstance(a, Signal) and mask & ~self._used[a]:
            self._used[a] |= mask
            self._pending.append(a)
        if isinstance(a, Expression) and mask:
            if self._counted is not None and a not in self._counted:
                self._counted.add(a)
                self.luts += self._luts(a, mask)
                self.dsps += a.op == "multiply"
            for operand, used in zip(a.operands, _operand_masks(a, mask), strict=True):
                self._read(operand, used)

    def _luts(self, a: Expression, mask: int) -> float:
        widest = max(operand.bits for operand in a.operands)
        ends = CHAIN_ENDS if self._family.has_lut_ram else 1
        match a.op:
            case "add" | "subtract":
                skipped = [low_zeros(operand) for operand in a.operands]
                chain = mask.bit_length() - (max(skipped) if a.op == "add" else skipped[1])
                # An iCE40's carry chain can't invert its operand.
                inverts = a.op == "subtract" and not self._family.has_lut_ram
                # Nor can a gate before a carry chain share the chain's LUTs.
                gated = sum(_is_gate(operand) * operand.bits for operand in a.operands)
                return max(chain, 0) * (1.5 if inverts else 1) + ends + gated * _GATE
            case "less" if not any(map(is_constant, a.operands)):
                return widest * (1 if self._family.has_lut_ram else 2) + ends
            case "less" | "equal":
                return widest / (3 if any(map(is_constant, a.operands)) else 1.5)
            case "choose":
                return self._multiplexer_luts(a, mask)
            case "shift_down":
                return mask.bit_count() * a.operands[1].bits * 0.8
            case "and" | "or":
                return 0.5
        return 0

    def _multiplexer_luts(self, a: Expression, mask: int) -> float:
        """A bit that only one side has is a gate, which often fits a neighbour's LUT."""
        sides = [_unwrapped(side) for side in a.operands[1:]]
        both = (
            0
            if any(map(is_constant, sides))
            else min(s.bits if not s.signed else a.bits for s in sides)
        )
        whole = 1.0
        for side, other in (sides, sides[::-1]):
            if isinstance(side, Expression) and side.op == "choose":
                whole = _NESTED_MULTIPLEXER
            elif isinstance(side, Expression) and side.op == "add" and not self._family.has_lut_ram:
                # An iCE40 adder's LUT has an input to spare.
                whole *= other not in map(_unwrapped, side.operands)
        return (mask & ((1 << both) - 1)).bit_count() * whole + (mask >> both).bit_count() * _GATE

    def _is_in_dsp(self, register: Signal) -> bool:
        """Yosys packs an iCE40's product register into the block."""
        driver = register.driver and _unwrapped(register.driver)
        return self._family.keeps_products and getattr(driver, "op", "") == "multiply"

    def _count_memory(self, memory: Memory) -> None:
        if memory.in_block:
            self.block_rams += block_count(memory, self._family)
        else:
            self.luts += logic_luts(memory, self._family)
            in_registers = memory.write and not self._family.has_lut_ram
            self.flip_flops += (
                memory.readers + len(memory.contents) * bool(in_registers)
            ) * memory.bits


def _unwrapped(a: Value) -> Value:
    return _unwrapped(a.operands[0]) if isinstance(a, Expression) and a.op == "wrap" else a


def _is_gate(a: Value) -> bool:
    if not isinstance(a, Expression):
        return False
    if a.op in ("wrap", "shift_left"):
        return _is_gate(a.operands[0])
    return a.op == "choose" and any(map(is_constant, a.operands))


def _operand_masks(a: Expression, mask: int) -> list[int]:
    match a.op:
        case "shift_left":
            return [mask >> a.amount]
        case "shift_right":
            return [mask << a.amount]
        case "join":
            return [mask >> a.amount, mask & ((1 << a.amount) - 1)]
        case "wrap" | "complement":
            return [mask]
        case "choose":
            return [1, mask, mask]
        case "add" | "subtract":
            return [(1 << mask.bit_length()) - 1] * 2
    return [-1] * len(a.operands)
