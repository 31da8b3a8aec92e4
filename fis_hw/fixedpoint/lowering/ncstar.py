"""NCSTAR: a linear function, plus others that logistics from one table fade in. No division."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.nodes import Node, constant
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.fixedpoint.graph.tables import lookup
from fis_hw.fixedpoint.lowering.consequents import Linear, linear_values
from fis_hw.fixedpoint.lowering.context import Lowering
from fis_hw.fixedpoint.lowering.family import (
    SLOPE_HEADROOM,
    FamilyLowering,
    Headroom,
    Lowered,
    column_ends,
    misfit,
)
from fis_hw.model.families.ncstar import Regimes, Transition, logistic
from fis_hw.model.part import Tap
from fis_hw.support.arrays import Floats, Ints

# The reach is sought over every choice of so many regimes at a time.
_REGIMES_AT_ONCE = 8
# How far a reloadable core lets a logistic's argument move over the training range.
_LEAST_STEEPNESS = 200


class NcstarLowering(FamilyLowering[Regimes]):
    def group(self, part: Regimes) -> str:
        return "regimes" if part.transitions else "linear"

    def reach(self, part: Regimes, ends: Floats) -> tuple[Floats, Floats]:
        """The output is linear in each membership, so its extremes have them at 0 or 1."""
        functions = np.column_stack([part.constants, part.slopes])
        corners = np.vstack([(1, 1), ends[[tap.column for tap in part.taps]]])
        low, high = np.zeros((2, 1))
        for first in range(0, len(functions), _REGIMES_AT_ONCE):
            some = functions[first : first + _REGIMES_AT_ONCE]
            choices = np.array(list(itertools.product((0, 1), repeat=len(some))))
            if not first:
                choices = choices[choices[:, 0] == 1]
            terms = (choices @ some)[..., None] * corners
            low += terms.min(axis=2).sum(axis=1).min()
            high += terms.max(axis=2).sum(axis=1).max()
        return low, high

    def regions(self, part: Regimes, x: Floats) -> Ints:
        return (part.memberships(x) > 0.5) @ (1 << np.arange(part.rule_count) % 48)

    def most_general(self, parts: Sequence[Regimes]) -> Sequence[Regimes]:
        taps = sorted({tap for part in parts for tap in part.taps})
        return [_widened(part, taps, max(each.rule_count for each in parts)) for part in parts]

    def hardest(self, part: Regimes, headroom: Headroom) -> Regimes:
        constants, slopes = headroom.functions(part.slopes)
        # Only the first regime carries the level. The others move it by up to its range.
        constants[1:] -= headroom.levels[0] if headroom.variant % 2 else headroom.levels[1]
        own = [
            each.steepness * np.abs(each.direction) @ headroom.spans for each in part.transitions
        ]
        steepness = max(_LEAST_STEEPNESS, SLOPE_HEADROOM * float(np.max(own, initial=0)))
        transitions = []
        for _ in part.transitions:
            shares = headroom.random.dirichlet(
                np.full(len(part.taps), 2 if headroom.variant else 0.02)
            )
            direction = shares * headroom.random.choice([-1, 1], len(shares)) / headroom.spans
            threshold = direction @ headroom.random.uniform(*headroom.ends.T)
            transitions.append(
                Transition(steepness=steepness, direction=(*direction,), threshold=threshold)
            )
        return part.replace(constants=[*constants], slopes=slopes.tolist(), transitions=transitions)

    def fitted(self, part: Regimes, like: Regimes) -> Regimes:
        if not set(part.taps) <= set(like.taps) or part.rule_count > like.rule_count:
            raise misfit(part, like)
        return _widened(part, like.taps, like.rule_count)

    def lower(self, lowering: Lowering, parts: Sequence[Regimes]) -> Lowered:
        outputs = lowering.output_axis()
        proposals = [
            _proposals(lowering, part, port)
            for part, port in zip(parts, lowering.outputs, strict=True)
        ]
        # Each vote is rounded down, which loses half a step on average.
        lost = 2.0 ** -(_vote_point(lowering) + 1) if parts[0].transitions else 0
        firsts = [
            replace(first, constant=first.constant + lost * len(others))
            for first, *others in proposals
        ]
        # The added half turns the last rounding down into rounding to nearest.
        total = linear_values(lowering, outputs, firsts, "first_regime", lift=0.5)
        if parts[0].transitions:
            labels = [[f"rule{i}" for i in range(2, part.rule_count + 1)] for part in parts]
            added = [proposal for each in proposals for proposal in each[1:]]
            total += _faded_in(lowering, parts, outputs.child("rule", labels), added)
        return Lowered(total.floor_to(0))


def _vote_point(lowering: Lowering) -> int:
    return lowering.lengths.bits("vote", 3)


def _faded_in(
    lowering: Lowering, parts: Sequence[Regimes], rules: Axis, proposals: Sequence[Linear]
) -> Node:
    """The sum of the added regimes, each times its membership."""
    lengths = lowering.lengths
    point = lengths.bits("regime", 3)
    values = linear_values(lowering, rules, proposals, "regime", lift=2.0 ** -(point + 1))
    largest = _largest_addition(lowering, parts)
    weights = _memberships(
        lowering, parts, rules, lengths.accuracy + math.log2(max(largest, 1)) + 2
    )
    votes = (weights * values).floor_to(_vote_point(lowering))
    votes.named("vote", "Each added regime times its membership")
    return votes.sum().named("votes", "The sum of the added regimes")


def _memberships(lowering: Lowering, parts: Sequence[Regimes], rules: Axis, guess: float) -> Node:
    lengths = lowering.lengths
    bits = 1 + lengths.bits("membership", guess)
    # Beyond this argument a membership rounds to 0 or 1. It is the unit of the table's index.
    farthest = (bits + 1) * math.log(2)
    point = lengths.bits("level", guess + math.log2(farthest) - 1)
    lengths.bits("level_slope", point + lowering.input_bits + 1)
    arguments = [
        _argument(lowering, part, transition, farthest)
        for part in parts
        for transition in part.transitions
    ]
    level = linear_values(lowering, rules, arguments, "level", swing=_LEAST_STEEPNESS / farthest)
    level.named("level", "How far the inputs are above each threshold; the table ends at 1")
    # Taking the low bits keeps the table whole, whatever range these parameters reach.
    distance = level.magnitude().saturate(0, (1 << point) - 1).low_bits(point)
    half_step = 2.0 ** -(point + 1)
    tail = lookup(distance, lambda d: logistic(-farthest * (d + half_step)), point=bits)
    tail = tail.saturate(0, 1 << (bits - 1))
    tail.named("logistic", "The logistic's lower half, from a table")
    below = level.less(constant(rules, 0, point=point))
    membership = below.select(tail, constant(rules, 1 << bits, point=bits) - tail)
    return membership.named("membership", "The logistic, whose upper half mirrors the lower")


def _argument(lowering: Lowering, part: Regimes, transition: Transition, unit: float) -> Linear:
    """The logistic's argument over `unit`, from the input codes."""
    scales, offsets = lowering.coding(part.taps)
    gain, direction = transition.steepness / unit, np.array(transition.direction)
    at_zero = math.fsum([-transition.threshold, *(direction * offsets)])
    return Linear(gain * at_zero, part.taps, (gain * direction * scales).tolist())


