"""Arranges a netlist for the VHDL templates: constants, signals and a process for each step."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from fis_hw.rtl.assembly import Core
from fis_hw.rtl.backends.naming import Names
from fis_hw.rtl.backends.vhdl.expressions import Printer, bit_string, vector_type
from fis_hw.rtl.netlist.expressions import Constant, Value, value
from fis_hw.rtl.netlist.netlist import Memory, Section, Signal, leaves


@dataclass(frozen=True)
class Declaration:
    """With a `range`, it is an array of `type`, and has a type of its own, `array_type`."""

    name: str
    type: str
    initial: list[str]
    note: str
    range: str = ""
    array_type: str = ""


@dataclass
class Process:
    """`clocked` groups the assignments by their enable; the empty one is always on."""

    name: str
    note: str
    declarations: list[Declaration] = field(default_factory=list)
    wires: list[str] = field(default_factory=list)
    clocked: dict[str, list[str]] = field(default_factory=dict)
    resets: list[str] = field(default_factory=list)


class VhdlView:
    def __init__(self, core: Core) -> None:
        netlist = self._netlist = core.netlist
        self._fresh = Names(core.manifest.top)
        self._names: dict[Value, str] = {port: name for name, port in netlist.inputs.items()}
        self._memories: dict[Memory, str] = {}
        self._processes: dict[Section, Process] = {}
        self._print = Printer(self._names, set(netlist.inputs.values()))
        self.constants: list[Declaration] = []
        self._declare_signals()
        self._declare_constants()
        self._declare_memories()
        for signal in netlist.signals:
            self._assign(signal)

    def context(self) -> dict[str, Any]:
        netlist = self._netlist
        outputs = {
            name: self._print.logic(driver)
            if bits == 1
            else f"std_logic_vector({self._print.number(driver, bits, False)})"
            for name, (driver, bits) in netlist.outputs.items()
        }
        return {
            "constants": self.constants,
            "processes": list(self._processes.values()),
            "outputs": outputs,
        }

    def _process(self, section: Section) -> Process:
        if section not in self._processes:
            self._processes[section] = Process(self._fresh(f"{section.name}_step"), section.note)
        return self._processes[section]

    def _declare_signals(self) -> None:
        self._lengths = Counter(signal.line[0] for signal in self._netlist.signals if signal.line)
        self._lines: dict[Signal, str] = {}
        for signal in self._netlist.signals:
            first, position = signal.line or (signal, 1)
            if position == 1:
                name, length = self._fresh(signal.name), self._lengths[signal]
                array = (f"1 to {length}", self._fresh(f"{name}_t")) if length > 1 else ()
                initial = [_literal(signal.initial, signal)]
                declaration = Declaration(name, _type(signal), initial, signal.note, *array)
                self._process(signal.section).declarations.append(declaration)
                self._lines[signal] = name
            suffix = f"({position})" if self._lengths[first] > 1 else ""
            self._names[signal] = self._lines[first] + suffix

    def _declare_constants(self) -> None:
        reads = (read for signal in self._netlist.signals for read in signal.reads())
        for leaf in (leaf for read in reads for leaf in leaves(read)):
            if isinstance(leaf, Constant) and leaf.name and leaf not in self._names:
                name = self._names[leaf] = self._fresh(leaf.name).upper()
                kind = vector_type(leaf.bits, leaf.signed)
                initial = [bit_string(leaf.low, leaf.bits)]
                self.constants.append(Declaration(name, kind, initial, leaf.note))

    def _declare_memories(self) -> None:
        tables: dict[tuple[int, ...], str] = {}
        for memory in self._netlist.memories:
            if not memory.write and memory.contents in tables:
                self._memories[memory] = tables[memory.contents]
                continue
            name = self._fresh(memory.name)
            name = self._memories[memory] = name if memory.write else name.upper()
            entries = memory.contents if len(set(memory.contents)) > 1 else memory.contents[:1]
            declaration = Declaration(
                name,
                _type(memory),
                [_literal(entry, memory) for entry in entries],
                memory.note,
                f"0 to {len(memory.contents) - 1}",
                self._fresh(f"{name}_t"),
            )
            if memory.write:
                address, data, enable = memory.write
                process = self._process(memory.section)
                process.declarations.append(declaration)
                target = f"{name}({self._print.index(address)})"
                self._clocked(process, enable, f"{target} <= {self._right_side(data, memory)};")
            else:
                tables[memory.contents] = name
                self.constants.append(declaration)

    def _assign(self, signal: Signal) -> None:
        assert signal.driver
        process, target = self._process(signal.section), self._names[signal]
        if signal.line and signal.line[1] > 1:
            return
        if signal.memory:
            source = f"{self._memories[signal.memory]}({self._print.index(signal.driver)})"
        else:
            source = self._right_side(signal.driver, signal)
        if not signal.clocked:
            process.wires.append(f"{target} <= {source};")
            return
        self._clocked(process, signal.enable, f"{target} <= {source};")
        if (length := self._lengths[signal]) > 1:
            line = self._lines[signal]
            shift = f"{line}(2 to {length}) <= {line}(1 to {length - 1});"
            self._clocked(process, signal.enable, shift)
        if signal.resets:
            process.resets.append(f"{target} <= {_literal(signal.initial, signal)};")

    def _clocked(self, process: Process, enable: Value | None, statement: str) -> None:
        condition = (
            "" if enable in (None, value(1)) or not enable else self._print.condition(enable)
        )
        process.clocked.setdefault(condition, []).append(statement)

    def _right_side(self, driver: Value, target: Signal | Memory) -> str:
        return self._print.assignment(driver, target.bits, target.low < 0, is_flag=_is_flag(target))


def _is_flag(holder: Signal | Memory) -> bool:
    return holder.low >= 0 and holder.high <= 1


def _type(holder: Signal | Memory) -> str:
    return "std_logic" if _is_flag(holder) else vector_type(holder.bits, holder.low < 0)


def _literal(number: int, holder: Signal | Memory) -> str:
    if _is_flag(holder):
        return f"'{number}'"
    return (
        bit_string(number, holder.bits)
        if number or isinstance(holder, Memory)
        else "(others => '0')"
    )
