"""The exponents of Gaussian rules: distances in sigmas, combined and squared."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.nodes import Node, gather
from fis_hw.fixedpoint.lowering.average import (
    CAPPED,
    Weights,
    energy_point,
    relative_weights,
    weight_bits,
)
from fis_hw.fixedpoint.lowering.context import Lowering, real_values
from fis_hw.fixedpoint.lowering.family import column_ends
from fis_hw.model.families.gaussian import GaussianRules
from fis_hw.model.part import Tap
from fis_hw.support.arrays import Floats
from fis_hw.support.limits import NARROWEST_SIGMA

# exp(-z^2 / 2) = 2^-(z * _TO_OCTAVES)^2
_TO_OCTAVES = math.sqrt(math.log2(math.e) / 2)
_CENTRE_GUARD_BITS = 2
# A saturated rule is this many octaves below the smallest weight that counts.
_SPARE_OCTAVES = 6
# A reloadable core takes strengths down to 2 to the minus this.
_MOST_HANDICAP = 32


class Gaussian(NamedTuple):
    tap: Tap
    centre: float
    sigma: float


def gaussian_weights(lowering: Lowering, parts: Sequence[GaussianRules], rules: Axis) -> Weights:
    """Each rule's weight, from minus the base-2 logarithm of its firing strength."""
    ends = column_ends(lowering.inputs)
    # Farther than this, a rule is too weak to matter, wherever the input lies.
    cutoff = weight_bits(lowering, max(rules.counts)) + _SPARE_OCTAVES
    farthest = math.sqrt(max(_most_least_energy(part, ends) for part in parts) + cutoff)
    distance = _premise_distances(lowering, parts, rules, farthest)
    whole_bits = lowering.lengths.settle("distance range", math.ceil(math.log2(farthest)))
    ceiling = (1 << (whole_bits + distance.point)) - 1
    point = energy_point(lowering)
    roots: Node | None
    if lowering.lengths.dense and parts[0].slopes:
        # Method auto chooses the conjunction anew for each model, so a reloadable core has both.
        squares = _capped(distance, ceiling).midpoint().square().floor_to(point + 2)
        squares.named("square", "Each distance, squared")
        flags = [part.conjunction == "product" for part in parts for _ in range(part.rule_count)]
        product = Node(
            "constant", rules, data=tuple(map(int, flags)), limits=(0, 1), name="product"
        )
        energy, roots = product.select(squares.sum(), squares.max()).floor_to(point), None
    elif parts[0].conjunction == "min":
        largest = _capped(distance.max(), ceiling)
        largest.named("distance", "The largest distance decides a rule's minimum")
        roots = largest.midpoint()
        energy = roots.square().floor_to(point)
    else:
        roots = _capped(distance, ceiling).midpoint()
        squares = roots.square().floor_to(point + 2)
        energy = squares.named("square", "Each distance, squared").sum().floor_to(point)
    if lowering.lengths.dense or any(part.strengths for part in parts):
        handicaps = np.concatenate([_handicaps(part) for part in parts])
        energy += lowering.parameter(
            "handicap", rules, handicaps, point=point, unsigned=True, reach=_MOST_HANDICAP
        )
    energy.named("energy", "Minus the base-2 logarithm of each rule's firing strength")
    cap = (ceiling * 2.0**-distance.point) ** 2 - 2.0**-point
    return relative_weights(lowering, energy, cap=cap, roots=roots)


def _capped(distance: Node, ceiling: int) -> Node:
    capped = distance.saturate(0, ceiling)
    capped.ideal = CAPPED
    return capped


def _premise_distances(
    lowering: Lowering, parts: Sequence[GaussianRules], rules: Axis, farthest: float
) -> Node:
    """A distance for each input that each rule looks at. Shared labels are computed once."""
    premises, dense = [], lowering.lengths.dense
    for part in parts:
        for centres, sigmas in zip(part.centres, part.sigma_array().tolist(), strict=True):
            terms = [Gaussian(*term) for term in zip(part.taps, centres, sigmas, strict=True)]
            # A rule that ignores every input keeps one, at a distance of zero.
            premises.append([term for term in terms if dense or term.sigma < math.inf] or terms[:1])
    inputs = rules.child("input", [[lowering.label(t.tap) for t in terms] for terms in premises])
    terms = [term for terms in premises for term in terms]
    labels = {term: i for i, term in enumerate(dict.fromkeys(terms))}
    if dense or not lowering.lengths.decide("shared labels", 3 * len(labels) <= 2 * len(terms)):
        return distances(lowering, inputs, terms, farthest)
    names = [f"{lowering.label(label.tap)}_label{i + 1}" for label, i in labels.items()]
    shared = distances(lowering, lowering.root.child("label", [names]), list(labels), farthest)
    return gather([shared], inputs, [labels[term] for term in terms])


def distances(
    lowering: Lowering, axis: Axis, gaussians: Sequence[Gaussian], farthest: float
) -> Node:
    """|x - centre| / sigma, rounded down, and scaled so that its square is in octaves.

    `farthest` is the largest distance that has to be accurate.
    """
    lengths, taps = lowering.lengths, [gaussian.tap for gaussian in gaussians]
    scales, offsets = lowering.coding(taps)
    centres = (np.array([gaussian.centre for gaussian in gaussians]) - offsets) / scales
    exact = _TO_OCTAVES * scales / np.array([gaussian.sigma for gaussian in gaussians])

    # An error in a distance counts 2 * distance times in the energy.
    point = lengths.bits("distance", lengths.accuracy + math.log2(farthest) + 1)
    gain_point = lengths.bits("gain", point + lowering.input_bits)
    digits = lengths.bits("gain_digits", point + math.log2(farthest))
    # How far apart a port's ends are for the narrowest membership.
    across = _TO_OCTAVES / NARROWEST_SIGMA
    steepest = across / min(port.high - port.low for port in lowering.inputs)
    gains = lowering.parameter(
        "gain",
        axis,
        exact,
        point=gain_point,
        reach=steepest,
        slack=exact * 2.0**-digits,
        unsigned=True,
    )
    fine = point + _CENTRE_GUARD_BITS
    scaled = (lowering.history(axis, taps) * gains).floor_to(fine)
    scaled.named("scaled", "Each input times its gain, which is 1 / (1.177 sigma)")
    note = "from code 0, in 1.177 sigmas"
    shifts = lowering.parameter(
        "centre", axis, centres * real_values(gains), point=fine, reach=across, note=note
    )
    shifts.ideal = centres * exact * 2.0**fine
    distance = (scaled - shifts).floor_to(point).magnitude()
    return distance.named("gap", "How far each input is from each centre, in 1.177 sigmas")


def _handicaps(part: GaussianRules) -> Floats:
    return -np.log2(part.strengths or np.ones(part.rule_count))


def _most_least_energy(part: GaussianRules, ends: Floats) -> float:
    """A bound, over all inputs, on the energy of the strongest rule."""
    corners = ends[[tap.column for tap in part.taps]]
    gaps = np.abs(corners - np.array(part.centres)[..., None]).max(axis=-1)
    with np.errstate(over="ignore"):
        squares = np.minimum((_TO_OCTAVES * gaps / part.sigma_array()) ** 2, 1e300)
    combined = squares.max(axis=1) if part.conjunction == "min" else squares.sum(axis=1)
    return float((combined + _handicaps(part)).min())
