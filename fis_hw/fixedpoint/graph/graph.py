"""A whole graph, and the order in which its nodes are computed."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from fis_hw.fixedpoint.graph.nodes import Node, Warmup
from fis_hw.support.arrays import Bools

Item = TypeVar("Item", bound=Hashable)
# One node, or all those of a feedback loop, with its states first.
Block = tuple[Node, ...]


def depth_first(ends: Sequence[Item], sources: Callable[[Item], Iterable[Item]]) -> list[Item]:
    """All that leads to the ends, sources first. A cycle is cut where it is entered."""
    order, seen = [], set()
    stack = [(item, False) for item in reversed(ends)]
    while stack:
        item, is_ready = stack.pop()
        if is_ready:
            order.append(item)
        elif item not in seen:
            seen.add(item)
            stack.append((item, True))
            stack += [(source, False) for source in reversed([*sources(item)])]
    return order


def in_order(results: Sequence[Node], *, used_only: bool = False) -> list[Node]:
    """Every node that leads to the results within one sample, operands first."""
    return depth_first(results, lambda node: node.inputs if used_only else node.operands)


def sources_of(node: Node) -> tuple[Node, ...]:
    """The nodes whose values it uses, of this sample or of an earlier one."""
    return (node.next,) if node.next else node.inputs


def operands_of(node: Node) -> tuple[Node, ...]:
    """Its sources, and any operand that only bounds its range."""
    return (node.next,) if node.next else node.operands


def is_loop(block: Block) -> bool:
    return len(block) > 1 or block[0].next is block[0]


def blocks_of(ends: Sequence[Node], sources: Callable[[Node], Iterable[Node]]) -> list[Block]:
    """The strongly connected components that lead to the ends, each after those that it reads."""
    nodes = depth_first(ends, sources)
    if not (states := [node for node in nodes if node.op == "state"]):
        return [(node,) for node in nodes]
    readers: dict[Node, list[Node]] = {node: [] for node in nodes}
    for node in nodes:
        for source in sources(node):
            readers[source].append(node)
    blocks: dict[Node, Block] = {}
    for state in (each for each in states if each not in blocks):
        upstream = set(depth_first([state], sources))
        members = upstream.intersection(depth_first([state], readers.__getitem__))
        ordered = [n for n in in_order([n for n in nodes if n in members]) if n in members]
        blocks |= dict.fromkeys(members, tuple(sorted(ordered, key=lambda n: n.op != "state")))

    def of(each: Iterable[Node]) -> list[Block]:
        return [blocks.get(node, (node,)) for node in each]

    return depth_first(of(ends), lambda block: of(s for node in block for s in sources(node)))


@dataclass(frozen=True, eq=False)
class Graph:
    """The arithmetic that maps a sample and the states to the outputs and the next states.

    `result` holds a code for each output. `clipped`, on the root axis, is the user flag. With
    `feedback`, the graph is one step of a recursive forecast, and that is the next step's sample.
    """

    result: Node
    clipped: Node
    feedback: Node | None = None

    @property
    def ends(self) -> list[Node]:
        return [self.result, self.clipped, *filter(None, [self.feedback])]

    @cached_property
    def _all_blocks(self) -> list[Block]:
        return blocks_of(self.ends, operands_of)

    @cached_property
    def nodes(self) -> list[Node]:
        return [node for block in self._all_blocks for node in block]

    @cached_property
    def blocks(self) -> list[Block]:
        """The `used` nodes, with those of each feedback loop together."""
        return blocks_of(self.ends, sources_of)

    @cached_property
    def used(self) -> list[Node]:
        """The nodes whose values are computed, operands first."""
        return [node for block in self.blocks for node in block]

    @cached_property
    def states(self) -> list[Node]:
        return [node for node in self.used if node.op == "state"]

    @cached_property
    def warmups(self) -> list[Warmup]:
        return sorted({state.warmup for state in self.states})

    @cached_property
    def live(self) -> dict[Node, Bools]:
        """The elements that vary, and that a result depends on."""
        varied = {node: node.low != node.high for node in self.used}
        live = {node: varied[node] & (node in self.ends) for node in self.used}
        for block in reversed(self.blocks):
            # Each turn around a loop may reach more of its elements.
            before = -1
            while before < (before := sum(live[node].sum() for node in block)):
                for node in reversed(block):
                    for source, reached in _reached(node, live[node]):
                        live[source] |= reached & varied[source]
                if not is_loop(block):
                    break
        return live

    @cached_property
    def steps(self) -> dict[Node, Node]:
        """The named step of the method that each node is part of."""
        steps = {node: node for node in self.ends}
        for block in reversed(self._all_blocks):
            entered = next(steps[node] for node in block if node in steps)
            for node in reversed(block):
                own = steps.setdefault(node, entered)
                for source in operands_of(node):
                    steps[source] = source if source.name and operands_of(source) else own
        return steps


def _reached(node: Node, wanted: Bools) -> Iterable[tuple[Node, Bools]]:
    """For each source, its elements that the `wanted` ones of the node read."""
    if node.op != "gather":
        return ((each, wanted[each.axis.indices_in(node.axis)]) for each in sources_of(node))
    sizes = np.cumsum([operand.axis.size for operand in node.operands])
    picked = np.isin(np.arange(sizes[-1]), np.array(node.data)[wanted])
    return zip(node.operands, np.split(picked, sizes[:-1]), strict=True)
