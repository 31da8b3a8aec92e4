"""Cuts a netlist into a top module, and units for its multipliers, dividers and memories."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import cast

from fis_hw.rtl.backends.hierarchy.modules import Instance, Item, Module, driven_by, read_by
from fis_hw.rtl.backends.hierarchy.stores import Store, store_of
from fis_hw.rtl.backends.naming import Names
from fis_hw.rtl.netlist.expressions import Constant, Expression, Value
from fis_hw.rtl.netlist.netlist import Memory, Netlist, Signal, Unit, leaves, signals_in

_HANDED_ON_SHOWN = 3


class Design:
    """The netlist as modules. Units that are alike are made once. `constants` names each named
    constant, by `key_of`.
    """

    def __init__(self, netlist: Netlist, top: str) -> None:
        self._netlist, self._prefix, self._fresh = netlist, f"{top}_", Names(top)
        self.units: list[Module] = []
        self.stores: list[Store] = []
        self.constants: dict[tuple[str, int], tuple[str, Constant]] = {}
        self._alike: dict[object, str] = {}
        self._tables: dict[tuple[int, ...], str] = {}
        self._members: dict[Unit | Memory, list[Signal]] = defaultdict(list)
        _settle_lines(netlist)
        self._exported = {each for end, _ in netlist.outputs.values() for each in signals_in(end)}
        for signal in netlist.signals:
            if holder := signal.memory or signal.unit:
                self._members[holder].append(signal)
            for leaf in (leaf for read in signal.reads() for leaf in leaves(read)):
                if isinstance(leaf, Signal) and leaf.unit is not signal.unit:
                    self._exported.add(leaf)
                elif (
                    isinstance(leaf, Constant) and leaf.name and key_of(leaf) not in self.constants
                ):
                    self.constants[key_of(leaf)] = self._fresh(leaf.name).upper(), leaf
        held: dict[Unit | Memory, list[Item]] = {m: self._store(m) for m in netlist.memories}
        self.types = {table: self._fresh(f"{table}_t") for table in self._tables.values()}
        held |= {each: self._unit(each) for each in self._members if isinstance(each, Unit)}
        self.top = self._top(top, held)

    @property
    def fills_rams(self) -> bool:
        """Whether the Verilog needs an `initial` block, which some tools ignore."""
        return any(store.memory.write and store.table for store in self.stores)

    def way(self) -> Iterator[tuple[str, str, str]]:
        """Each step that a sample passes, its note, and the signals that it hands on."""
        top, readers = self.top, defaultdict(set)
        for item in top.items:
            for signal in read_by(item):
                readers[top.place(signal)[0]].add(item.section)
        leaving = {
            top.place(each)[0] for end, _ in top.outputs.values() for each in signals_in(end)
        }
        for step in top.steps:
            own = dict.fromkeys(
                top.place(each)[0] for each in step.signals if not (each.is_flag or each.line)
            )
            handed = [name for name in own if name in leaving or readers[name] - {step.section}]
            if len(handed) > _HANDED_ON_SHOWN:
                handed[1:-1] = ["..."]
            if not step.section.is_control:
                yield step.section.name, step.section.note, ", ".join(handed)

    def _store(self, memory: Memory) -> list[Item]:
        readers = self._members[memory]
        store, wires = store_of(memory, readers)
        label = f"{memory.name}_{store.kind}"
        if store.shape not in self._alike:
            self._alike[store.shape] = store.name = self._fresh(label, self._prefix)
            if store.has_contents:
                key = (*memory.contents, memory.bits)
                if key not in self._tables:
                    self._tables[key] = self._fresh(f"{memory.name}_table").upper()
                store.table = self._tables[key]
            self.stores.append(store)
        name, section = self._alike[store.shape], readers[0].section
        return [*wires, Instance(label, name, memory.note, section, store.inputs, store.outputs)]

    def _unit(self, unit: Unit) -> list[Item]:
        signals, fresh = self._members[unit], self._fresh.inner()
        roles = {
            each: role for role, x in reversed([*unit.operands.items()]) for each in signals_in(x)
        }
        outside = (each for signal in signals for each in read_by(signal) if each.unit is not unit)
        names = {each: fresh(roles.get(each, each.name)) for each in dict.fromkeys(outside)}
        inputs, outputs = {name: each for each, name in names.items()}, {}
        for signal in sorted(
            signals, key=lambda each: each not in self._exported or bool(each.line)
        ):
            hint = signal.name.removeprefix(unit.name)
            if signal.line and (source := next(read_by(signal.line[0]))) in names:
                hint = f"{names[source]}_delayed"
            if signal in self._exported:
                outputs[fresh(hint)] = signal
            if not signal.line or signal.line[1] == 1:
                names[signal] = fresh(f"{hint}_q" if signal in self._exported else hint)
        ends = {name: (signal, signal.bits) for name, signal in outputs.items()}
        numbers = {each: number for number, each in enumerate([*inputs.values(), *signals])}
        shape = unit.kind, *outputs, *(_shape(each, names, numbers, unit) for each in numbers)
        if shape not in self._alike:
            name = self._alike[shape] = self._fresh(unit.kind, self._prefix)
            self.units.append(Module(name, unit.note, inputs, ends, signals, names, fresh))
        own = next(signal for signal in signals if not signal.line)
        label, section = f"{unit.name.removesuffix('_product')}_{unit.kind}", own.section
        return [Instance(label, self._alike[shape], unit.note, section, inputs, outputs)]

    def _top(self, name: str, held: dict[Unit | Memory, list[Item]]) -> Module:
        netlist, fresh = self._netlist, self._fresh.inner()
        items: list[Item] = []
        aliases: dict[Signal, Signal] = {}
        for signal in netlist.signals:
            source = _whole(signal)
            if source and (source.memory or source.unit) and source not in aliases:
                aliases[source] = signal
            elif holder := signal.memory or signal.unit:
                items += [] if signal.line else held.pop(holder, [])
            else:
                # A table that was padded or paired has its word made after the signal.
                for word in read_by(signal) if not signal.clocked else ():
                    items += held.pop(word.memory, []) if word.memory else []
                items.append(signal)
        names = {port: own for own, port in netlist.inputs.items()}
        for place, item in enumerate(items):
            if isinstance(item, Instance):
                outer = {port: aliases.get(each, each) for port, each in item.outputs.items()}
                items[place] = item = replace(item, outputs=outer)
            for signal in driven_by(item):
                if signal is not item or not signal.line or signal.line[1] == 1:
                    names[signal] = fresh(signal.name)
        names |= {source: names[wire] for source, wire in aliases.items()}
        for item in items:
            if isinstance(item, Instance):
                item.label = fresh(item.label)
        return Module(name, "", netlist.inputs, netlist.outputs, items, names, fresh)


def key_of(constant: Constant) -> tuple[str, int]:
    return constant.name, constant.low


def _settle_lines(netlist: Netlist) -> None:
    """A delay line that only one unit reads is part of it, and any other is in the top module."""
    readers: dict[Signal, set[Unit | None]] = defaultdict(set)
    for signal in netlist.signals:
        for each in read_by(signal) if not signal.line or signal.line[1] == 1 else ():
            if each.line:
                readers[each.line[0]].add(None if signal.line else signal.unit)
    for signal in netlist.signals:
        if signal.line:
            units = readers[signal.line[0]]
            is_plain = not signal.enable and len(units) == 1
            signal.unit = next(iter(units)) if is_plain else None


def _whole(wire: Signal) -> Signal | None:
    """The signal that a wire of the top module only renames."""
    source = wire.driver
    if isinstance(source, Expression) and source.op == "wrap":
        source = source.operands[0]
    if wire.clocked or wire.unit or not isinstance(source, Signal):
        return None
    return source if (source.bits, source.signed) == (wire.bits, wire.signed) else None


def _shape(
    a: Signal, names: Mapping[Signal, str], numbers: Mapping[Signal, int], unit: Unit
) -> object:
    """All that the text of one of a unit's signals depends on."""

    def spelled(x: Value) -> object:
        if isinstance(x, Expression):
            return x.op, x.bits, x.signed, x.amount, *map(spelled, x.operands)
        return key_of(x) if isinstance(x, Constant) else numbers[cast(Signal, x)]

    own = (a.clocked, a.keep, a.note, *map(spelled, a.reads())) if a.unit is unit else ()
    return names.get(a), a.bits, a.signed, a.point, *own
