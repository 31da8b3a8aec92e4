"""The graph as it stands in a fixed-point file. Ranges aren't stored: they are derived again."""

from collections.abc import Callable
from functools import cache
from typing import Annotated, ClassVar, NamedTuple

from pydantic import Field

from fis_hw.files.documents import Extended, Record
from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.graph import Graph, depth_first, operands_of
from fis_hw.fixedpoint.graph.nodes import MAX_BITS, Node, StoredAs, Warmup, gather
from fis_hw.fixedpoint.graph.operations import ELEMENTWISE, REDUCTIONS
from fis_hw.fixedpoint.graph.recurrences import RECURRENCES
from fis_hw.fixedpoint.graph.state import drive, state

Index = Annotated[int, Field(ge=0)]
_MAX_AXES = 4096
_MAX_AXIS_DEPTH = 16
_MAX_DELAY, _MAX_WARMUP = 1 << 16, 1 << 30


class StoredAxis(Record):
    name: str
    parent: Index | None
    counts: tuple[int, ...] = Field(min_length=1)
    labels: tuple[str, ...]


class StoredNode(Record):
    op: str
    name: str
    note: str
    axis: Index
    point: int = Field(ge=-1000, le=1000)
    operands: tuple[Index, ...]
    data: tuple[int, ...]
    limits: tuple[int, ...]

    @property
    def is_parameter(self) -> bool:
        return self.op == "constant" and bool(self.limits)


class Graphs(NamedTuple):
    """A stored graph, rebuilt. `nodes` stand as in the file.

    `step` gives the forecasts as stored, which of a recursive model is one step. `forecasts` gives
    them all, and `whole` every output of the core.
    """

    nodes: list[Node]
    step: Graph
    forecasts: Graph
    whole: Graph


class StoredGraph(Extended):
    """The arithmetic of a fixed-point file, as docs/graph.md specifies it.

    Axes and nodes refer to others by position. `monitor` holds the outputs after the forecasts.
    """

    optional: ClassVar[tuple[str, ...]] = ("monitor",)
    axes: tuple[StoredAxis, ...] = Field(max_length=_MAX_AXES)
    nodes: tuple[StoredNode, ...]
    result: Index
    clipped: Index
    feedback: Index | None = None
    monitor: Index | None = None

    @classmethod
    def of(cls, graph: Graph, monitor: Node | None = None) -> "StoredGraph":
        every = _in_stored_order([*graph.ends, *filter(None, [monitor])])
        lineages = (axis for node in every for axis in reversed(node.axis.lineage()))
        axes = {axis: i for i, axis in enumerate(dict.fromkeys(lineages))}
        nodes = {node: i for i, node in enumerate(every)}
        return cls(
            axes=tuple(
                StoredAxis(
                    name=axis.name,
                    parent=axes[axis.parent] if axis.parent else None,
                    counts=axis.counts,
                    labels=axis.labels,
                )
                for axis in axes
            ),
            nodes=tuple(
                StoredNode(
                    op=own.op,
                    name=node.name,
                    note=node.note,
                    axis=axes[node.axis],
                    point=node.point,
                    operands=tuple(nodes[operand] for operand in own.operands),
                    data=own.data,
                    limits=() if node.stored_as else node.limits,
                )
                for node, own in zip(every, map(_stored_form, every), strict=True)
            ),
            result=nodes[graph.result],
            clipped=nodes[graph.clipped],
            feedback=nodes[graph.feedback] if graph.feedback else None,
            monitor=nodes[monitor] if monitor else None,
        )

    def rebuild(
        self, names: list[str], unroll: Callable[[Graph], Graph], *, reloadable: bool = False
    ) -> Graphs:
        """The graphs, or ValueError. `reloadable` sizes them for any parameters.

        `names` are those of all outputs, and `unroll` makes a recursion's forecasts of its step.
        """
        nodes: list[Node] = []

        @cache
        def forecasts() -> tuple[Graph, Graph]:
            feedback = None if self.feedback is None else nodes[self.feedback]
            step = Graph(nodes[self.result], nodes[self.clipped], feedback)
            if feedback and any(node.op == "state" for node in step.nodes):
                raise ValueError("the step of a recursion can't have a state")
            return step, unroll(step) if feedback else step

        try:
            axes = self._axes()
            for stored in self.nodes:
                operands = () if stored.op == "state" else tuple(nodes[i] for i in stored.operands)
                if not _is_well_formed(stored, axes[stored.axis], operands):
                    raise ValueError(f"node {len(nodes)} is not a valid operation")
                if stored.op == "forecast":
                    node = Node("gather", axes[stored.axis], (forecasts()[1].result,), stored.data)
                else:
                    node = _node(stored, axes[stored.axis], operands)
                if reloadable and stored.is_parameter:
                    node.set_range(*(node.low * 0 + end for end in stored.limits))
                nodes.append(node.named(stored.name, stored.note))
            for stored, node in zip(self.nodes, nodes, strict=True):
                if stored.op == "state":
                    following = nodes[stored.operands[0]]
                    if (following.axis, following.point) != (node.axis, node.point):
                        raise ValueError("a state differs from its next value in axis or point")
                    drive(node, following)
            step, whole = forecasts()
            if self.monitor is None:
                return Graphs(nodes, step, whole, whole)
            parts = [whole.result, nodes[self.monitor]]
        except IndexError as error:
            raise ValueError("the graph refers to something that it doesn't have") from error
        if sum(part.axis.size for part in parts) != len(names) or any(p.point for p in parts):
            raise ValueError("the graph doesn't give one code for each output")
        result = gather(parts, axes[0].child("output", [names]), range(len(names)))
        result.named("outputs", "The forecasts, and then the monitor's codes")
        return Graphs(nodes, step, whole, Graph(result, whole.clipped))

    def _axes(self) -> list[Axis]:
        axes: list[Axis] = []
        for stored in self.axes:
            parent = None if stored.parent is None else axes[stored.parent]
            axes.append(Axis(stored.name, parent, stored.counts, stored.labels))
            is_root = parent is None and stored.counts == (1,)
            if is_root != (len(axes) == 1) or len(axes[-1].lineage()) > _MAX_AXIS_DEPTH:
                raise ValueError("the axes must form one shallow tree")
        return axes


