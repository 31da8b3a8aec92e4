"""A rough size of a graph in LUTs, laid out in space."""

import numpy as np

from fis_hw.devices.catalogue import DEFAULT_DEVICE, FpgaFamily
from fis_hw.devices.cost import constant_product_luts, product_luts, table_luts
from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.fixedpoint.graph.nodes import Node

_LUTS_PER_BIT = {
    "add": 1.0,
    "subtract": 1.0,
    "sum": 1.0,
    "magnitude": 1.0,
    "select": 1.0,
    "less": 1.0,
    "minimum": 2.0,
    "maximum": 2.0,
    "min": 2.0,
    "max": 2.0,
    "bit_length": 1.5,
    "shift_down": 3.0,
}


def graph_cost(graph: Graph, family: FpgaFamily = DEFAULT_DEVICE.family) -> float:
    """A fixed-point model may go to any device, so its word lengths are ranked on the default."""
    return sum(node_cost(node, family) for node in graph.used)


def node_cost(node: Node, family: FpgaFamily) -> float:
    if node.op == "multiply":
        a, b = sorted(node.operands, key=lambda operand: operand.op == "constant")
        if b.op == "constant":
            # The last term stands for the memory that holds the constants once they are folded.
            return constant_product_luts(a.bits, b.data) + b.bits * node.axis.size / 4
        return node.axis.size * product_luts(a.bits, b.bits)
    if node.op == "state":
        return node.axis.size * node.bits * (node.next is None or node.next.op != "constant")
    size = node.operands[0].axis.size if node.operands else 0
    if node.op == "square":
        return size * product_luts(node.operands[0].bits, node.operands[0].bits) / 2
    if node.op == "divide":
        return size * 2 * node.bits * (node.operands[1].bits + 1)
    if node.op == "table":
        index = node.operands[0]
        lengths, counts = np.unique((index.high - index.low).astype(np.int64), return_counts=True)
        return sum(
            n * table_luts(int(length) + 1, node.bits, family)
            for length, n in zip(lengths, counts, strict=True)
        )
    if node.op == "shift_down" and node.operands[1].op == "constant":
        return 0
    if node.op == "sum":
        size = int((node.operands[0].low != node.operands[0].high).sum())
    widest = max((operand.bits for operand in node.operands[:1]), default=0)
    return size * _LUTS_PER_BIT.get(node.op, 0) * widest
