"""CFTS weights as exponents: the logarithms of exact distances, from one shared table."""

import math
from collections.abc import Sequence

import numpy as np

from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.nodes import Node, constant
from fis_hw.fixedpoint.graph.tables import lookup
from fis_hw.fixedpoint.lowering.average import Weights, energy_point, relative_weights
from fis_hw.fixedpoint.lowering.context import Lowering
from fis_hw.fixedpoint.lowering.family import misfit
from fis_hw.fixedpoint.lowering.rule_bases import AveragedLowering
from fis_hw.model.families.cfts import CftsRules
from fis_hw.support.arrays import Floats, Ints

# How far from one code, as a logarithm, the least gap to a centre may be.
_MOST_OCTAVES = 64


class CftsLowering(AveragedLowering[CftsRules]):
    needs_every_rule = True

    def regions(self, part: CftsRules, x: Floats) -> Ints:
        return part.weights(x).argmax(axis=0)

    def landmarks(self, part: CftsRules) -> list[Floats]:
        return list(np.array(part.centres).T)

    def is_continuous(self, part: CftsRules) -> bool:
        """Where two clusters' singular lines cross, the limit depends on the way there."""
        return part.rule_count == 1

    def fitted(self, part: CftsRules, like: CftsRules) -> CftsRules:
        if sorted(part.taps) != sorted(like.taps) or part.rule_count != like.rule_count:
            raise misfit(part, like)
        order = [part.taps.index(tap) for tap in like.taps]
        fields = {name: np.array(getattr(part, name)) for name in ("centres", "widths", "slopes")}
        return part.replace(
            taps=like.taps, **{k: v[..., order].tolist() for k, v in fields.items()}
        )

    def weights(self, lowering: Lowering, parts: Sequence[CftsRules], rules: Axis) -> Weights:
        return relative_weights(lowering, _energies(lowering, parts, rules))


def _energies(lowering: Lowering, parts: Sequence[CftsRules], rules: Axis) -> Node:
    """The base-2 logarithm of the product of each rule's squared distances, in codes."""
    lengths = lowering.lengths
    rule_taps = [part.taps for part in parts for _ in part.centres]
    inputs = rules.child("input", [[lowering.label(tap) for tap in taps] for taps in rule_taps])
    taps = [tap for taps in rule_taps for tap in taps]
    scales, offsets = lowering.coding(taps)
    centres = (np.concatenate([np.ravel(part.centres) for part in parts]) - offsets) / scales
    widths = np.concatenate([np.tile(part.widths, part.rule_count) for part in parts]) / scales

    guess = lengths.accuracy + math.log2(max(inputs.counts)) / 2 + 1
    point = 1 + lengths.bits("centre", guess)
    # Rounded up, so that the gap is rounded down on both sides, and `magnitude` mirrors it exactly.
    rounded = np.ceil(centres * 2.0**point) * 2.0**-point
    centre = lowering.parameter(
        "centre",
        inputs,
        rounded,
        point=point,
        reach=1 << lowering.input_bits,
        note="in input codes",
    )
    gap = (lowering.history(inputs, taps) - centre).magnitude()
    gap.named("gap", "How far each input is from each centre, in codes")
    logarithm = _log2(gap.midpoint(), 1 + lengths.bits("logarithm", guess))

    # No number of fraction bits is enough for the one code within half a step of the centre.
    closest = np.log2(np.hypot(np.ceil(rounded - 0.5) - centres, widths))
    note = "is the logarithm of the gap at the code nearest to the centre"
    exact = lowering.parameter(
        "closest", inputs, closest, point=logarithm.point, reach=_MOST_OCTAVES, note=note
    )
    logarithm = gap.floor_to(1).saturate(0, 1).select(logarithm, exact)
    logarithm.named("logarithm", "The base-2 logarithm of each gap")
    energy = logarithm.sum().times_power_of_two(1).floor_to(energy_point(lowering))
    return energy.named("energy", "Minus the base-2 logarithm of each rule's firing strength")


def _log2(value: Node, point: int) -> Node:
    """The position of the leading one, plus a table's logarithm of the bits that follow it."""
    bits = point - 1
    length = value.bit_length().named("octave", "The position of the leading one")
    shifted = value.floor_to(value.point + bits + 1).shift_down(length)
    mantissa = shifted.low_bits(bits).times_power_of_two(shifted.point - bits)
    mantissa.named("mantissa", "The bits that follow the leading one")
    half_step = 2.0 ** -(bits + 1)
    within = lookup(mantissa, lambda m: np.log2(1 + m + half_step), point=point)
    within.named("log_table", "The logarithm within one octave, from a table")
    return within + (length - constant(value.axis, value.point + 1))
