"""Gaussian rules as exponents: distances in sigmas, their squares, then one shared table."""

from collections.abc import Sequence

import numpy as np

from fis_hw.arrays import Floats, Ints
from fis_hw.fixedpoint.lowering.consequents import Linear, averaged_outputs
from fis_hw.fixedpoint.lowering.context import Lowering
from fis_hw.fixedpoint.lowering.distances import gaussian_weights
from fis_hw.fixedpoint.lowering.family import Family, Lowered
from fis_hw.model.gaussian import GaussianRules


class GaussianFamily(Family[GaussianRules]):
    has_proof = True

    def group(self, part: GaussianRules) -> str:
        return part.conjunction

    def reach(self, part: GaussianRules, ends: Floats) -> tuple[Floats, Floats]:
        reaches = np.array([proposal.reach(ends) for proposal in _proposals(part)])
        reaches = reaches.reshape(part.output_count, part.rule_count, 2)
        return reaches[..., 0].min(axis=1), reaches[..., 1].max(axis=1)

    def regions(self, part: GaussianRules, x: Floats) -> Ints:
        return part.energies(x).argmin(axis=0)

    def lower(self, lowering: Lowering, parts: Sequence[GaussianRules]) -> Lowered:
        outputs = lowering.output_axis()
        shared = outputs.size > len(parts)
        names = [f"base{i + 1}" if len(parts) > 1 else "" for i in range(len(parts))]
        bases = lowering.root.child("rule base", [names]) if shared else outputs
        rules = bases.child("rule", [_rule_labels(part) for part in parts])
        heard = [
            (part, range(first, first + part.rule_count))
            for part, first in zip(parts, rules.starts, strict=True)
            for _ in range(part.output_count)
        ]
        votes = outputs.child("vote", [_rule_labels(p) for p, _ in heard]) if shared else rules
        weights = None
        if rules.size > len(parts):
            weights = gaussian_weights(lowering, parts, rules)
        proposals = [proposal for part in parts for proposal in _proposals(part)]
        voters = [rule for _, numbers in heard for rule in numbers]
        return Lowered(averaged_outputs(lowering, votes, proposals, voters, weights))


def _rule_labels(part: GaussianRules) -> list[str]:
    return [f"rule{i + 1}" for i in range(part.rule_count)]


def _proposals(part: GaussianRules) -> list[Linear]:
    return [
        Linear(constant, part.taps, part.slopes[output][rule]) if part.slopes else Linear(constant)
        for output, constants in enumerate(part.constants)
        for rule, constant in enumerate(constants)
    ]
