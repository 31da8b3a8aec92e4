"""Finds the sums of products by constants in a graph that isn't folded, to build them as one."""

from collections import Counter
from collections.abc import Iterator

from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.fixedpoint.graph.nodes import Node
from fis_hw.rtl.schedule.lanes.folding import Folding, source_of

Element = tuple[Node, int]


def constant_sums(
    graph: Graph, folding: Folding
) -> dict[Element, tuple[dict[Element, int], list[int]]]:
    """For each such sum: a constant for each variable, and the terms that are not of that kind."""
    in_dsps = {(node, i) for node, lane in folding.in_dsps for i in lane.elements.values()}
    variables: dict[object, Element] = {}
    sums = {}
    for node, index, terms in _sums_of_products(graph) if folding.period == 1 else ():
        product, factors, others = node.operands[0], Counter[Element](), []
        for term in terms:
            variable, fixed = sorted(product.operands, key=lambda n, i=term: n.low[i] == n.high[i])  # type: ignore[misc]
            is_fixed = fixed.low[term] == fixed.high[term] and variable.op != "constant"
            if (
                is_fixed
                and product.low[term] != product.high[term]
                and (product, term) not in in_dsps
            ):
                factors[variables.setdefault(source_of(variable, term), (variable, term))] += (
                    fixed.low[term]
                )
            else:
                others.append(term)
        if factors:
            sums[node, index] = dict(factors), others
    return sums


def _sums_of_products(graph: Graph) -> Iterator[tuple[Node, int, range]]:
    for node in graph.used:
        if node.op == "sum" and node.operands[0].op == "multiply":
            axis = node.operands[0].axis
            for index, (start, count) in enumerate(zip(axis.starts, axis.counts, strict=True)):
                if graph.live[node][index]:
                    yield node, index, range(start, start + count)
