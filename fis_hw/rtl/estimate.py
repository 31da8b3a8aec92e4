"""An instant estimate of a netlist's size on a device, without any tool."""

from dataclasses import dataclass

from fis_hw.rtl.devices import Device, Family
from fis_hw.rtl.expressions import Expression, Value
from fis_hw.rtl.netlist import Memory, Netlist


@dataclass(frozen=True)
class Estimate:
    luts: int
    flip_flops: int
    dsps: int
    block_rams: int

    def fits(self, device: Device, share: float = 1) -> bool:
        """Whether the logic stays within a share of the device, and the blocks within it all."""
        logic = max(self.luts / device.luts, self.flip_flops / device.flip_flops)
        return logic <= share and self.block_rams <= device.block_rams and self.dsps <= device.dsps


def estimate(netlist: Netlist, family: Family) -> Estimate:
    counter = _Counter()
    flip_flops = blocks = 0
    for signal in netlist.signals:
        if signal.driver:
            counter.add(signal.driver, signal.bits)
        flip_flops += signal.bits * (signal.clocked and not signal.memory)
    for memory in netlist.memories:
        blocks += _blocks(memory, family)
    return Estimate(round(counter.luts), flip_flops, counter.dsps, blocks)


def _blocks(memory: Memory, family: Family) -> int:
    if len(memory.contents) <= 64:
        return 0
    return min(-(-len(memory.contents) // d) * -(-memory.bits // w) for d, w in family.block_shapes)


class _Counter:
    def __init__(self) -> None:
        self.luts, self.dsps = 0.0, 0

    def add(self, a: Value, bits: int) -> None:
        if not isinstance(a, Expression):
            return
        bits = min(bits, a.bits)
        self.dsps += a.op == "multiply"
        self.luts += bits * (a.op in ("add", "subtract", "choose"))
        for operand in a.operands:
            self.add(operand, operand.bits)
