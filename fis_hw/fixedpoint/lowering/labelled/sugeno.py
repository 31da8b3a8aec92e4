"""Takagi-Sugeno systems: the weighted average, or sum, of what the rules propose."""

import math
from collections.abc import Sequence

import numpy as np

from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.nodes import Node, gather
from fis_hw.fixedpoint.lowering.average import energy_point, relative_weights, weight_bits
from fis_hw.fixedpoint.lowering.consequents import Linear, averaged_outputs, linear_values
from fis_hw.fixedpoint.lowering.context import Lowering
from fis_hw.fixedpoint.lowering.family import Headroom, Lowered
from fis_hw.fixedpoint.lowering.labelled.junctions import degree
from fis_hw.fixedpoint.lowering.labelled.strengths import (
    LabelledLowering,
    Strengths,
    bits_for_firing,
    check_locks,
    is_zero,
    label_point,
)
from fis_hw.fixedpoint.lowering.rule_bases import RuleAxes, proposal_reach, rule_axes
from fis_hw.model.families.labelled.sugeno import SugenoSystem
from fis_hw.support.arrays import Floats


class SugenoLowering(LabelledLowering[SugenoSystem]):
    def group(self, part: SugenoSystem) -> str:
        return part.combination

    def reach(self, part: SugenoSystem, ends: Floats) -> tuple[Floats, Floats]:
        check_locks(part, ends)
        low, high = proposal_reach(part, _proposals(part), ends)
        if part.combination == "sum":
            low = np.minimum(low, 0).sum(axis=1, keepdims=True)
            high = np.maximum(high, 0).sum(axis=1, keepdims=True)
        reaches = []
        for least, most, result in zip(low, high, part.results, strict=True):
            values = [
                least.min(),
                most.max(),
                *([] if result.default is None else [result.default]),
            ]
            values += list(np.clip(values, *result.limits)) if result.limits else []
            reaches.append((min(values), max(values)))
        return np.array(reaches)[:, 0], np.array(reaches)[:, 1]

    def by_output(self, part: SugenoSystem) -> Sequence[SugenoSystem]:
        return [
            part.replace(
                results=[result],
                rules=[rule.replace(consequents=[rule.consequents[output]]) for rule in part.rules],
            )
            for output, result in enumerate(part.results)
        ]

    def hardest(self, part: SugenoSystem, headroom: Headroom) -> SugenoSystem:
        own = part.coefficients()[:, 0, 1:]
        constants, slopes = headroom.functions(own, linear=bool(own.any()))
        weights = 2.0 ** -headroom.random.uniform(0, headroom.variant, part.rule_count)
        rules = [
            rule.replace(
                weight=weight,
                consequents=[
                    rule.consequents[0].replace(constant=level, slopes=row * bool(own.any()))
                ],
            )
            for rule, weight, level, row in zip(
                part.rules, weights, constants, slopes.tolist(), strict=True
            )
        ]
        return part.replace(rules=rules)

    def lower(self, lowering: Lowering, parts: Sequence[SugenoSystem]) -> Lowered:
        axes = rule_axes(lowering, parts)
        energy, silent = _energies(lowering, parts, axes.rules)
        proposals = [proposal for part in parts for proposal in _proposals(part)]
        is_linear = any(proposal.taps for proposal in proposals)
        if lowering.lengths.has_headroom_for("any slopes") and lowering.lengths.decide(
            "linear", is_linear
        ):
            proposals = [each for part in parts for each in _proposals(part, dense=True)]
        if parts[0].combination == "sum":
            codes = _weighted_sum(lowering, axes, proposals, energy)
        else:
            weights = relative_weights(lowering, energy) if axes.rules.size > len(parts) else None
            codes = averaged_outputs(lowering, axes.votes, proposals, axes.voters, weights)
        results = [result for part in parts for result in part.results]
        if silent:
            if silent.axis is not axes.outputs:
                bases = np.repeat(range(len(parts)), [part.output_count for part in parts])
                silent = gather([silent], axes.outputs, bases)
            defaults = [
                port.offset if result.default is None else result.default
                for result, port in zip(results, lowering.outputs, strict=True)
            ]
            codes = silent.select(_codes(lowering, "default", axes.outputs, defaults), codes)
        if any(result.limits for result in results):
            lows, highs = zip(
                *(each.limits or (-math.inf, math.inf) for each in results), strict=True
            )
            codes = codes.maximum(_codes(lowering, "lower_limit", axes.outputs, lows))
            codes = codes.minimum(_codes(lowering, "upper_limit", axes.outputs, highs))
        return Lowered(codes, silent)


