"""A memory as a unit of its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fis_hw.rtl.netlist.expressions import Value, is_constant
from fis_hw.rtl.netlist.netlist import Memory, Signal

_ROWS_OF_A_BLOCK = 256


class ReadPort(NamedTuple):
    address: str
    enable: str | None
    data: str


@dataclass
class Store:
    """A memory's module. `inputs` and `outputs` give each port's shape. `table` names its first
    contents, if any.
    """

    memory: Memory
    inputs: dict[str, Signal]
    outputs: dict[str, Signal]
    reads: list[ReadPort]
    name: str = ""
    table: str = ""

    @property
    def kind(self) -> str:
        return "ram" if self.memory.write else "rom"

    @property
    def address_bits(self) -> int:
        return max(self.inputs[read.address].bits for read in self.reads)

    @property
    def suits_a_case(self) -> bool:
        """Yosys copies a case statement for each reader, and pads it to a power of two."""
        is_padded = _ROWS_OF_A_BLOCK < len(self.memory.contents) < 1 << self.address_bits
        return len(self.reads) == 1 and not (self.memory.in_block and is_padded)

    @property
    def summary(self) -> str:
        size = f"A {self.kind.upper()} of {len(self.memory.contents)} words, read in one clock"
        return f"{size}: {self.memory.note}" if self.memory.note else size

    @property
    def has_contents(self) -> bool:
        """Whether the core relies on what it holds at power-up."""
        return bool(self.memory.meaning) or not self.memory.write

    @property
    def shape(self) -> object:
        """Stores of one shape can be one entity."""
        ports = self.inputs | self.outputs
        sizes = [(name, each.bits, each.signed, each.point) for name, each in ports.items()]
        return self.memory.contents, self.memory.in_block, self.has_contents, *sizes


def store_of(memory: Memory, readers: Sequence[Signal]) -> tuple[Store, list[Signal]]:
    """Also gives new wires, since a port takes a signal of its own type, and no expression."""
    store, wires = Store(memory, {}, {}, []), []

    def connect(port: str, source: Value, bits: int, signed: bool = False, point: int = 0) -> str:
        fits = (source.bits, source.signed) == (bits, signed) and not is_constant(source)
        if not (isinstance(source, Signal) and source.driver and fits):
            low = -(1 << bits - 1) if signed else 0
            note = memory.note if port == "write_data" else ""
            name, section = f"{memory.name}_{port}", readers[0].section
            wires.append(
                Signal(name, low, low + (1 << bits) - 1, section, note, clocked=False, point=point)
            )
            source = wires[-1].drive(source)
        store.inputs[port] = source
        return port

    if memory.write:
        address, data, enable = memory.write
        if not is_constant(enable, 1):
            connect("write_enable", enable, 1)
        connect("write_address", address, address.bits)
        connect("write_data", data, memory.bits, memory.low < 0, memory.point)
    for number, reader in enumerate(readers, 1):
        assert reader.driver
        side, suffix = "read_" * bool(memory.write), f"_{number}" * (len(readers) > 1)
        gate = connect(f"{side}enable{suffix}", reader.enable, 1) if reader.enable else None
        row = connect(f"{side}address{suffix}", reader.driver, reader.driver.bits)
        store.reads.append(ReadPort(row, gate, f"{side}data{suffix}"))
        store.outputs[store.reads[-1].data] = reader
    return store, wires
