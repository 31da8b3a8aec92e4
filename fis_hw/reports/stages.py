"""The steps of the arithmetic: their formats, and their shares of the error."""

from collections.abc import Iterable
from dataclasses import dataclass

from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.graph.graph import sources_of
from fis_hw.fixedpoint.graph.nodes import Node
from fis_hw.rtl.netlist.labels import number_format


@dataclass(frozen=True)
class Stage:
    """A step of the arithmetic. `values` counts those in one forecast. `error` is its part of the
    proved bound.
    """

    name: str
    note: str
    formats: str
    values: int
    error: float | None


def stages(fixed: FixedModel) -> list[Stage]:
    steps = _by_name(node for node in fixed.stored_nodes if sources_of(node))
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
    graph = fixed.step
    named = _by_name(n for n in graph.used if n.op == "constant" and n is not graph.clipped)
    return {name: _formats(nodes) for name, nodes in named.items()}


def _by_name(nodes: Iterable[Node]) -> dict[str, list[Node]]:
    groups: dict[str, list[Node]] = {}
    for node in nodes:
        if node.name:
            groups.setdefault(node.name, []).append(node)
    return groups


def _formats(nodes: list[Node]) -> str:
    each = (number_format(n.bits, n.low.min() < 0, n.point) for n in nodes)
    return ", ".join(dict.fromkeys(each))
