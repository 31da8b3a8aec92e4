"""Mamdani systems. Degrees stay logarithms until each is taken against the highest, so that weak
rules keep their accuracy.
"""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from fis_hw.fixedpoint.graph.nodes import Node, gather
from fis_hw.fixedpoint.lowering.average import energy_point
from fis_hw.fixedpoint.lowering.context import Lowering
from fis_hw.fixedpoint.lowering.family import Lowered, MisfitError, column_ends
from fis_hw.fixedpoint.lowering.labelled.defuzzifiers import defuzzified
from fis_hw.fixedpoint.lowering.labelled.joining import EXACT_POINT, Joined, Sets
from fis_hw.fixedpoint.lowering.labelled.strengths import (
    WEIGHT_OCTAVES,
    LabelledLowering,
    Strengths,
    bits_for_firing,
    check_locks,
    is_zero,
    label_point,
)
from fis_hw.model.families.labelled.conditions import operators, premises
from fis_hw.model.families.labelled.labels import Label
from fis_hw.model.families.labelled.mamdani import MamdaniSystem
from fis_hw.model.families.labelled.sampling import WEAKEST
from fis_hw.support.arrays import Floats
from fis_hw.support.text import counted

_PROBES = 512
_BUILT_IN = ("inputs' labels", "outputs' sets or methods", "rules' conditions or conclusions")


class MamdaniLowering(LabelledLowering[MamdaniSystem]):
    # Merged samples give narrow ridges of error, and a controller often has two 10-bit inputs.
    all_tried = 1 << 20

    def fitted(self, part: MamdaniSystem, like: MamdaniSystem) -> MamdaniSystem:
        if part.rule_count != like.rule_count:
            raise MisfitError(
                f"the core has {counted(like.rule_count, 'rule')}, and the model "
                f"{part.rule_count}. One of weight 0 counts as absent, so give it a small weight"
            )
        for what, ours, theirs in zip(_BUILT_IN, _built_in(like), _built_in(part), strict=True):
            if ours != theirs:
                raise MisfitError(f"its {what} differ, and only weights and defaults can be loaded")
        return super().fitted(part, like)

    def group(self, part: MamdaniSystem) -> str:
        return str(_exact_point(part))

    def reach(self, part: MamdaniSystem, ends: Floats) -> tuple[Floats, Floats]:
        check_locks(part, ends)
        values = [[o.low, o.high, o.low if o.default is None else o.default] for o in part.results]
        return np.min(values, axis=1), np.max(values, axis=1)

    def lower(self, lowering: Lowering, parts: Sequence[MamdaniSystem]) -> Lowered:
        exact_point, root = _exact_point(parts[0]), lowering.root
        point, headroom = (
            exact_point or label_point(lowering),
            WEIGHT_OCTAVES * lowering.lengths.dense,
        )
        strengths = Strengths(lowering, parts, point, headroom)
        firsts = np.cumsum([0, *(part.rule_count for part in parts)]).tolist()
        every = [
            Sets(lowering, output, consequents, first, weakest)
            for part, first in zip(parts, firsts, strict=False)
            for weakest in [_weakest(lowering, part)]
            for output, consequents in part.by_output()
        ]
        firing_bits = bits_for_firing(strengths.highest + max(sets.highest for sets in every))
        zero = strengths.zero(firing_bits, max(sets.weight_bits for sets in every))
        rules = root.child("rule", [[f"rule{i + 1}" for i in range(firsts[-1])]])
        energy = strengths.energies(rules, zero).floor_to(exact_point or energy_point(lowering))
        energy.named("energy", "Minus the base-2 logarithm of each rule's firing strength")
        codes, silences = [], []
        for sets, port in zip(every, lowering.outputs, strict=True):
            axis = root.child("output", [[port.name if len(every) > 1 else ""]])
            floored = strengths.highest > -math.log2(WEAKEST[sets.output.dialect])
            joined = Joined(sets, energy, axis, zero, floored)
            code = defuzzified(sets, joined, port)
            if floored or strengths.reaches_zero:
                silent = is_zero(joined.least, firing_bits).times_power_of_two(-firing_bits)
                silences.append(silent.named("silent", "No rule fires").max())
                default = port.offset if sets.output.default is None else sets.output.default
                fallback = lowering.parameter(
                    "default",
                    axis,
                    [port.encode(np.array(default))],
                    point=0,
                    reach=lowering.output_codes,
                )
                code = silent.select(fallback, code)
            codes.append(code)
        outputs = lowering.output_axis()
        flag = reduce(Node.maximum, silences) if silences else None
        return Lowered(gather(codes, outputs, range(outputs.size)), flag)


def _built_in(part: MamdaniSystem) -> tuple[object, ...]:
    def forms(labels: Sequence[Label]) -> list[Label]:
        return [label.replace(name="") for label in labels]

    return (
        forms(part.labels),
        [each.replace(default=None, sets=forms(each.sets)) for each in part.results],
        [(rule.condition, rule.consequents) for rule in part.rules],
    )


def _exact_point(part: MamdaniSystem) -> int:
    """Where a jump must be placed, the logarithms' fraction bits aren't left to the search."""
    if all(output.defuzzifier == "centroid" for output in part.results):
        return 0
    added = (
        len([*premises(rule.condition)])
        for rule in part.rules
        if operators(rule.condition) - {"min", "max"}
    )
    return EXACT_POINT + math.ceil(math.log2(max(added, default=1)))


def _weakest(lowering: Lowering, part: MamdaniSystem) -> float:
    """The strongest rule's highest energy on some random inputs, many of them at a port's end."""
    lows, highs = column_ends(lowering.inputs)[[tap.column for tap in part.taps]].T
    shares = np.random.default_rng(0).uniform(-0.2, 1.2, (_PROBES, len(lows))).clip(0, 1)
    energies = part.energies(lows + shares * (highs - lows)).min(axis=0)
    return float(energies[np.isfinite(energies)].max(initial=0))
