"""Registers, wires and memories on one clock. Both back ends print this, and nothing else."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from fis_hw.fixedpoint.graph.operations import width
from fis_hw.rtl.netlist.expressions import Expression, Value, is_constant, value
from fis_hw.rtl.netlist.labels import real


@dataclass(frozen=True)
class Section:
    """A step of the method, or else part of the control, which no sample passes through."""

    name: str
    note: str
    is_control: bool = False


@dataclass(eq=False)
class Unit:
    """A multiplier or a divider, which the HDL shows as an entity or a module.

    Its signals' names start with `name`. `kind` names the entity, and `operands` its inputs.
    """

    name: str
    kind: str
    note: str
    operands: Mapping[str, Value] = field(default_factory=dict)


class Pin(NamedTuple):
    name: str
    direction: str
    bits: int


@dataclass(eq=False)
class Memory:
    """A ROM, or a RAM if it has a `write` port of address, data and enable.

    Nothing uses a word that is read in the clock in which it is written.
    """

    name: str
    contents: tuple[int, ...]
    low: int
    high: int
    section: Section
    note: str = ""
    write: tuple[Value, Value, Value] | None = None
    readers: int = 0
    in_block: bool = False
    point: int = 0
    # What a row's first contents mean, if there is more to say than their real value.
    meaning: Callable[[int], str] | None = None

    @property
    def bits(self) -> int:
        return width(self.low, self.high)

    @property
    def hints(self) -> dict[str, str | int]:
        """The attributes that tell synthesis where it goes."""
        if not self.write:
            return {"rom_style": "block" if self.in_block else "logic"}
        return {"no_rw_check": 1, **({"ram_style": "block"} if self.in_block else {})}

    def describe(self, row: int) -> str:
        return self.meaning(row) if self.meaning else real(self.contents[row], self.point)


@dataclass(eq=False)
class Signal(Value):
    """An input port if it has no driver. With a `memory`, the driver is the read address.

    A register starts at `initial`, and returns to it on reset only if `resets`. Its real value is
    its integer over 2**point.
    """

    name: str
    low: int
    high: int
    section: Section
    note: str = ""
    driver: Value | None = None
    clocked: bool = True
    enable: Value | None = None
    resets: bool = False
    initial: int = 0
    # Asks synthesis to leave this register as it is.
    keep: bool = False
    memory: Memory | None = None
    # In a delay line: its first register, and the position from 1.
    line: tuple["Signal", int] | None = None
    point: int = 0
    unit: Unit | None = None

    def drive(self, driver: Value, *, enable: Value | None = None) -> "Signal":
        self.driver = driver
        self.enable = None if enable is None or is_constant(enable, 1) else enable
        return self

    def reads(self) -> Iterator[Value]:
        written = self.memory.write if self.memory else None
        yield from filter(None, (self.driver, self.enable, *(written or ())))


@dataclass
class Netlist:
    """A core's signals. Names are hints; `naming` makes them legal. Equal registers and ROM reads
    are made once.
    """

    section: Section
    inputs: dict[str, Signal] = field(default_factory=dict)
    outputs: dict[str, tuple[Value, int]] = field(default_factory=dict)
    signals: list[Signal] = field(default_factory=list)
    _unit: Unit | None = None
    _shared: dict[object, Signal] = field(default_factory=dict)
    _lines: dict[tuple[Value, Value | None], list[Signal]] = field(default_factory=dict)
    _roms: dict[tuple[int, ...], Memory] = field(default_factory=dict)

    @contextmanager
    def inside(self, unit: Unit | None) -> Iterator[None]:
        """The signals made meanwhile belong to this unit, or to none."""
        outer, self._unit = self._unit, unit
        try:
            yield
        finally:
            self._unit = outer

    def input(self, name: str, bits: int) -> Signal:
        self.inputs[name] = Signal(name, 0, (1 << bits) - 1, self.section, clocked=False)
        return self.inputs[name]

    def state(
        self,
        name: str,
        high: int,
        note: str,
        *,
        low: int = 0,
        initial: int = 0,
        resets: bool = True,
        point: int = 0,
    ) -> Signal:
        """A register whose driver is given later, since it may depend on itself."""
        signal = Signal(name, low, high, self.section, note, resets=resets, initial=initial)
        signal.point, signal.unit = point, self._unit
        self.signals.append(signal)
        return signal

    def register(self, name: str, driver: Value, note: str = "", point: int = 0) -> Value:
        if is_constant(driver):
            return driver
        if driver not in self._shared:
            self._shared[driver] = self._fresh(name, driver, note, point)
        return self._shared[driver]

    def wire(self, name: str, driver: Value, note: str = "", point: int = 0) -> Value:
        if is_constant(driver):
            return driver
        signal = self._fresh(name, driver, note, point)
        signal.clocked = False
        return signal

    def delayed(self, source: Value, count: int, *, enable: Value | None = None) -> Value:
        """`source` as it was `count` clocks ago, or `count` enabled clocks ago."""
        if count == 0 or is_constant(source):
            return source
        enable = None if enable is None or is_constant(enable, 1) else enable
        if isinstance(source, Signal) and source.line and source.enable == enable:
            first, position = source.line
            assert first.driver
            source, count = first.driver, count + position
        line = self._lines.setdefault((source, enable), [])
        while len(line) < count:
            name = f"{next(signals_in(source)).name}_{'delayed' if enable is None else 'held'}"
            tap = self._fresh(name, line[-1] if line else source, "", point_of(source))
            tap.drive(line[-1] if line else source, enable=enable)
            line.append(tap)
            tap.line, tap.section = (line[0], len(line)), line[0].section
        return line[count - 1]

    def rom(self, name: str, table: Memory, address: Value) -> Value:
        """The entry at `address`, one clock later. An equal table that exists stands in."""
        entries = table.contents
        if table.low == table.high:
            return value(entries[0])
        if (entries, address) not in self._shared:
            # Most block RAMs have two read ports.
            if entries not in self._roms or self._roms[entries].readers == 2:
                self._roms[entries] = table
            self._shared[entries, address] = self.read(name, self._roms[entries], address)
        return self._shared[entries, address]

    def table(self, name: str, contents: Sequence[int], note: str, point: int = 0) -> Memory:
        entries = tuple(contents)
        return Memory(name, entries, min(entries), max(entries), self.section, note, point=point)

    def ram(
        self, name: str, depth: int, write: tuple[Value, Value, Value], note: str, point: int = 0
    ) -> Memory:
        low, high = min(write[1].low, 0), write[1].high
        return Memory(name, (0,) * depth, low, high, self.section, note, write, point=point)

    def read(
        self, name: str, memory: Memory, address: Value, *, enable: Value | None = None
    ) -> Signal:
        memory.readers += 1
        signal = self.state(name, memory.high, memory.note, low=memory.low, resets=False)
        signal.memory, signal.point, signal.unit = memory, memory.point, None
        return signal.drive(address, enable=enable)

    def _fresh(self, name: str, driver: Value, note: str, point: int) -> Signal:
        signal = self.state(name, driver.high, note, low=driver.low, resets=False, point=point)
        return signal.drive(driver)

    def prune(self) -> None:
        """Drop whatever no output depends on."""
        live: set[Signal] = set()
        stack = [driver for driver, _ in self.outputs.values()]
        while stack:
            for signal in signals_in(stack.pop()):
                if signal not in live:
                    live.add(signal)
                    stack += signal.reads()
        self.signals = [signal for signal in self.signals if signal in live]

    @property
    def ports(self) -> list[Pin]:
        """Grouped by interface, in the order in which those were created."""
        ports = [Pin(name, "in", signal.bits) for name, signal in self.inputs.items()]
        ports += [Pin(name, "out", bits) for name, (_, bits) in self.outputs.items()]
        interfaces = [port.name.rsplit("_", 1)[0] for port in ports]
        return sorted(ports, key=lambda p: (interfaces.index(p.name.rsplit("_", 1)[0]), p.name))

    @property
    def memories(self) -> list[Memory]:
        return list(dict.fromkeys(signal.memory for signal in self.signals if signal.memory))


def leaves(a: Value) -> Iterator[Value]:
    """The signals and constants in an expression."""
    if isinstance(a, Expression):
        for operand in a.operands:
            yield from leaves(operand)
    else:
        yield a


def signals_in(a: Value) -> Iterator[Signal]:
    return (leaf for leaf in leaves(a) if isinstance(leaf, Signal))


def point_of(wiring: Value) -> int:
    """The binary point of some bits of a signal."""
    if not isinstance(wiring, Expression):
        return wiring.point if isinstance(wiring, Signal) else 0
    moved = -wiring.amount if wiring.op == "shift_right" else wiring.amount
    return point_of(wiring.operands[0]) + moved