def _proposals(lowering: Lowering, part: Regimes, port: Port) -> list[Linear]:
    """The regimes, from input codes to output codes. Only the first carries the port's offset."""
    ports = [port, *[port.replace(offset=0)] * len(part.transitions)]
    return [
        Linear(level, part.taps, slopes).on_codes(lowering.inputs, each, dense=True)
        for level, slopes, each in zip(part.constants, part.slopes, ports, strict=True)
    ]


def _widened(part: Regimes, taps: Sequence[Tap], regimes: int) -> Regimes:
    """The same function, with zeros for more taps and regimes."""
    spare, zeros = regimes - part.rule_count, (0.0,) * len(taps)

    def spread(factors: Sequence[float]) -> list[float]:
        pairs = list(zip(part.taps, factors, strict=True))
        return [sum(factor for own, factor in pairs if own == tap) for tap in taps]

    idle = Transition(steepness=0, direction=zeros, threshold=0)
    transitions = [each.replace(direction=spread(each.direction)) for each in part.transitions]
    return part.replace(
        taps=taps,
        constants=[*part.constants, *[0] * spare],
        slopes=[*map(spread, part.slopes), *[zeros] * spare],
        transitions=[*transitions, *[idle] * spare],
        shares=None,
    )


def _largest_addition(lowering: Lowering, parts: Sequence[Regimes]) -> float:
    """The most that one regime can add, as a share of its output's range."""
    ends = column_ends(lowering.inputs)
    return max(
        np.abs(Linear(level, part.taps, slopes).reach(ends)).max() / span
        for part, span in zip(parts, lowering.spans, strict=True)
        for level, slopes in zip(part.constants[1:], part.slopes[1:], strict=True)
    )
