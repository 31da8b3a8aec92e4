"""Rules' strengths as exponents: a table of logarithms for each label, then the rules' logic.

A degree of zero is an energy above any that a firing rule can have, so hardware and float model
agree on every code about whether a rule fires.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import TypeVar

import numpy as np

from fis_hw.errors import InputError
from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.nodes import Node
from fis_hw.fixedpoint.lowering.context import Lowering
from fis_hw.fixedpoint.lowering.family import FamilyLowering, MisfitError
from fis_hw.fixedpoint.lowering.labelled.junctions import Junctions
from fis_hw.fixedpoint.lowering.labelled.tables import LabelCurve, LabelTables
from fis_hw.model.families.labelled.conditions import Condition, Junction, Premise, premises
from fis_hw.model.families.labelled.system import LabelledSystem
from fis_hw.support.arrays import Floats, Ints

_MANY_RULES = 100
# A reloadable core takes weights down to 2 to the minus this.
WEIGHT_OCTAVES = 12
System = TypeVar("System", bound=LabelledSystem)


class LabelledLowering(FamilyLowering[System]):
    def regions(self, part: System, x: Floats) -> Ints:
        if part.rule_count > max(_MANY_RULES, 2 * len(part.labels)):
            return _strongest_labels(part, x)
        energies = part.energies(x)
        return np.where(np.isinf(energies.min(axis=0)), -1, energies.argmin(axis=0))

    def landmarks(self, part: System) -> list[Floats]:
        return part.corners()


class Strengths:
    """The firing strengths. Of the parts' rules in turn. No rule that fires has an energy above
    `highest`.

    `headroom` is the octaves by which loaded weights may lie below 1, if the layout doesn't say.
    """

    def __init__(
        self, lowering: Lowering, parts: Sequence[LabelledSystem], point: int, headroom: int = 0
    ) -> None:
        self._handicaps = -np.log2([rule.weight for part in parts for rule in part.rules])
        if lowering.lengths.has_headroom_for("any weights"):
            lightest = math.ceil(self._handicaps.max())
            headroom = lowering.lengths.settle("weight octaves", max(WEIGHT_OCTAVES, lightest))
            if lightest > headroom:
                raise MisfitError(f"the core takes no rule's weight below {2.0**-headroom:.2g}")
        self._lowering, self._headroom = lowering, headroom
        self._curves: dict[LabelCurve, int] = {}
        self._conditions = [each for part in parts for each in _on_curves(part, self._curves)]
        self._tables = tables = LabelTables(lowering, list(self._curves), point)
        terms = [[tables.highest[p.label] for p in premises(each)] for each in self._conditions]
        self.highest: float = max(map(sum, terms)) + max(self._handicaps.max(), headroom)
        self.most_terms, self.reaches_zero = max(map(len, terms)), tables.reaches_zero

    def zero(self, firing_bits: int, weight_bits: int) -> int:
        """A rule of no degree must weigh nothing, though each OR can take an octave off this."""
        return (1 << firing_bits) + weight_bits + 1 + self.most_terms

    def energies(self, rules: Axis, zero: int) -> Node:
        """`zero` is the energy of a degree of zero."""
        lowering, point = self._lowering, self._tables.point
        labels = self._tables.energies(zero) if self._curves else None
        energy = Junctions(lowering, labels, point, zero).energies(self._conditions, rules)
        if self._headroom or self._handicaps.any():
            energy += lowering.parameter(
                "handicap",
                rules,
                self._handicaps,
                point=point,
                reach=max(self._headroom, WEIGHT_OCTAVES) + 1,
                unsigned=True,
            )
        return energy


def label_point(lowering: Lowering) -> int:
    return lowering.lengths.bits("label", lowering.lengths.accuracy + 2)


def bits_for_firing(highest: float) -> int:
    """An energy that has more whole bits than this stands for a degree of zero."""
    return math.ceil(highest + 1).bit_length()


def is_zero(energy: Node, firing_bits: int) -> Node:
    """With the binary point of those bits."""
    return energy.floor_to(-firing_bits).saturate(0, 1)


def _strongest_labels(part: LabelledSystem, x: Floats) -> Ints:
    """In a large grid of rules, the dominant one changes where an input's dominant label does."""
    cells = np.zeros(len(x), np.int64)
    for tap in {label.tap for label in part.labels}:
        energies = np.array([each.energy(x[:, tap]) for each in part.labels if each.tap == tap])
        strongest = np.where(np.isinf(energies.min(axis=0)), len(energies), energies.argmin(axis=0))
        cells = cells * (len(energies) + 1) + strongest
    return cells


def check_locks(part: LabelledSystem, ends: Floats) -> None:
    for tap, limits in zip(part.taps, part.input_limits or (), strict=False):
        slack = 1e-12 * np.abs(ends[tap.column]).max()
        low, high = ends[tap.column]
        if limits and (low < limits[0] - slack or high > limits[1] + slack):
            raise InputError(
                f"input {tap.column + 1} is locked to {limits[0]:g} to {limits[1]:g}, and its port "
                "would carry more.\nNarrow --input-range, or set lock-range to false."
            )


def _on_curves(part: LabelledSystem, curves: dict[LabelCurve, int]) -> list[Condition]:
    """The conditions with each premise as the number of its curve. New curves join `curves`."""

    @cache
    def numbered(premise: Premise) -> Premise:
        label = part.labels[premise.label]
        curve = LabelCurve.of(part.taps[label.tap], label, premise.negated)
        return Premise(curves.setdefault(curve, len(curves)))

    def walk(condition: Condition) -> Condition:
        if isinstance(condition, Premise):
            return numbered(condition)
        terms = tuple(map(walk, condition.terms))
        return Junction.model_construct(operator=condition.operator, terms=terms)

    return [walk(rule.condition) for rule in part.rules]
