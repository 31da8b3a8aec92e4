"""Recursive forecasts: one step's output becomes the newest sample of the next."""

import math
from collections.abc import Sequence
from functools import reduce

from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.fixedpoint.graph.nodes import Node, constant, elementwise, gather
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.support.limits import MAX_PORT_BITS

_GUARD_BITS = 4


def feedback_bits(sample: Port, allowed: float) -> int:
    """The fraction bits with which rounding a forecast that is fed back stays within `allowed`."""
    return min(
        max(0, math.ceil(math.log2(sample.scale / 2 / allowed))), MAX_PORT_BITS - sample.bits
    )


def with_feedback(step: Graph, sample: Port, output: Port, limits: tuple[float, float]) -> Graph:
    """Add the conversion of the result to the nearest input code within `limits`."""
    axis, point = step.result.axis, output.bits + _GUARD_BITS
    ratio = constant(axis, round(output.scale / sample.scale * 2**point), point=point)
    shift = round((float(sample.exact_code(output.offset)) + 0.5) * 2**point)
    code = (step.result * ratio + constant(axis, shift, point=point)).floor_to(0)
    code.named("rescaled", "The forecast in input codes")
    low = min(max(math.ceil(sample.exact_code(limits[0])), sample.low), sample.high)
    high = max(min(math.floor(sample.exact_code(limits[1])), sample.high), low)
    feedback = code.saturate(low, high).named("feedback", "The forecast as the next step's sample")
    outside = code.less(constant(axis, low)).maximum(constant(axis, high).less(code))
    clipped = step.clipped.maximum(outside.max()).named("any_clipped", step.clipped.note)
    return Graph(step.result, clipped, feedback)


def unrolled(step: Graph, outputs: Sequence[str], fraction: int) -> Graph:
    """A copy of the step for each output, each fed by those before it.

    The step's samples have `fraction` more bits than the port's.
    """
    assert step.feedback
    fed: list[Node] = []
    results, flags = [], []
    for output in outputs:
        copies: dict[Node, Node] = {}
        for node in step.nodes:
            if node.op == "history":
                copies[node] = _advanced(node, fed, fraction)
            elif node.operands:
                operands = tuple(copies.get(operand, operand) for operand in node.operands)
                name = node.name and f"{output}_{node.name}"
                copies[node] = Node(
                    node.op, node.axis, operands, node.data, node.point, (), name, node.note
                )
        fed.append(copies[step.feedback])
        results.append(copies[step.result])
        flags.append(copies[step.clipped])
    axis = step.clipped.axis.child("forecast", [outputs])
    result = gather(results, axis, range(axis.size)).named("forecast", step.result.note)
    return Graph(result, reduce(Node.maximum, flags).named("clipped", step.clipped.note))


def _advanced(history: Node, fed: list[Node], fraction: int) -> Node:
    """The same taps, once the forecasts in `fed` have entered the history."""
    steps, lags = len(fed), history.data[1::2]
    taps = tuple(n for lag in lags for n in (0, max(lag - steps, 0)))
    real = Node(
        "history", history.axis, data=taps, limits=tuple(end >> fraction for end in history.limits)
    )
    if fraction:
        real = elementwise("shift", real, data=(fraction,))
    newest_first = fed[::-1][: max(lags) + 1]
    picks = [lag if lag < steps else len(newest_first) + i for i, lag in enumerate(lags)]
    return gather([*newest_first, real], history.axis, picks)