def _stored_form(node: Node) -> StoredAs:
    return node.stored_as or StoredAs(node.op, operands_of(node), node.data)


def _in_stored_order(ends: list[Node]) -> list[Node]:
    """Operands first. Only a state's next value may come later."""

    def operands(node: Node) -> tuple[Node, ...]:
        return _stored_form(node).operands

    every = depth_first(ends, operands)
    return depth_first(every, lambda n: () if _stored_form(n).op == "state" else operands(n))


def _node(stored: StoredNode, axis: Axis, operands: tuple[Node, ...]) -> Node:
    data, limits = stored.data, stored.limits
    if stored.op in RECURRENCES:
        return RECURRENCES[stored.op].expand(*operands, *data)
    if stored.op == "state":
        low, high, warmup = limits[::2], limits[1::2], Warmup(data[1], bool(data[2]))
        return state(
            axis, low, high, initial=data[3:], point=stored.point, delay=data[0], warmup=warmup
        )
    return Node(stored.op, axis, operands, data, stored.point, limits)


def _is_well_formed(node: StoredNode, axis: Axis, operands: tuple[Node, ...]) -> bool:
    data, limits = node.data, node.limits
    if node.op == "history":
        return not operands and len(data) == len(limits) == 2 * axis.size and min(data) >= 0
    if node.op == "forecast":
        return not operands and len(data) == axis.size and min(data) >= 0
    if node.op == "state":
        sizes = len(node.operands), len(data) - 3, len(limits)
        is_sized = sizes == (1, axis.size, 2 * axis.size)
        return is_sized and data[0] <= _MAX_DELAY and data[1] <= _MAX_WARMUP and data[2] in (0, 1)
    if recurrence := RECURRENCES.get(node.op):
        is_sized = (len(operands), len(data)) == (recurrence.operands, recurrence.data)
        return is_sized and all(operand.axis is axis for operand in operands)
    if node.op == "constant":
        inside = len(limits) == 2 and all(limits[0] <= value <= limits[1] for value in data)
        return not operands and (inside or not limits)
    if node.op == "gather":
        return bool(operands and data) and min(data) >= 0 and max(data) < 1 << 31
    if node.op in REDUCTIONS:
        return len(operands) == 1 and operands[0].axis.parent is axis
    operation = ELEMENTWISE.get(node.op)
    if not operation or len(operands) != operation.operands:
        return False
    if any(operand.axis is not axis for operand in operands):
        return False
    if operation.data not in (None, len(data)):
        return False
    match node.op:
        case "shift":
            return abs(data[0]) <= 2 * MAX_BITS
        case "low_bits":
            return 1 <= data[0] <= MAX_BITS
        case "shift_down":
            return operands[1].low.min() >= 0
        case "bit_length":
            return operands[0].low.min() >= 0
        case "select":
            return operands[0].low.min() >= 0 and operands[0].high.max() <= 1
        case "saturate":
            return data[0] <= data[1]
        case "table":
            return len(data) >= 2 and all(abs(value) < 1 << 62 for value in data)
    return True
