"""The weighted average of rules whose strengths are given as exponents."""

import math
from dataclasses import dataclass

import numpy as np

from fis_hw.fixedpoint.graph.nodes import Node, gather
from fis_hw.fixedpoint.graph.tables import lookup
from fis_hw.fixedpoint.lowering.context import Lowering

# The `ideal` of a saturation that leaves an energy too low, but above its weights' `cap`.
CAPPED = object()


@dataclass(frozen=True)
class Weights:
    """The rules' weights. `weight` is about `strongest * 2**-excess`, and `excess` is `energy` less
    its minimum.

    For the error bound: the energy is at least the sum of the squares of its `roots`.
    """

    energy: Node
    excess: Node
    weight: Node
    strongest: int
    cap: float
    roots: Node | None


@dataclass(frozen=True)
class Average:
    """Marks a quotient as a weighted average, which the error bound treats as a whole."""

    weights: Weights
    proposals: Node
    rules: tuple[int, ...]


def weight_bits(lowering: Lowering, most_rules: int) -> int:
    return 2 + lowering.lengths.bits("weight", lowering.lengths.accuracy + math.log2(most_rules))


def energy_point(lowering: Lowering) -> int:
    return 1 + lowering.lengths.bits("energy", lowering.lengths.accuracy)


def relative_weights(
    lowering: Lowering, energy: Node, *, cap: float = math.inf, roots: Node | None = None
) -> Weights:
    """Weigh each rule by 2**-energy against the strongest, so that the sum is never small."""
    bits = weight_bits(lowering, max(energy.axis.counts))
    excess = (energy - energy.min().named("least_energy", "The strongest rule's energy")).at_least(
        0
    )
    excess.named("excess", "How much weaker each rule is than the strongest, in octaves")
    weight = relative_weight(excess, bits)
    weight.named("weight", "Each rule's firing strength, against the strongest rule's")
    return Weights(energy, excess, weight, (1 << bits) - 1, cap, roots)


def relative_weight(excess: Node, bits: int) -> Node:
    """Just under 2**-excess. The table spans one octave, and whole octaves are a shift."""
    strongest = (1 << bits) - 1
    fraction = excess.low_bits(excess.point)
    within = lookup(fraction, lambda e: strongest * 2.0**-bits * np.exp2(-e), point=bits)
    within.named("gaussian", "The Gaussian within one octave, from a table")
    return within.saturate(0, strongest).shift_down(excess.floor_to(0))


def weighted_average(weights: Weights, proposals: Node, rules: list[int]) -> Node:
    """Average the proposals, which are not negative, down to whole numbers.

    `rules` gives the rule of each proposal. An output hears every rule of one rule base.
    """
    votes, outputs = proposals.axis, proposals.axis.parent
    assert outputs is not None
    weight = weights.weight
    total = weight.sum().at_least(weights.strongest // 2).named("total", "The sum of the weights")
    if votes is not weight.axis:
        bases = weight.axis.owners[np.array(rules)[votes.starts]]
        weight, total = gather([weight], votes, rules), gather([total], outputs, bases)
    weighted = (weight * proposals).named("vote", "Each rule's output times its weight")
    numerator = weighted.sum().named("votes", "The sum of the votes")
    average = numerator.divide(total, ceiling=proposals.max().floor_to(0))
    average.ideal = Average(weights, proposals, tuple(rules))
    return average.named("average", "The weighted average, by long division")
