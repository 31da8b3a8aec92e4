"""Linear regimes with logistic transitions (NCSTAR)."""

from collections.abc import Iterator, Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, model_validator

from fis_hw.files.documents import Record
from fis_hw.model.charts import CHART_POINTS, Chart, Curve
from fis_hw.model.part import Column, Part
from fis_hw.model.wording import linear_terms, quantity
from fis_hw.support.arrays import Floats
from fis_hw.support.limits import MAX_RULES
from fis_hw.support.text import printable

# The logistic rises from 10% to 90% within this distance of 0.
_RISE = float(np.log(9))


def logistic(t: Floats) -> Floats:
    # This form can't overflow.
    return (1 + np.tanh(t / 2)) / 2


class Transition(Record):
    """The membership logistic(steepness * (direction . x - threshold))."""

    steepness: NonNegativeFloat
    direction: tuple[float, ...]
    threshold: float


class Regimes(Part):
    """Additive rules for one output. Regime i proposes constants[i] + slopes[i] . x.

    The first counts in full. Each of the others is added times its transition's membership.
    """

    legend = (
        "A forecast is a sum. The first rule always counts in full. Each other fades in around its "
        "threshold, over about the distance in brackets."
    )
    caption = "How far each rule has faded in. Rule 1 always counts in full."

    family: Literal["ncstar"] = "ncstar"
    constants: tuple[float, ...] = Field(min_length=1, max_length=MAX_RULES)
    slopes: tuple[tuple[float, ...], ...]
    transitions: tuple[Transition, ...] = ()

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        self.check_shapes(slopes=(self.rule_count, len(self.taps)), shares=(self.rule_count,))
        if len(self.transitions) != self.rule_count - 1:
            raise ValueError("every regime but the first needs one transition")
        if any(len(each.direction) != len(self.taps) for each in self.transitions):
            raise ValueError("a direction must have a value for each tap")
        return self

    @property
    def output_count(self) -> int:
        return 1

    @property
    def rule_count(self) -> int:
        return len(self.constants)

    def memberships(self, x: Floats) -> Floats:
        """`[row, regime]`. The first regime's is 1."""
        result = np.ones((len(x), self.rule_count))
        for regime, each in enumerate(self.transitions, 1):
            level = np.einsum("nt,t->n", x, each.direction)
            result[:, regime] = logistic(each.steepness * (level - each.threshold))
        return result

    def evaluate(self, x: Floats) -> Floats:
        proposals = np.einsum("nt,rt->nr", x, self.slopes) + self.constants
        return (proposals * self.memberships(x)).sum(axis=1, keepdims=True)

    def describe(
        self, columns: Sequence[Column], outputs: Sequence[Column], *, detailed: bool = False
    ) -> list[str]:
        name, span = printable(outputs[0].name), outputs[0].span
        first, *others = (
            quantity(constant, span) + linear_terms(slopes, self.taps, columns)
            for constant, slopes in zip(self.constants, self.slopes, strict=True)
        )
        return [
            f"always, {name} starts from {first}" if others else f"always, {name} is {first}"
        ] + [
            f"if {self._condition(transition, columns, detailed)}, then add {proposal} to {name}"
            for transition, proposal in zip(self.transitions, others, strict=True)
        ]

    def charts(self, columns: Sequence[Column], names: Sequence[str]) -> Iterator[Chart]:
        ends = np.array([(columns[tap.column].low, columns[tap.column].high) for tap in self.taps])
        for rule, transition in enumerate(self.transitions, 1):
            low, high = np.sort(ends * np.array(transition.direction)[:, None]).sum(axis=0)
            x = np.linspace(low, high, 4 * CHART_POINTS)
            y = logistic(transition.steepness * (x - transition.threshold))
            yield Chart(f"Rule {rule + 1}", [Curve("", rule, x, y)], "the sum in its condition")

    def _condition(self, transition: Transition, columns: Sequence[Column], detailed: bool) -> str:
        spans = [columns[tap.column].span for tap in self.taps]
        span = float(np.abs(transition.direction) @ spans)
        if not span * transition.steepness:
            return "anything (weight 0.5)"
        level = linear_terms(transition.direction, self.taps, columns)
        level = level[3:] if level.startswith(" +") else f"-{level[3:]}"
        text = f"{level} is above {quantity(transition.threshold, span)}"
        return f"{text} (+/- {_RISE / transition.steepness:.3g})" if detailed else text
