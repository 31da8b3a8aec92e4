"""The axes of parts whose rules each serve one or more outputs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.lowering.consequents import Linear
from fis_hw.fixedpoint.lowering.context import Lowering
from fis_hw.model.part import Part
from fis_hw.support.arrays import Floats


class RuleAxes(NamedTuple):
    """`rules` lies below an axis of parts, and `votes` below `outputs`. `voters` links the two."""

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
