"""The foldings of a graph, from one clock a sample down to one lane for each node."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from fis_hw.devices.catalogue import Device, FpgaFamily
from fis_hw.devices.cost import constant_product_luts, product_luts
from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.cost import node_cost
from fis_hw.fixedpoint.graph.graph import Graph, sources_of
from fis_hw.fixedpoint.graph.nodes import Node
from fis_hw.fixedpoint.graph.operations import REDUCTIONS, width
from fis_hw.rtl.netlist.dividers import FEWEST_CLOCKS, looping_stages
from fis_hw.rtl.netlist.pipeline import Range
from fis_hw.rtl.netlist.products import dsp_count
from fis_hw.rtl.schedule.history import suits_ram, taps_of
from fis_hw.rtl.schedule.lanes.placement import Lane, Placement

_ROUTING_ONLY = ("constant", "history", "gather")
_PRODUCTS = ("multiply", "square")
# A stage of a divider that loops, against a plain one.
_LOOP_COST = 2
# A product by a constant of few digits stays in adders.
_LEAST_LUTS_FOR_A_DSP = 60


@dataclass(frozen=True)
class Folding:
    """A way to share lanes. `luts` is a rough size of the arithmetic outside the DSP blocks."""

    placement: Placement
    period: int
    beats: int
    in_dsps: frozenset[tuple[Node, Lane]]
    dsps: int
    luts: float
    history_in_ram: bool


@dataclass(frozen=True)
class _Product:
    places: list[tuple[Node, Lane]]
    dsps: int
    luts: float
    has_constant: bool


def lane_range(node: Node, lane: Lane) -> Range:
    elements = list(lane.elements.values())
    return min(node.low[elements]), max(node.high[elements])


def foldings(graph: Graph, device: Device, most_dsps: int | None = None) -> Iterator[Folding]:
    """Fastest first. One that would need more arithmetic than a faster one is left out."""
    rungs = _rungs(graph)
    budget = _dsp_budget(graph, device, rungs[-1])
    budget = budget if most_dsps is None else most_dsps
    last = None
    for cycles in rungs:
        folding = fold(
            graph, device, Placement(cycles), last.dsps if last and last.period > 1 else budget
        )
        if last is None or (folding.period > last.period and folding.luts <= last.luts):
            yield (last := folding)


def _working_axes(graph: Graph) -> list[tuple[Node, Axis]]:
    """Each node that needs arithmetic, and the axis along which that is laid out."""
    # A reloadable parameter that is gathered is read on lanes of its own.
    gathers = (node for node in graph.used if node.op == "gather")
    gathered = {each for node in gathers for each in node.operands if each.op == "constant"}
    return [
        (node, node.operands[0].axis if node.op in REDUCTIONS else node.axis)
        for node in graph.used
        if (node.op not in _ROUTING_ONLY or node in gathered) and (node.low != node.high).any()
    ]


def _rungs(graph: Graph) -> list[int]:
    """The clock counts worth trying: steps of a tenth, and those that divide an axis evenly."""
    sizes = {graph.result.axis.size, *(axis.size for _, axis in _working_axes(graph))}
    sizes |= {
        (node.bits + 1) * node.axis.size for node, _ in _working_axes(graph) if node.op == "divide"
    }
    even = {-(-size // lanes) for size in sizes for lanes in range(1, 5)}
    steady = {round(1.1**n) for n in range(math.ceil(math.log(max(sizes), 1.1)))}
    return sorted(n for n in even | steady | {1} if n <= max(sizes))


def _dsp_budget(graph: Graph, device: Device, serial_cycles: int) -> int:
    """DSP blocks for all products of two variables, for one lane each, or to balance the chip."""
    unrolled = _products(graph, device, Placement(1))
    engine = _products(graph, device, Placement(serial_cycles))
    balanced = sum(product.luts for product in unrolled if product.has_constant) / device.luts
    wanted = max(
        sum(product.dsps for product in unrolled if not product.has_constant),
        sum(product.dsps for product in engine if not product.has_constant),
        math.floor(balanced * device.dsps),
    )
    return min(wanted, device.dsps)


def _products(graph: Graph, device: Device, placement: Placement) -> list[_Product]:
    """Those that are built: each that matters, and equal ones once."""
    products: dict[object, _Product] = {}
    for node, axis in _working_axes(graph):
        for lane in placement[axis].lanes if node.op in _PRODUCTS else ():
            elements = list(lane.elements.values())
            if not graph.live[node][elements].any():
                continue
            factors = (node.operands * 2)[:2]
            a, b = (lane_range(factor, lane) for factor in factors)
            if a[0] == a[1]:
                a, b = b, a
            fixed = b[0] == b[1]
            luts = (
                constant_product_luts(width(*a), b[:1])
                if fixed
                else product_luts(width(*a), width(*b))
            )
            dsps = dsp_count(a, b, device.family.dsp_bits, square=node.op == "square")
            alone = len(elements) == 1
            key = (
                tuple(source_of(factor, elements[0]) for factor in factors)
                if alone
                else (node, lane)
            )
            if a[0] != a[1] and luts:
                products.setdefault(key, _Product([], dsps, luts, fixed)).places.append(
                    (node, lane)
                )
    return list(products.values())


def source_of(node: Node, element: int) -> object:
    """Equal for two elements that are the same constant, the same sample or the same value."""
    if node.op == "gather" and len(node.operands) == 1:
        return source_of(node.operands[0], node.data[element])
    if node.low[element] == node.high[element]:
        return node.low[element]
    return node.data[2 * element : 2 * element + 2] if node.op == "history" else (node, element)


def fold(graph: Graph, device: Device, placement: Placement, budget: int) -> Folding:
    working = _working_axes(graph)
    luts = sum(
        node_cost(node, device.family) * len(placement[axis].lanes) / axis.size
        for node, axis in working
        if node.op not in (*_PRODUCTS, "divide")
    )
    dividers = [
        _divider(node, lane, placement.cycles, device.family)
        for node, axis in working
        if node.op == "divide"
        for lane in placement[axis].lanes
    ]
    luts += sum(cost for cost, _ in dividers)
    in_dsps: set[tuple[Node, Lane]] = set()
    dsps = 0
    products = _products(graph, device, placement)
    for product in sorted(products, key=lambda each: -each.luts / max(each.dsps, 1)):
        is_worth_it = not product.has_constant or product.luts >= _LEAST_LUTS_FOR_A_DSP
        if is_worth_it and 0 < product.dsps <= budget - dsps:
            in_dsps.update(product.places)
            dsps += product.dsps
        else:
            luts += product.luts
    beats = placement.beats(graph.result.axis.size)
    period = max([beats, *(placement[axis].steps for _, axis in working)])
    period = max([period, *(clocks for _, clocks in dividers)])
    in_ram = period > 1 and not graph.feedback and _history_in_ram(working, placement, device)
    return Folding(placement, period, beats, frozenset(in_dsps), dsps, luts, in_ram)


def _divider(node: Node, lane: Lane, cycles: int, family: FpgaFamily) -> tuple[float, int]:
    """Its LUTs, and the clocks a sample that it needs."""
    bits, count = width(*lane_range(node, lane)), len(lane.elements)
    unrolled = node_cost(node, family) / node.axis.size
    if not (stages := looping_stages(bits, cycles // count)):
        return unrolled, count
    return unrolled * _LOOP_COST * stages / bits, count * max(FEWEST_CLOCKS, 1 - -bits // stages)


def _history_in_ram(working: list[tuple[Node, Axis]], placement: Placement, device: Device) -> bool:
    reads = [
        (each, axis) for node, axis in working for each in sources_of(node) if each.op == "history"
    ]
    readers = [
        {taps[element] for element in lane.elements.values()}
        for history, axis in reads
        for taps in [taps_of(history)]
        for lane in placement[axis].lanes
    ]
    if not 0 < len(readers) <= device.block_rams // 4:
        return False
    return suits_ram(readers, max(history.bits for history, _ in reads), device.family)
