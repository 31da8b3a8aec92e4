"""Saturates forecasts at the limits of their ports."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fis_hw.fixedpoint.graph.nodes import Node, TooWideError, constant, gather
from fis_hw.fixedpoint.graph.operations import width
from fis_hw.fixedpoint.graph.ports import Port, bounds_of
from fis_hw.fixedpoint.lowering.context import WordLengths
from fis_hw.support.arrays import Floats
from fis_hw.support.limits import MAX_PORT_BITS


@dataclass(frozen=True)
class Limited:
    """Marks a saturation whose limits lie up to `gap` codes inside the float model's."""

    gap: float


def unlimited(
    outputs: Sequence[Port], reach: tuple[Floats, Floats], lengths: WordLengths
) -> list[Port]:
    """The same codes, in ports that hold all that the model can reach."""
    ends = np.array(
        [port.exact_code(np.array(each)) for port, *each in zip(outputs, *reach, strict=True)]
    )
    needed = width(min(int(ends.min()) - 2, -1), int(ends.max()) + 2)
    bits = lengths.settle("unlimited bits", max(needed, outputs[0].bits + 1))
    if bits > MAX_PORT_BITS:
        raise TooWideError(f"an output would need more than {MAX_PORT_BITS} bits before its limits")
    return [port.replace(bits=bits, signed=True, limits=None) for port in outputs]


def within_limits(codes: Node, outputs: Sequence[Port]) -> tuple[Node, list[Node]]:
    """The saturated codes, and the flags of those that were beyond a limit."""
    alike: dict[tuple[int, int], list[int]] = {}
    for position, port in enumerate(outputs):
        alike.setdefault(port.allowed_codes, []).append(position)
    pieces, flags, root = [], [], codes.axis.lineage()[-1]
    for (low, high), positions in alike.items():
        own = codes
        if len(alike) > 1:
            own = gather(
                [codes], root.child("limited", [[outputs[i].name for i in positions]]), positions
            )
        pieces.append(own.saturate(low, high).named("limited", "Kept within the output's range"))
        pieces[-1].ideal = Limited(max(_gap(outputs[i]) for i in positions))
        # A side with no limit is clipped for rounding errors at most, which raises no flag.
        first, last = outputs[positions[0]].limits or (None, None)
        flags += [own.less(constant(own.axis, low))] * (first is not None)
        flags += [constant(own.axis, high).less(own)] * (last is not None)
    order = np.argsort([i for positions in alike.values() for i in positions])
    return (gather(pieces, codes.axis, order) if len(alike) > 1 else pieces[0]), flags


def _gap(port: Port) -> float:
    exact = np.clip(port.exact_code(np.array(bounds_of(port.limits))), port.low, port.high)
    return float(np.abs(exact - port.allowed_codes).max())
