"""Has Amaranth print each module's logic, and arranges that in the design's steps."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from amaranth.back import rtlil
from amaranth.hdl import ClockDomain
from amaranth.hdl import Module as AmaranthModule
from amaranth.hdl import Signal as AmaranthSignal

from fis_hw.rtl.backends.hierarchy.design import Design, key_of
from fis_hw.rtl.backends.hierarchy.modules import Instance, Item, Module, ProcessGroup, remark
from fis_hw.rtl.backends.logic import add_logic, converted, declared
from fis_hw.rtl.backends.verilog.printed import Named, Printed, Variable
from fis_hw.rtl.backends.verilog.yosys import verilog_of
from fis_hw.rtl.netlist.expressions import Constant, Value
from fis_hw.rtl.netlist.labels import real, with_commas
from fis_hw.rtl.netlist.netlist import Memory, Signal, leaves


@dataclass
class Block:
    """Continuous assignments and instances, and the registers of one `always`."""

    before: list[Named | Instance] = field(default_factory=list)
    registers: list[Named] = field(default_factory=list)
    after: list[Named | Instance] = field(default_factory=list)


class Body:
    """A module's Verilog. `declared[i]` and `blocks[i]` belong to the module's step i. `ends`
    drives its outputs.
    """

    def __init__(self, design: Design, module: Module) -> None:
        self._design, self.module = design, module
        self._taps = {
            signal: module.fresh(f"{name}_{position}")
            for signal in module.signals
            for name, position in [module.place(signal)]
            if position
        }
        self.remarks: dict[str, str] = {}

    def name_of(self, signal: Signal) -> str:
        return self._taps.get(signal) or self.module.names[signal]

    def rtlil(self, name: str) -> str:
        """What the instances drive counts as an input."""
        module, logic = self.module, AmaranthModule()
        logic.domains.sync = domain = ClockDomain(reset_less=True)
        domain.clk.name, running = "aclk", AmaranthSignal(name="aresetn")
        own = {self.name_of(s): declared(s, self.name_of(s), resets=False) for s in module.signals}
        given = {
            name: AmaranthSignal(signal.bits, name=name)
            for signal, name in module.names.items()
            if name not in own and signal not in self._taps
        }
        both = own | given
        made = {signal: both[self.name_of(signal)] for signal in [*module.names, *self._taps]}
        add_logic(logic, module.signals, made, running)
        for port, (driver, bits) in module.outputs.items():
            if not _is_whole(driver, bits):
                logic.d.comb += AmaranthSignal(bits, name=port).eq(converted(driver, made))
        return rtlil.convert(
            logic, name, ports=[domain.clk, running, *given.values()], emit_src=False
        )

    def arrange(self, text: str) -> None:
        module, printed = self.module, Printed(text, self.module.fresh)
        self._printed, self._wires = printed, list[Named]()
        self.declared: list[list[Named]] = []
        self.blocks: list[list[Block]] = []
        for step in module.steps:
            self._wires = []
            self.blocks.append([self._block(group) for group in step.groups])
            self.remarks |= {self.name_of(each): self._remark(each) for each in step.signals}
            self.declared.append(self._wires)
        self.last_wires: list[Named] = []
        self._wires = self.last_wires
        self.ends: list[Named | Instance] = []
        for port, (driver, bits) in module.outputs.items():
            if isinstance(driver, Signal) and _is_whole(driver, bits):
                self.ends.append((port, Variable("wire", bits, "", [], self.name_of(driver))))
            else:
                self.ends += self._statements(port)
                self._wires.pop()
        self.ends += [each for wire in printed.roots for each in self._statements(wire)]
        self.others = printed.others

    def _block(self, group: ProcessGroup) -> Block:
        block = Block()
        for place, items in (
            (block.before, group.before),
            (block.before, group.registers),
            (block.after, group.after),
        ):
            for each in self._each(items):
                is_register = isinstance(each, tuple) and each[1].kind == "reg"
                (block.registers if is_register else place).append(each)  # type: ignore[arg-type]
        return block

    def _each(self, items: Sequence[Item]) -> Iterator[Named | Instance]:
        for item in items:
            if isinstance(item, Signal):
                yield from self._statements(self.name_of(item))
            else:
                outputs = item.outputs.values()
                self._wires += [
                    (self.name_of(x), Variable("wire", x.bits, "", [])) for x in outputs
                ]
                yield item

    def _statements(self, name: str) -> list[Named]:
        statements = list(self._printed.statements(name))
        self._wires += statements
        return statements

    def _remark(self, signal: Signal) -> str:
        """Amaranth prints constants as numbers, so the comment names them."""
        is_ours = signal.driver and not (
            signal.memory or (signal.unit and self.module is self._design.top)
        )
        used = leaves(signal.driver) if signal.driver and is_ours else ()
        constants = (each for each in used if isinstance(each, Constant) and each.name)
        named = {self._design.constants[key_of(c)][0]: real(c.low, c.point) for c in constants}
        return with_commas(remark(signal), *(f"{name} is {value}" for name, value in named.items()))


def _is_whole(driver: Value, bits: int) -> bool:
    return isinstance(driver, Signal) and driver.bits == bits


def rows_of(memory: Memory) -> Iterator[tuple[int, str, str]]:
    """Each row's address, its word, and what that means."""
    for row, entry in enumerate(memory.contents):
        yield row, f"{memory.bits}'h{entry % (1 << memory.bits):x}", memory.describe(row)


def verilog_context(design: Design) -> dict[str, Any]:
    bodies = [Body(design, module) for module in (design.top, *design.units)]
    modules = "\n".join(body.rtlil(f"module{number}") for number, body in enumerate(bodies))
    for number, body in re.findall(
        r"^module module(\d+)\(.*?\);\n(.*?)^endmodule", verilog_of(modules), re.M | re.S
    ):
        bodies[int(number)].arrange(body)
    return {"top": bodies[0], "units": bodies[1:], "rows_of": rows_of}