def _energies(
    lowering: Lowering, parts: Sequence[SugenoSystem], rules: Axis
) -> tuple[Node, Node | None]:
    """Each rule's energy, and for each part whether no rule fires, if that can happen."""
    strengths = Strengths(lowering, parts, label_point(lowering))
    firing_bits = bits_for_firing(strengths.highest)
    zero = strengths.zero(firing_bits, _weight_bits(lowering, parts[0], rules))
    energy = strengths.energies(rules, zero).floor_to(energy_point(lowering))
    energy.named("energy", "Minus the base-2 logarithm of each rule's firing strength")
    if not strengths.reaches_zero:
        return energy, None
    silent = is_zero(energy, firing_bits).min()
    return energy, silent.times_power_of_two(-firing_bits).named("silent", "No rule fires")


def _weight_bits(lowering: Lowering, part: SugenoSystem, rules: Axis) -> int:
    if part.combination == "average":
        return weight_bits(lowering, max(rules.counts))
    return lowering.lengths.bits(
        "degree", lowering.lengths.accuracy + math.log2(max(rules.counts)) + 2
    )


def _weighted_sum(
    lowering: Lowering, axes: RuleAxes, proposals: Sequence[Linear], energy: Node
) -> Node:
    lengths = lowering.lengths
    weight = degree(
        energy, lengths.searched["degree"], reloaded=lengths.has_headroom_for("any weights")
    )
    weight.named("weight", "Each rule's firing strength")
    if axes.votes is not axes.rules:
        weight = gather([weight], axes.votes, axes.voters)
    # The port's offset is taken off once, after the sum.
    ports = [port.replace(offset=0) for port in lowering.outputs]
    dense = lengths.has_headroom_for("any slopes")
    coded = [
        proposal.on_codes(lowering.inputs, ports[output], dense=dense)
        for proposal, output in zip(proposals, axes.votes.owners, strict=True)
    ]
    values = linear_values(lowering, axes.votes, coded, "consequent")
    point = lengths.bits("vote", 2 + math.log2(max(axes.votes.counts)))
    votes = (weight * values).floor_to(point).named("vote", "Each rule's output times its weight")
    # The added half turns the last rounding down into rounding to nearest.
    zeros = [port.exact_code(0) + 0.5 for port in lowering.outputs]
    base = lowering.parameter(
        "base",
        axes.outputs,
        zeros,
        point=point,
        reach=lowering.output_codes,
        note="is the code of zero",
    )
    return (votes.sum() + base).floor_to(0).named("votes", "The sum of the votes")


def _codes(lowering: Lowering, name: str, outputs: Axis, values: Sequence[float]) -> Node:
    codes = [port.encode(np.array(v)) for port, v in zip(lowering.outputs, values, strict=True)]
    return lowering.parameter(name, outputs, codes, point=0, reach=lowering.output_codes)


def _proposals(part: SugenoSystem, *, dense: bool = False) -> list[Linear]:
    """`dense` gives a constant one slopes of zero."""
    zeros = (0.0,) * len(part.taps) * dense
    return [
        Linear(each.constant, part.taps if each.slopes or dense else (), each.slopes or zeros)
        for output in range(part.output_count)
        for each in (rule.consequents[output] for rule in part.rules)
    ]
