"""AND and OR on energies: a product is a sum, a minimum a maximum, and a maximum a minimum."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.nodes import Node, constant, gather
from fis_hw.fixedpoint.graph.tables import lookup
from fis_hw.fixedpoint.lowering.context import Lowering
from fis_hw.model.families.labelled.conditions import Condition, Junction, Operator, Premise

_REDUCTIONS = {"min": Node.max, "product": Node.sum, "max": Node.min}


class Junctions:
    """A premise's `label` is its element of `labels`. The energy `zero` stands for no degree."""

    def __init__(self, lowering: Lowering, labels: Node | None, point: int, zero: int) -> None:
        self._lowering, self._point = lowering, point
        ends = constant(lowering.root.child("degree", [["one", "zero"]]), [0, zero])
        self._pool = [*filter(None, [labels]), ends]
        self._always = Premise(labels.axis.size if labels else 0)
        self._never = Premise(self._always.label + 1)

    def energies(self, conditions: Sequence[Condition], axis: Axis) -> Node:
        """One condition for each element of the axis."""
        conditions = [self._always if _is_empty(each) else each for each in conditions]
        kinds = sorted({each.operator for each in conditions if isinstance(each, Junction)})
        if not kinds:
            numbers = [each.label for each in conditions if isinstance(each, Premise)]
            pool = self._pool if max(numbers) >= self._always.label else self._pool[:1]
            return gather(pool, axis, numbers).floor_to(self._point)
        if len(kinds) == 1:
            return self._joined(kinds[0], conditions, axis)
        # Each operator has an axis of its own, and lone premises go with the first.
        owners = [kinds[0] if isinstance(each, Premise) else each.operator for each in conditions]
        sources, order = [], []
        for kind in kinds:
            members = [i for i, owner in enumerate(owners) if owner == kind]
            own = self._lowering.root.child(kind, [[axis.paths[i] for i in members]])
            sources.append(self._joined(kind, [conditions[i] for i in members], own))
            order += members
        return gather(sources, axis, np.argsort(order))

    def _joined(self, operator: Operator, conditions: Sequence[Condition], axis: Axis) -> Node:
        terms = [[each] if isinstance(each, Premise) else each.terms for each in conditions]
        if operator == "probor":
            columns = (
                [each[i] if i < len(each) else self._never for each in terms]
                for i in range(max(map(len, terms)))
            )
            return reduce(_probabilistic_or, (self.energies(each, axis) for each in columns))
        below = axis.child("term", [[f"term{i + 1}" for i in range(len(each))] for each in terms])
        return _REDUCTIONS[operator](self.energies([t for each in terms for t in each], below))


def _is_empty(condition: Condition) -> bool:
    return isinstance(condition, Junction) and not condition.terms


def degree(energy: Node, point: int, *, reloaded: bool = False) -> Node:
    """2**-energy, with `point` fraction bits. A table spans one octave; the rest is a shift.

    An energy that is `reloaded` may leave its present range, so it is cut where the degree is 0.
    """
    highest = (point + 2) << energy.point if reloaded else max(0, int(energy.high.max()))
    energy = energy.saturate(0, highest)
    within = lookup(energy.low_bits(energy.point), lambda e: np.exp2(-e), point=point)
    return within.shift_down(energy.floor_to(0))


def _probabilistic_or(a: Node, b: Node) -> Node:
    """a + b - ab is the larger degree times 1 + r, where r = smaller / larger - smaller."""
    point = a.point
    strong, weak = a.minimum(b), a.maximum(b)
    ratio = degree(weak - strong, point) - degree(weak, point)
    # Taking the low bits keeps the table whole, whatever range these labels reach.
    ratio = ratio.saturate(0, (1 << point) - 1).low_bits(point)
    # A term of no degree must change nothing, whatever the table's error at zero.
    gain = ratio.saturate(0, 1).select(
        lookup(ratio, lambda r: np.log2(1 + r), point=point), constant(a.axis, 0)
    )
    return (strong - gain).named("either", "The probabilistic OR of two degrees, as an energy")
