"""A Mamdani output: its sets, sampled over its range, then clipped by the rules and joined."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fis_hw.files.documents import Record
from fis_hw.model.families.labelled.conditions import Premise
from fis_hw.model.families.labelled.labels import Label
from fis_hw.support.arrays import Floats
from fis_hw.support.limits import MAX_MAGNITUDE, MIN_SPAN

Dialect = Literal["fis", "fll"]
Implication = Literal["min", "product"]
Aggregation = Literal["max", "sum", "probor"]
Defuzzifier = Literal["centroid", "bisector", "mom", "som", "lom"]

FIS_SAMPLES, MAX_SAMPLES = 101, 10_000
# fuzzylite takes numbers closer than this for equal.
EPSILON = 1e-6
# A weaker rule doesn't fire, and a fainter set is empty. Their product can't underflow.
WEAKEST: dict[Dialect, float] = {"fis": 2.0**-900, "fll": EPSILON}
_FAINTEST = 2.0**-100


class SampledOutput(Record):
    """A Mamdani output. It is `default` where no rule fires, with None for NaN.

    The dialect "fis" samples both ends of the range, and "fll" the middles of equal steps.
    """

    default: float | None
    low: float
    high: float
    dialect: Dialect
    samples: int = Field(ge=2, le=MAX_SAMPLES)
    implication: Implication
    aggregation: Aggregation
    defuzzifier: Defuzzifier
    sets: tuple[Label, ...]

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.high - self.low < MIN_SPAN or max(-self.low, self.high) > MAX_MAGNITUDE:
            raise ValueError("an output's range is empty or too wide")
        return self

    @property
    def points(self) -> Floats:
        if self.dialect == "fis":
            return np.linspace(self.low, self.high, self.samples)
        return self.low + (np.arange(self.samples) + 0.5) * ((self.high - self.low) / self.samples)

    @property
    def widths(self) -> Floats:
        """What each sample counts for in a centroid, in half steps."""
        widths = np.full(self.samples, 2.0)
        widths[[0, -1]] = 1 if self.dialect == "fis" else 2
        return widths

    def degrees(self, chosen: Premise) -> Floats:
        """Of one set, or of its complement, at each point."""
        degrees = self.sets[chosen.label].degrees(self.points, negated=chosen.negated)
        return degrees * (degrees.max() >= _FAINTEST)

    def voices(self, consequents: Sequence[Premise]) -> list[tuple[Premise, list[int]]]:
        """Each set with its rules. Under a maximum, the strongest speaks for all that share one."""
        if self.aggregation != "max":
            return [(chosen, [rule]) for rule, chosen in enumerate(consequents)]
        merged: dict[Premise, list[int]] = {}
        for rule, chosen in enumerate(consequents):
            merged.setdefault(chosen, []).append(rule)
        return sorted(merged.items())


class Aggregator:
    """Joins one output's sets, for any strengths of its rules."""

    def __init__(self, output: SampledOutput, consequents: Sequence[Premise]) -> None:
        self._output = output
        self._imply = np.minimum if output.implication == "min" else np.multiply
        degrees = {chosen: output.degrees(chosen) for chosen in set(consequents)}
        self._voices = [
            (rules, reach, degrees[chosen][reach, None])
            for chosen, rules in output.voices(consequents)
            if len(inside := np.flatnonzero(degrees[chosen]))
            for reach in [slice(inside[0], inside[-1] + 1)]
        ]

    def peaks(self, strengths: Floats) -> Floats:
        """`[voice, row]`: the highest point of each set, once it is clipped or scaled."""
        return np.array(
            [self._imply(own.max(), strengths[rules].max(axis=0)) for rules, _, own in self._voices]
        )

    def levels(self, strengths: Floats, tilt: float = 0) -> Floats:
        """`[sample, row]` from `strengths[rule, row]`.

        A `tilt` moves each strength by a different small share, which breaks ties between them.
        """
        output = self._output
        levels = np.zeros((output.samples, strengths.shape[1]))
        for number, (rules, reach, degrees) in enumerate(self._voices):
            strength = strengths[rules].max(axis=0)
            strength *= strength >= WEAKEST[output.dialect]
            implied = self._imply(degrees, strength * (1 + tilt * (1 + number / len(self._voices))))
            if tilt:
                # A rising side and a falling one may add up to a level stretch, which this bends.
                implied **= 1 + abs(tilt)
            own = levels[reach]
            if output.aggregation == "max":
                np.maximum(own, implied, out=own)
            else:
                own += implied if output.aggregation == "sum" else implied * (1 - own)
        return levels
