"""Gaussian rules as exponents: distances in sigmas, their squares, then one shared table."""

import math
from collections.abc import Sequence

import numpy as np

from fis_hw.arrays import Floats, Ints
from fis_hw.fixedpoint.axes import Axis
from fis_hw.fixedpoint.graph import Node
from fis_hw.fixedpoint.lowering.average import energy_point, relative_weights, weight_bits
from fis_hw.fixedpoint.lowering.consequents import Linear, averaged_outputs
from fis_hw.fixedpoint.lowering.context import Lowering, real_values
from fis_hw.fixedpoint.lowering.family import Family, Lowered, column_ends
from fis_hw.model.gaussian import GaussianRules

# exp(-z^2 / 2) = 2^-(z * _TO_OCTAVES)^2
_TO_OCTAVES = math.sqrt(math.log2(math.e) / 2)
_CENTRE_GUARD_BITS = 2
# A saturated rule is this many octaves below the smallest weight that counts.
_SPARE_OCTAVES = 6


class GaussianFamily(Family[GaussianRules]):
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
            weights = relative_weights(lowering, _energies(lowering, parts, rules))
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


def _energies(lowering: Lowering, parts: Sequence[GaussianRules], rules: Axis) -> Node:
    """Minus the base-2 logarithm of each rule's firing strength."""
    ends = column_ends(lowering.inputs)
    # Farther than this, a rule is too weak to matter, wherever the input lies.
    cutoff = weight_bits(lowering, max(rules.counts)) + _SPARE_OCTAVES
    farthest = math.sqrt(max(_most_least_energy(part, ends) for part in parts) + cutoff)
    distance = _distances(lowering, parts, rules, farthest)
    whole_bits = lowering.recipe.settle("distance range", math.ceil(math.log2(farthest)))
    ceiling = (1 << (whole_bits + distance.point)) - 1
    point = energy_point(lowering)
    if parts[0].conjunction == "min":
        largest = distance.max().saturate(0, ceiling)
        largest.named("distance", "The largest distance decides a rule's minimum")
        energy = largest.midpoint().square().floor_to(point)
    else:
        squares = distance.saturate(0, ceiling).midpoint().square().floor_to(point + 2)
        energy = squares.named("square", "Each distance, squared").sum().floor_to(point)
    return energy.named("energy", "Minus the base-2 logarithm of each rule's firing strength")


def _distances(
    lowering: Lowering, parts: Sequence[GaussianRules], rules: Axis, farthest: float
) -> Node:
    """|x - centre| / sigma for each rule and input, scaled so that its square is in octaves."""
    recipe = lowering.recipe
    taps_by_rule = [part.taps for part in parts for _ in range(part.rule_count)]
    axis = rules.child("input", [[lowering.label(tap) for tap in taps] for taps in taps_by_rule])
    taps = [tap for taps in taps_by_rule for tap in taps]
    scales, offsets = lowering.coding(taps)
    centres = (np.concatenate([np.ravel(part.centres) for part in parts]) - offsets) / scales
    exact = _TO_OCTAVES * scales / np.concatenate([np.ravel(part.sigmas) for part in parts])

    # An error in a distance counts 2 * distance times in the energy.
    point = recipe.bits("distance", recipe.accuracy + math.log2(farthest) + 1)
    gain_point = recipe.bits("gain", point + lowering.input_bits)
    digits = recipe.bits("gain_digits", point + math.log2(farthest))
    gains = lowering.parameter(
        "gain", axis, exact, point=gain_point, slack=exact * 2.0**-digits, unsigned=True
    )
    fine = point + _CENTRE_GUARD_BITS
    scaled = (lowering.history(axis, taps) * gains).floor_to(fine)
    scaled.named("scaled", "Each input times its gain, which is 1 / (1.177 sigma)")
    shifts = lowering.parameter(
        "centre",
        axis,
        centres * real_values(gains),
        point=fine,
        note="from code 0, in 1.177 sigmas",
    )
    shifts.ideal = centres * exact * 2.0**fine
    distance = (scaled - shifts).floor_to(point).magnitude()
    return distance.named("gap", "How far each input is from each centre, in 1.177 sigmas")


def _most_least_energy(part: GaussianRules, ends: Floats) -> float:
    """A bound, over all inputs, on the energy of the strongest rule."""
    corners = ends[[tap.column for tap in part.taps]]
    gaps = np.abs(corners - np.array(part.centres)[..., None]).max(axis=-1)
    with np.errstate(over="ignore"):
        squares = np.minimum((_TO_OCTAVES * gaps / np.array(part.sigmas)) ** 2, 1e300)
    return float((squares.max(axis=1) if part.conjunction == "min" else squares.sum(axis=1)).min())
