"""The steps of the arithmetic: their formats and errors, and the hardware that each became."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.graph import Node
from fis_hw.rtl.expressions import Expression, Value
from fis_hw.rtl.netlist import Netlist


@dataclass(frozen=True)
class Stage:
    """`values` counts those in one forecast. `error` is its part of the proved bound."""

    name: str
    note: str
    formats: str
    values: int
    error: float | None


@dataclass
class Block:
    """A section of the netlist. Bits are as declared, before synthesis trims any."""

    name: str
    note: str
    is_arithmetic: bool
    is_on_path: bool
    register_bits: int = 0
    memory_bits: int = 0
    multipliers: int = 0


def stages(fixed: FixedModel) -> list[Stage]:
    steps = _by_name(node for node in fixed.step.used if node.operands)
    found = [
        Stage(
            name,
            nodes[0].note,
            _formats(nodes),
            sum(node.axis.size for node in nodes),
            fixed.error_stages.get(name),
        )
        for name, nodes in steps.items()
    ]
    others = {name: error for name, error in fixed.error_stages.items() if name not in steps}
    return found + [Stage(name, "", "", 0, error) for name, error in others.items()]


def constants(fixed: FixedModel) -> dict[str, str]:
    """The format of each of the model's own numbers."""
    named = _by_name(node for node in fixed.step.used if node.op == "constant")
    return {name: _formats(nodes) for name, nodes in named.items()}


def blocks(fixed: FixedModel, netlist: Netlist) -> list[Block]:
    """In the order in which a sample meets them. A recursion's copies of a step count as one."""
    steps = _by_name(node for node in fixed.step.used if node.operands)
    copies = {f"{port.name}_{name}": name for port in fixed.outputs for name in steps}
    order = ["history", "recursion", *steps, "beat", "fifo"]
    places = {name: place for place, name in enumerate(order)}
    found: dict[str, Block] = {}
    counted: set[object] = set()
    for signal in netlist.signals:
        name = copies.get(signal.section.name, signal.section.name)
        block = found.setdefault(
            name, Block(name, signal.section.note, name in steps, name in places)
        )
        block.register_bits += signal.bits * signal.clocked
        if (memory := signal.memory) and memory not in counted:
            counted.add(memory)
            block.memory_bits += len(memory.contents) * memory.bits
        for driver in signal.reads():
            block.multipliers += sum(each.op == "multiply" for each in _unseen(driver, counted))
    return sorted(found.values(), key=lambda block: places.get(block.name, len(order)))


def _unseen(value: Value, seen: set[object]) -> Iterator[Expression]:
    if isinstance(value, Expression) and value not in seen:
        seen.add(value)
        yield value
        for operand in value.operands:
            yield from _unseen(operand, seen)


def _by_name(nodes: Iterable[Node]) -> dict[str, list[Node]]:
    groups: dict[str, list[Node]] = {}
    for node in nodes:
        if node.name:
            groups.setdefault(node.name, []).append(node)
    return groups


def _formats(nodes: list[Node]) -> str:
    each = (f"{'s' if n.low.min() < 0 else 'u'}{n.bits - n.point}.{n.point}" for n in nodes)
    return ", ".join(dict.fromkeys(each))
