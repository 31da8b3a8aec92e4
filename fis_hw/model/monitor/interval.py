"""The interval around each forecast."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, model_validator

from fis_hw.files.documents import Record
from fis_hw.model.monitor.measures import Measures, Trace
from fis_hw.model.part import Tap
from fis_hw.model.wording import LABELS
from fis_hw.support.arrays import Floats

# The forecast, its distance from the newest sample, the newest error, or a sample.
Premise = Literal["forecast", "change", "error"] | Tap
# No weight or slope is larger, with each column measured in its own range. Training keeps to this,
# and a reloadable core's registers hold it.
MOST_WEIGHT = 32


class WidthRules(Record):
    """A rule for each of five triangular labels of one premise, which peak at the `knots`.

    The first rule adds nothing to the half-width, and `slopes` lead from each to the next.
    """

    premise: Premise
    knots: tuple[float, ...] = Field(min_length=len(LABELS), max_length=len(LABELS))
    slopes: tuple[float, ...] = Field(min_length=len(LABELS) - 1, max_length=len(LABELS) - 1)

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if np.diff(self.knots).min() < 0:
            raise ValueError("the knots must not fall")
        return self

    @property
    def singletons(self) -> Floats:
        return np.cumsum([0, *np.diff(self.knots) * self.slopes])


class Band(Record):
    """A forecast's half-width: `base`, plus weights of two running means of the recent errors'
    sizes, plus its rules, and at least `least`.

    `constant` is the fixed half-width that it is scored against.
    """

    base: float
    fast: NonNegativeFloat
    slow: NonNegativeFloat
    rules: tuple[WidthRules, ...] = Field(max_length=4)
    least: NonNegativeFloat
    constant: NonNegativeFloat

    @property
    def gain(self) -> float:
        """The most by which the half-width moves, for each unit by which forecasts do."""
        follows = (each for each in self.rules if not isinstance(each.premise, Tap))
        return self.fast + self.slow + sum(max(map(abs, each.slopes)) for each in follows)

    def half_widths(self, trace: Trace, output: int, target: Measures | None) -> Floats:
        """`target` measures the column that is forecast, unless its errors can't be known."""
        widths = np.full(len(trace.warm), self.base)
        if target:
            widths += self.fast * target.fast_miss + self.slow * target.slow_miss
        for each in self.rules:
            premise = values_of(each.premise, trace, output, target)
            widths += np.interp(premise, each.knots, each.singletons)
        return np.maximum(widths, self.least)


class Interval(Record):
    """A prediction interval. `bands` has one for each forecast, meant to hold the share `coverage`
    of the true values.
    """

    coverage: float = Field(gt=0, lt=1)
    bands: tuple[Band, ...]


def values_of(premise: Premise, trace: Trace, output: int, target: Measures | None) -> Floats:
    if isinstance(premise, Tap):
        return trace.samples[premise]
    if premise == "forecast":
        return trace.forecasts[:, output]
    assert target
    return target.error if premise == "error" else trace.forecasts[:, output] - target.sample


def interval_score(half_widths: Floats | float, misses: Floats, coverage: float) -> float:
    """Winkler's: the width, and a penalty for the distance by which the truth lies outside."""
    outside = np.maximum(misses - half_widths, 0)
    return float(np.mean(2 * half_widths + 2 / (1 - coverage) * outside))
