"""A module or an entity: its signals, named, and in steps that fit a screen."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import cast

from fis_hw.rtl.backends.naming import Names
from fis_hw.rtl.netlist.expressions import Constant, Expression, Value
from fis_hw.rtl.netlist.labels import number_format, real, with_commas
from fis_hw.rtl.netlist.netlist import Memory, Section, Signal, leaves, signals_in

# With its frame, a process then has about 40 lines.
_LINES_A_PROCESS = 30
_LEAVES_A_LINE = 2


@dataclass(eq=False)
class Instance:
    """An instance of a module. `inputs` and `outputs` give the signal outside each port."""

    label: str
    module: str
    note: str
    section: Section
    inputs: dict[str, Signal]
    outputs: dict[str, Signal]

    def reads(self) -> Iterator[Value]:
        return iter(self.inputs.values())


Item = Signal | Instance


@dataclass
class ProcessGroup:
    """One process, between the wires and units that feed it and those that it feeds."""

    name: str = ""
    before: list[Item] = field(default_factory=list)
    registers: list[Signal] = field(default_factory=list)
    after: list[Item] = field(default_factory=list)


@dataclass
class Step:
    section: Section
    signals: list[Signal]
    groups: list[ProcessGroup]


@dataclass
class Module:
    """An entity or a module. `names` has every signal that it sees. In a delay line, only the first
    has a name.
    """

    name: str
    note: str
    inputs: dict[str, Signal]
    outputs: Mapping[str, tuple[Value, int]]
    items: Sequence[Item]
    names: Mapping[Signal, str]
    fresh: Names

    def __post_init__(self) -> None:
        self.signals = [item for item in self.items if isinstance(item, Signal)]
        self.lengths = Counter(signal.line[0] for signal in self.signals if signal.line)
        sections: dict[Section, list[Item]] = {}
        for item in self.items:
            # A unit is one step, whichever steps use it.
            sections.setdefault(self.items[-1].section if self.note else item.section, []).append(
                item
            )
        ordered = sorted(sections, key=lambda section: section.is_control)
        self.steps = [self._step(section, sections[section]) for section in ordered]

    def _step(self, section: Section, items: list[Item]) -> Step:
        runs: list[list[Item]] = [[]]
        lines = 0
        for item in items:
            if lines and lines + _lines(item) > _LINES_A_PROCESS:
                runs, lines = [*runs, []], 0
            runs[-1].append(item)
            lines += _lines(item)
        groups = [_process_group(run) for run in runs]
        for number, group in enumerate(groups, 1):
            if group.registers:
                group.name = self.fresh(f"{section.name}_step" + f"_{number}" * (len(runs) > 1))
        return Step(section, [signal for item in items for signal in driven_by(item)], groups)

    @property
    def results(self) -> dict[str, Signal]:
        """A unit's outputs, which are whole signals."""
        return {name: cast(Signal, driver) for name, (driver, _) in self.outputs.items()}

    def place(self, signal: Signal) -> tuple[str, int | None]:
        """Its name, and its position if that is the name of a delay line."""
        if signal.line and self.lengths[signal.line[0]] > 1:
            return self.names[signal.line[0]], signal.line[1]
        return self.names[signal], None


def driven_by(item: Item) -> list[Signal]:
    return [item] if isinstance(item, Signal) else list(item.outputs.values())


def read_by(item: Item) -> Iterator[Signal]:
    return (signal for read in item.reads() for signal in signals_in(read))


def signal_format(signal: Signal) -> str:
    is_flag = signal.is_flag and not signal.point
    return "flag" if is_flag else number_format(signal.bits, signal.signed, signal.point)


def remark(signal: Signal) -> str:
    note = signal.note
    if signal.line and not note:
        note = "earlier values of its source" if signal.enable else "its source, delayed"
    return with_commas(signal_format(signal), note)


def meaning(holder: Constant | Memory) -> str:
    own = real(holder.low, holder.point) if isinstance(holder, Constant) else ""
    return with_commas(own, number_format(holder.bits, holder.low < 0, holder.point), holder.note)


def _process_group(items: list[Item]) -> ProcessGroup:
    group = ProcessGroup()
    later = {item for item in items if isinstance(item, Signal) and item.clocked}
    for item in items:
        if isinstance(item, Signal) and item.clocked:
            group.registers.append(item)
        elif later.isdisjoint(read_by(item)):
            group.before.append(item)
        else:
            group.after.append(item)
            later.update(driven_by(item))
    return group


def _lines(item: Item) -> int:
    """Roughly what it adds to a process."""
    if isinstance(item, Instance) or not item.clocked or (item.line and item.line[1] > 1):
        return 0
    lines, rest = 1 + bool(item.line) + item.resets + bool(item.enable), item.driver
    assert rest
    lines += sum(1 for _ in leaves(rest)) // _LEAVES_A_LINE
    while isinstance(rest, Expression) and rest.op in ("choose", "wrap"):
        lines, rest = lines + 3 * (rest.op == "choose"), rest.operands[-1]
    return lines
