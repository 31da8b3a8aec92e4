"""A rough size of a graph in LUTs, laid out in space, and the signed digits that constants cost."""

import math
from collections.abc import Sequence

import numpy as np

from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.fixedpoint.graph.nodes import Node

# Two lanes share a block RAM, and would otherwise leave it idle.
_LUTS_PER_BLOCK_RAM = 150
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


def graph_cost(graph: Graph) -> float:
    return sum(node_cost(node) for node in graph.used)


def node_cost(node: Node) -> float:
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
            n * table_luts(length + 1, node.bits) for length, n in zip(lengths, counts, strict=True)
        )
    if node.op == "shift_down" and node.operands[1].op == "constant":
        return 0
    if node.op == "sum":
        size = int((node.operands[0].low != node.operands[0].high).sum())
    widest = max((operand.bits for operand in node.operands[:1]), default=0)
    return size * _LUTS_PER_BIT.get(node.op, 0) * widest


def table_luts(entries: int, bits: int) -> float:
    """In logic, or else its share of block RAM."""
    size = (entries + 1) * bits * (entries > 1)
    return min(size / 12, _LUTS_PER_BLOCK_RAM * (0.5 + size / 36864))


def product_luts(a_bits: int, b_bits: int) -> float:
    """A gate and an adder bit for each pair of bits."""
    return 2.0 * a_bits * b_bits


def constant_product_luts(bits: int, constants: Sequence[int]) -> float:
    return sum(max(0, digit_count(value) - 1) for value in constants) * (bits + 4.0)


def signed_digits(value: int) -> list[tuple[int, int]]:
    """The fewest (sign, exponent) pairs that sum to `value`, smallest first."""
    digits, exponent = [], 0
    while value:
        if value & 1:
            sign = 2 - (value & 3)
            digits.append((sign, exponent))
            value -= sign
        value >>= 1
        exponent += 1
    return digits


def digit_count(value: int) -> int:
    return (3 * abs(value) ^ abs(value)).bit_count()


def cheapest_near(value: float, slack: float) -> int:
    """An integer with few signed digits within `slack` of `value`, else the nearest integer."""
    if slack <= 0.5:
        return round(value)
    total = 0
    while abs(rest := value - total) > slack:
        power = 1 << max(0, math.frexp(rest * 4 / 3)[1] - 1)
        total += power if rest > 0 else -power
    return total
