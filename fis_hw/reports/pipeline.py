"""The sections of a core's netlist: what each holds, and the ways a sample takes through them."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.fixedpoint.graph.nodes import Node
from fis_hw.rtl.netlist.expressions import Expression, Value
from fis_hw.rtl.netlist.netlist import Netlist

_BEFORE, _AFTER = ("history", "recursion"), ("beat", "fifo")


@dataclass
class Block:
    """A section of the netlist. Bits are as declared, before synthesis trims any."""

    name: str
    note: str
    register_bits: int = 0
    memory_bits: int = 0
    multipliers: int = 0


@dataclass(frozen=True)
class Branch:
    """Sections in a row. A side branch `leaves` one that was drawn already, and `joins` another."""

    leaves: str | None
    sections: list[str]
    joins: str | None


def blocks(fixed: FixedModel, netlist: Netlist) -> list[Block]:
    """Each after those that it reads, and control last. A recursion's copies count as one."""
    steps = list(dict.fromkeys(node.name for node in fixed.stored_nodes if node.name))
    outputs = fixed.outputs if fixed.step.feedback else ()
    copies = {f"{port.name}_{name}": name for port in outputs for name in steps}
    found: dict[str, Block] = {}
    seen: set[object] = set()
    for signal in netlist.signals:
        name = copies.get(signal.section.name, signal.section.name)
        block = found.setdefault(name, Block(name, signal.section.note))
        block.register_bits += signal.bits * signal.clocked
        if (memory := signal.memory) and memory not in seen:
            seen.add(memory)
            block.memory_bits += len(memory.contents) * memory.bits
        for driver in signal.reads():
            block.multipliers += sum(each.op == "multiply" for each in _unseen(driver, seen))
    places = {name: place for place, name in enumerate([*_BEFORE, *steps, *_AFTER])}
    return sorted(found.values(), key=lambda block: places.get(block.name, len(places)))


def branches(graph: Graph, built: Collection[str]) -> list[Branch]:
    """The longest way through the sections that are `built`, and then the ways beside it."""
    reads = _reads(graph, built)
    before, after = ([name for name in names if name in built] for names in (_BEFORE, _AFTER))
    found: list[Branch] = []
    left = list(reads)
    while left:
        ways: dict[str, list[str]] = {}
        for name in left:
            leads = (ways[source] for source in reads[name] if source in ways)
            ways[name] = [*max(leads, key=len, default=[]), name]
        way = max(ways.values(), key=len)
        left = [name for name in left if name not in way]
        if found:
            leaves = [*before, *reads[way[0]]][-1:]
            joins = [name for name in reads if way[-1] in reads[name]] or after
            found.append(Branch(next(iter(leaves), None), way, next(iter(joins), None)))
        else:
            found.append(Branch(None, [*before, *way, *after], None))
    return found


def _reads(graph: Graph, built: Collection[str]) -> dict[str, list[str]]:
    """For each step, the steps that it reads. Steps that became only wires are looked through."""
    reads: dict[str, list[str]] = {}
    sources: dict[Node, list[str]] = {}
    for node in graph.used:
        sources[node] = list(dict.fromkeys(name for n in node.inputs for name in sources[n]))
        if node.operands and node.name in built:
            known = reads.setdefault(node.name, [])
            known += [name for name in sources[node] if name not in (*known, node.name)]
            sources[node] = [node.name]
    return reads


def _unseen(value: Value, seen: set[object]) -> Iterator[Expression]:
    if isinstance(value, Expression) and value not in seen:
        seen.add(value)
        yield value
        for operand in value.operands:
            yield from _unseen(operand, seen)
