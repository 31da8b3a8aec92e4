"""One Mamdani output's joined set: each rule's set clipped or scaled, and then aggregated."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.nodes import Node, TooWideError, constant, gather
from fis_hw.fixedpoint.lowering.average import relative_weight
from fis_hw.fixedpoint.lowering.context import Lowering, WordLengths
from fis_hw.fixedpoint.lowering.labelled.cells import Cells
from fis_hw.fixedpoint.lowering.labelled.junctions import degree
from fis_hw.model.families.labelled.conditions import Premise
from fis_hw.model.families.labelled.defuzzifiers import NOISE, WOBBLE
from fis_hw.model.families.labelled.sampling import WEAKEST, SampledOutput
from fis_hw.support.arrays import Floats

_MOST_TERMS = 1 << 16
_SHALLOW = 12
# The fraction bits that keep a logarithm's several roundings within WOBBLE.
EXACT_POINT = round(-math.log2(WOBBLE)) + 2


class Sets:
    """What the rules propose for an output, as `degrees[voice, cell]` on the cells that are `kept`.

    A voice is a set with the rules that propose it. Those are numbered from `first`. `weakest` is
    about the highest energy that the strongest of them has on any input.
    """

    def __init__(
        self,
        lowering: Lowering,
        output: SampledOutput,
        consequents: Sequence[Premise],
        first: int,
        weakest: float,
    ) -> None:
        self.output, lengths = output, lowering.lengths
        self.has_any_weights = lengths.has_headroom_for("any weights")
        sampled = {chosen: output.degrees(chosen) for chosen in set(consequents)}
        voices = [each for each in output.voices(consequents) if sampled[each[0]].any()]
        self.rules = [[first + rule for rule in rules] for _, rules in voices]
        self.names = [
            f"{'not_' * chosen.negated}set{chosen.label + 1}"
            + f"_rule{rules[0] + 1}" * (output.aggregation != "max")
            for chosen, rules in voices
        ]
        degrees = np.array([sampled[chosen] for chosen, _ in voices])
        # A bisector or a maximum is at one of the samples, so only a centroid's may be merged.
        self.is_centroid = output.defuzzifier == "centroid"
        if self.is_centroid:
            degrees = _without_far_tails(degrees, lengths, weakest)
            half_octaves = lengths.bits(
                "cell", min(lengths.accuracy + 4, 2 * math.log2(output.samples))
            )
            self.cells = Cells.of(degrees, 2.0 ** (-half_octaves / 2))
        elif output.defuzzifier == "bisector":
            self.cells = Cells(np.arange(output.samples + 1))
        else:
            self.cells = Cells.of(degrees, 0)
        means = self.cells.means(degrees, output.widths)
        self.kept = np.flatnonzero(means.any(axis=0) | (not self.is_centroid))
        self.degrees = means[:, self.kept]
        if (terms := np.count_nonzero(self.degrees)) > _MOST_TERMS:
            raise TooWideError(f"an output would need {terms:,} samples of its rules' sets")
        self.highest = -math.log2(self.degrees[self.degrees > 0].min())
        # Each of these terms adds its rounding to the area.
        crowd = math.log2(terms if output.aggregation != "max" else len(self.kept))
        self.weight_bits = (
            2 + lengths.bits("weight", lengths.accuracy + crowd / 2)
            if self.is_centroid
            else EXACT_POINT + 1 + math.ceil(crowd)
        )


def _without_far_tails(degrees: Floats, lengths: WordLengths, weakest: float) -> Floats:
    """A tail counts only where all rules are as weak as it is, which the search finds out."""
    heights = degrees / degrees.max(axis=1, keepdims=True)
    if (depth := -math.log2(heights[heights > 0].min())) <= _SHALLOW:
        return degrees
    guess = 2 * math.log2(min(depth, weakest + lengths.accuracy) + 1)
    octaves = 2 ** (lengths.bits("tail", guess) / 2)
    return degrees * (heights >= 2.0**-octaves)


class Joined:
    """The joined set on the axis `cells`, against its own highest point."""

    def __init__(self, sets: Sets, energy: Node, output: Axis, zero: int, floored: bool) -> None:
        """`energy` is each rule's. With `floored`, a rule can be too weak to fire."""
        self._sets, self._aggregation = sets, sets.output.aggregation
        self.cells = output.child(
            "cell", [[f"at{first}" for first in sets.cells.firsts[sets.kept]]]
        )
        strength = self._strengths(energy, output.child("set", [sets.names]))
        if floored:
            limit = round(-math.log2(WEAKEST[sets.output.dialect]) * 2**strength.point)
            fires = strength.less(constant(strength.axis, limit, point=strength.point))
            strength = fires.select(strength, constant(strength.axis, zero))
        strength.named("set_energy", "Minus the base-2 logarithm of the strength behind each set")
        self._voices = [np.flatnonzero(cell).tolist() or [0] for cell in sets.degrees.T]
        shapes = _energies(sets, strength.point, zero)
        self._implied = self._terms(strength, shapes)
        self._energy = self._implied.min()
        if self._aggregation == "max":
            self._energy.named("joined", "The highest of the sets at each sample, as an energy")
        peaks = constant(strength.axis, shapes.min(axis=1), point=strength.point)
        self.least = self._implication(strength, peaks).min()
        self.least.named("least_energy", "The highest degree of any set, as an energy")

    def _strengths(self, energy: Node, voices: Axis) -> Node:
        rules = self._sets.rules
        numbers = [rule for own in rules for rule in own]
        if len(numbers) == len(rules):
            return gather([energy], voices, numbers)
        names = [[energy.axis.labels[rule] for rule in own] for own in rules]
        return gather([energy], voices.child("vote", names), numbers).min()

    def _terms(self, strength: Node, shapes: Floats) -> Node:
        """Each set, at the cells that it reaches."""
        sets, voices = self._sets, self._voices
        terms = self.cells.child("term", [[sets.names[voice] for voice in own] for own in voices])
        speakers = [voice for own in voices for voice in own]
        degrees = constant(terms, shapes[speakers, terms.owners], point=strength.point)
        degrees.named("set", "Minus the base-2 logarithm of a set's degree at a sample")
        verb = "clipped at" if sets.output.implication == "min" else "scaled by"
        implied = self._implication(gather([strength], terms, speakers), degrees)
        return implied.named("implied", f"Each set, {verb} its strength")

    def _implication(self, strength: Node, energy: Node) -> Node:
        is_clipped = self._sets.output.implication == "min"
        return strength.maximum(energy) if is_clipped else strength + energy

    @cached_property
    def levels(self) -> Node:
        """The highest is about 1, or more for a sum."""
        energy = self._energy if self._aggregation == "max" else self._implied
        excess = (energy - self.least).at_least(0)
        excess.named("excess", "How far each degree is below the highest, in octaves")
        level = relative_weight(excess, self._sets.weight_bits)
        level.named("level", "Each degree, against the highest")
        if self._aggregation == "sum":
            return level.sum().named("joined", "The sum of the sets at each sample")
        return level if self._aggregation == "max" else self._probabilistic_or(level)

    def _probabilistic_or(self, level: Node) -> Node:
        """Against a highest degree of h, a + b - ab becomes a + b - abh.

        Every cell pairs the voices alike, so that those with equal terms round alike.
        """
        bits, nothing = level.point, constant(self.least.axis, 0)
        height = degree(self.least, bits, reloaded=self._sets.has_any_weights)
        height.named("height", "The highest degree itself")
        held = self._voices
        while max(map(len, held)) > 1:
            flat = ((cell, voice) for cell, own in enumerate(held) for voice in own)
            places = {key: place for place, key in enumerate(flat)}
            held = [sorted({voice // 2 for voice in own}) for own in held]
            pairs = self.cells.child("pair", [[f"pair{n + 1}" for n in own] for own in held])
            keys = [(cell, 2 * n) for cell, own in enumerate(held) for n in own]
            a, b = (
                gather(
                    [level, nothing],
                    pairs,
                    (places.get((c, n + side), len(places)) for c, n in keys),
                )
                for side in (0, 1)
            )
            rest = (constant(pairs, 1) - (a * height).floor_to(bits)).maximum(constant(pairs, 0))
            level = (a + (b * rest).floor_to(bits)).named(
                "either", "The probabilistic OR of two sets"
            )
        return level.sum().named("joined", "The probabilistic OR of the sets at each sample")

    def below_the_top(self) -> Node:
        """0 in the highest cells, and 1 in the others."""
        if self._aggregation == "max":
            lower = self.least.less(self._energy)
        else:
            lower = self.levels.less(self.levels.max())
        return lower.named("lower", "Which samples lie below the maximum")


def _energies(sets: Sets, point: int, zero: int) -> Floats:
    """Of `sets.degrees`, in units of 2**-point."""
    with np.errstate(divide="ignore"):
        energies = np.rint(np.minimum(-np.log2(sets.degrees), zero) * 2.0**point)
    if sets.is_centroid:
        return energies
    # Rounding must not widen a set's peak.
    is_lower = sets.degrees < sets.degrees.max(axis=1, keepdims=True) * (1 - NOISE)
    return np.maximum(energies, energies.min(axis=1, keepdims=True) + is_lower)
