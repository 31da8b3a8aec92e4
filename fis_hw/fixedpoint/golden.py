"""The golden model: the graph evaluated on exact integers."""

from collections.abc import Mapping, Sequence

import numpy as np

from fis_hw.arrays import Bools, Ints
from fis_hw.errors import InputError
from fis_hw.fixedpoint.graph import Graph, Node
from fis_hw.fixedpoint.operations import ELEMENTWISE, Integers

MACHINE_BITS = 62
_CELLS_AT_ONCE = 1 << 15


def evaluate(graph: Graph, windows: Ints) -> tuple[Ints, Bools]:
    """Map the codes `windows[row, column, lag]` to `codes[row, output]` and `clipped[row]`."""
    codes = np.empty((len(windows), graph.result.axis.size), dtype=np.int64)
    clipped = np.empty(len(windows), dtype=np.bool_)
    rows = max(128, _CELLS_AT_ONCE // max(node.axis.size for node in graph.used))
    constants = {n: typed(n, n.low)[:, None] for n in graph.used if n.op == "constant"}
    taps = [node for node in graph.used if node.op == "history"]
    for start in range(0, len(windows), rows):
        chunk = windows[start : start + rows].transpose(1, 2, 0)
        given = {node: chunk[list(node.data[::2]), list(node.data[1::2])] for node in taps}
        values = propagate(graph.used, constants | given)
        codes[start : start + rows] = values[graph.result].T
        clipped[start : start + rows] = values[graph.clipped][0] != 0
    return codes, clipped


def propagate(nodes: Sequence[Node], given: Mapping[Node, Integers]) -> dict[Node, Integers]:
    """Evaluate `nodes` in order, as `[element, row]`, from the values of those in `given`."""
    values = dict(given)
    for node in nodes:
        if node not in values:
            values[node] = typed(node, _apply(node, [values[n] for n in node.inputs]))
    return values


def _apply(node: Node, operands: list[Integers]) -> Integers:
    if node.op == "constant":
        return node.low[:, None]
    if max(node.bits, *(n.bits for n in node.inputs)) > MACHINE_BITS or _has_wide_data(node):
        operands = [operand.astype(object) for operand in operands]
    if node.op not in ELEMENTWISE:
        rows = max(operand.shape[1] for operand in operands)
        return node.move([np.broadcast_to(o, (len(o), rows)) for o in operands])
    unused = [None] * (len(node.operands) - len(operands))
    result = ELEMENTWISE[node.op].evaluate(node.data, *operands, *unused)
    # These two ranges rest on the lowering's word. Hardware would wrap if it were broken.
    if node.op in ("at_least", "divide") and (
        (result.min(axis=1) < node.low).any() or (result.max(axis=1) > node.high).any()
    ):
        raise InputError("the fixed-point model is damaged: a value leaves its declared range.")
    return result


def _has_wide_data(node: Node) -> bool:
    return node.op == "saturate" and max(map(abs, node.data)).bit_length() > MACHINE_BITS


def typed(node: Node, values: Integers) -> Integers:
    return values.astype(object if node.bits > MACHINE_BITS else np.int64, copy=False)
