"""Spells a design's types and statements, for the VHDL templates."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from fis_hw.rtl.backends.hierarchy.design import Design, key_of
from fis_hw.rtl.backends.hierarchy.modules import Module, ProcessGroup
from fis_hw.rtl.backends.vhdl.expressions import Printer, bit_string, literal, vector_type
from fis_hw.rtl.netlist.expressions import Constant, Value
from fis_hw.rtl.netlist.netlist import Memory, Signal

# A statement, and how many conditions it stands under.
Line = tuple[int, str]

_ROW_LENGTH = 92


@dataclass(frozen=True)
class Declaration:
    """A delay line has a `length`, and a type of its own."""

    signal: Signal
    name: str
    length: int
    array_type: str


class Architecture:
    def __init__(self, design: Design, module: Module) -> None:
        self._design, self.module = design, module
        self._print = Printer(
            self.name_of, {*module.inputs.values()} if module is design.top else ()
        )

    def name_of(self, a: Value) -> str:
        if isinstance(a, Signal):
            name, position = self.module.place(a)
            return f"{name}({position})" if position else name
        return self._design.constants[key_of(a)][0] if isinstance(a, Constant) and a.name else ""

    def declarations(self, signals: list[Signal]) -> Iterator[Declaration]:
        for signal in signals:
            name, position = self.module.place(signal)
            if position is None:
                yield Declaration(signal, name, 0, "")
            elif position == 1:
                yield Declaration(
                    signal, name, self.module.lengths[signal], self.module.fresh(f"{name}_t")
                )

    def wire(self, signal: Signal) -> str:
        assert signal.driver
        cases = self._print.cases(signal.driver, signal)
        source = " else ".join(f"{own} when {test}" if test else own for test, own in cases)
        return f"{self.name_of(signal)} <= {source};"

    def outputs(self) -> Iterator[str]:
        for name, (driver, bits) in self.module.outputs.items():
            if self.module is not self._design.top:
                source = self.name_of(driver)
            elif bits == 1:
                source = self._print.logic(driver)
            else:
                source = f"std_logic_vector({self._print.number(driver, bits, False)})"
            yield f"{name} <= {source};"

    def process(self, group: ProcessGroup) -> Iterator[Line]:
        """Registers with one enable stand together, and the reset overrides them."""
        groups: dict[str, list[Line]] = {}
        for signal in group.registers:
            if not signal.line or signal.line[1] == 1:
                enable = self._print.condition(signal.enable) if signal.enable else ""
                groups.setdefault(enable, []).extend(self._register(signal))
        if resetting := [signal for signal in group.registers if signal.resets]:
            lines = [(0, f"{self.name_of(each)} <= {initial_of(each)};") for each in resetting]
            groups["aresetn = '0'"] = lines
        for condition, lines in groups.items():
            if condition:
                yield 0, f"if {condition} then"
                yield from ((depth + 1, line) for depth, line in lines)
                yield 0, "end if;"
            else:
                yield from lines

    def _register(self, signal: Signal) -> Iterator[Line]:
        assert signal.driver
        cases = self._print.cases(signal.driver, signal)
        for number, (condition, source) in enumerate(cases):
            if condition or number:
                yield 0, f"{'els' * bool(number)}if {condition} then" if condition else "else"
            yield len(cases) > 1, f"{self.name_of(signal)} <= {source};"
        if len(cases) > 1:
            yield 0, "end if;"
        if (length := self.module.lengths[signal]) > 1:
            line = self.module.names[signal]
            yield 0, f"{line}(2 to {length}) <= {line}(1 to {length - 1});"


def type_of(holder: Signal | Memory) -> str:
    return "std_logic" if _is_flag(holder) else vector_type(holder.bits, holder.low < 0)


def initial_of(signal: Signal) -> str:
    if signal.is_flag:
        return f"'{signal.initial}'"
    return (
        literal(signal.initial, signal.bits, signal.signed) if signal.initial else "(others => '0')"
    )


def rows_of(memory: Memory) -> Iterator[tuple[str, str]]:
    """Some entries to a line, with the first one's address and what each means."""
    words = [f"'{n}'" if _is_flag(memory) else bit_string(n, memory.bits) for n in memory.contents]
    meanings = [memory.describe(row) for row in range(len(words))]
    if _is_flag(memory) and not any(":" in meaning for meaning in meanings):
        meanings = [""] * len(words)
    fitting = _ROW_LENGTH // (len(words[0]) + max(map(len, meanings)) + 4)
    count = 1 << max(fitting.bit_length() - 1, 0)
    for row in range(0, len(words), count):
        own = meanings[row : row + count]
        code = ", ".join(words[row : row + count]) + ("," if row + count < len(words) else " ")
        yield code, f"[{row}] {', '.join(each or '-' for each in own) if any(own) else ''}".rstrip()


def _is_flag(holder: Signal | Memory) -> bool:
    return holder.low >= 0 and holder.high <= 1


def vhdl_context(design: Design) -> dict[str, Any]:
    return {
        "top": Architecture(design, design.top),
        "units": [Architecture(design, module) for module in design.units],
        "tables": {store.table: store.memory for store in design.stores if store.table},
        "type_of": type_of,
        "initial_of": initial_of,
        "rows_of": rows_of,
        "literal": literal,
        "vector_type": vector_type,
    }
