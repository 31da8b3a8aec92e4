"""The axes of parts whose rules each serve one or more outputs."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.lowering.average import Weights
from fis_hw.fixedpoint.lowering.consequents import Linear, averaged_outputs
from fis_hw.fixedpoint.lowering.context import Lowering
from fis_hw.fixedpoint.lowering.family import FamilyLowering, Headroom, Lowered
from fis_hw.model.families.centred import CentredRules
from fis_hw.model.part import Part
from fis_hw.support.arrays import Floats


class RuleAxes(NamedTuple):
    """The axes of rule bases. `rules` lies below an axis of parts, and `votes` below `outputs`.
    `voters` links the two.
    """

    outputs: Axis
    rules: Axis
    votes: Axis
    voters: list[int]


def rule_axes(lowering: Lowering, parts: Sequence[Part]) -> RuleAxes:
    """Where each part has one output, its votes are its rules."""
    outputs = lowering.output_axis()
    labels = [[f"rule{i + 1}" for i in range(part.rule_count)] for part in parts]
    if outputs.size == len(parts):
        rules = outputs.child("rule", labels)
        return RuleAxes(outputs, rules, rules, list(range(rules.size)))
    names = [f"base{i + 1}" if len(parts) > 1 else "" for i in range(len(parts))]
    rules = lowering.root.child("rule base", [names]).child("rule", labels)
    heard = np.repeat(range(len(parts)), [part.output_count for part in parts])
    votes = outputs.child("vote", [labels[base] for base in heard])
    voters = np.concatenate([np.flatnonzero(rules.owners == base) for base in heard])
    return RuleAxes(outputs, rules, votes, voters.tolist())


def proposal_reach(part: Part, proposals: Sequence[Linear], ends: Floats) -> Floats:
    """The least and the greatest value of each proposal, as `[2, output, rule]`."""
    reaches = np.array([proposal.reach(ends) for proposal in proposals])
    return reaches.T.reshape(2, part.output_count, part.rule_count)


Centred = TypeVar("Centred", bound=CentredRules)


class AveragedLowering(FamilyLowering[Centred]):
    """The weighted average of linear functions. A family says only how its rules are weighed."""

    @abstractmethod
    def weights(self, lowering: Lowering, parts: Sequence[Centred], rules: Axis) -> Weights: ...

    def guard(self, part: Centred) -> int:
        """See `linear_values`. Parts that differ in this must differ in their `group`."""
        return 0

    def reach(self, part: Centred, ends: Floats) -> tuple[Floats, Floats]:
        low, high = proposal_reach(part, _proposals(part), ends)
        return low.min(axis=1), high.max(axis=1)

    def by_output(self, part: Centred) -> Sequence[Centred]:
        return [
            part.replace(constants=[constants], slopes=part.slopes and [part.slopes[output]])
            for output, constants in enumerate(part.constants)
        ]

    def hardest(self, part: Centred, headroom: Headroom) -> Centred:
        shape = part.rule_count, len(part.taps)
        own = part.slopes[0] if part.slopes else np.zeros(shape)
        constants, slopes = headroom.functions(own, linear=bool(part.slopes))
        # The first variant crowds into a corner, so that an input can be far from every rule.
        places = headroom.random.random(shape) ** (1 if headroom.variant else 4)
        places[0] = headroom.variant % 2
        return part.replace(
            centres=(headroom.ends[:, 0] + places * np.ptp(headroom.ends, axis=1)).tolist(),
            constants=[constants.tolist()],
            slopes=part.slopes and [slopes.tolist()],
        )

    def lower(self, lowering: Lowering, parts: Sequence[Centred]) -> Lowered:
        axes = rule_axes(lowering, parts)
        weights = (
            self.weights(lowering, parts, axes.rules) if axes.rules.size > len(parts) else None
        )
        proposals = [proposal for part in parts for proposal in _proposals(part)]
        guard = self.guard(parts[0])
        # A released core has searched word lengths, however many its terms.
        guard *= bool(guard) and lowering.lengths.decide("guarded", not lowering.lengths.frozen)
        codes = averaged_outputs(lowering, axes.votes, proposals, axes.voters, weights, guard)
        return Lowered(codes)


def _proposals(part: CentredRules) -> list[Linear]:
    return [
        Linear(constant, part.taps, part.slopes[output][rule]) if part.slopes else Linear(constant)
        for output, constants in enumerate(part.constants)
        for rule, constant in enumerate(constants)
    ]
