"""Joint rules: the Gaussian family's hardware, with the directions in place of the history."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fis_hw.fixedpoint.graph.nodes import Node
from fis_hw.fixedpoint.lowering.context import Lowering
from fis_hw.fixedpoint.lowering.family import Headroom
from fis_hw.fixedpoint.lowering.gaussian import GaussianLowering
from fis_hw.fixedpoint.lowering.projected.directions import (
    LIMITS,
    ProjectedLowering,
    on_directions,
    one_output,
)
from fis_hw.model.families.projected.joint import JointRules
from fis_hw.model.part import Tap
from fis_hw.support.arrays import Floats, Ints

_RULES = GaussianLowering()


class JointLowering(ProjectedLowering[JointRules]):
    def group(self, part: JointRules) -> str:
        return f"{super().group(part)} {_RULES.group(part.rules)}"

    def correction_reach(self, part: JointRules) -> Floats:
        return np.array(_RULES.reach(part.rules, _ends(part)))

    def regions(self, part: JointRules, x: Floats) -> Ints:
        return _RULES.regions(part.rules, part.project(x))

    def by_output(self, part: JointRules) -> Sequence[JointRules]:
        return [
            part.replace(**one_output(part, output), rules=rules)
            for output, rules in enumerate(_RULES.by_output(part.rules))
        ]

    def hardest(self, part: JointRules, headroom: Headroom) -> JointRules:
        ends, half = _ends(part), np.ptp(headroom.levels) / 2
        within = replace(headroom, ends=ends, spans=np.ptp(ends, axis=1), levels=(-half, half))
        return super().hardest(part, headroom).replace(rules=_RULES.hardest(part.rules, within))

    def fitted(self, part: JointRules, like: JointRules) -> JointRules:
        part = super().fitted(part, like)
        return part.replace(rules=_RULES.fitted(part.rules, like.rules), shares=None)

    def corrections(self, lowering: Lowering, parts: Sequence[JointRules]) -> Node:
        rules = [
            part.rules.replace(taps=[Tap(k, number) for k in range(len(part.offsets))])
            for number, part in enumerate(parts)
        ]
        return _RULES.lower(on_directions(lowering, parts, lowering.outputs), rules).codes


def _ends(part: JointRules) -> Floats:
    return np.array([LIMITS] * len(part.offsets))
