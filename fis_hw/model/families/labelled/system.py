"""What Takagi-Sugeno and Mamdani systems share: the labels, and the rules' strengths."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from fis_hw.files.documents import Record
from fis_hw.model.charts import Chart, Curve, points_across
from fis_hw.model.families.labelled.conditions import (
    Condition,
    Premise,
    energy_of,
    in_words,
    premises,
)
from fis_hw.model.families.labelled.labels import Label
from fis_hw.model.part import Column, Part
from fis_hw.model.wording import sample_name
from fis_hw.support.arrays import Floats
from fis_hw.support.text import printable

CELLS_AT_ONCE = 1 << 18
Limits = tuple[float, float] | None
Then = TypeVar("Then")


class Rule(Record, Generic[Then]):
    """A rule. `weight` scales the firing strength. There is one consequent for each output."""

    condition: Condition
    weight: float = Field(default=1, gt=0, le=1)
    consequents: tuple[Then, ...]


class LabelledSystem(Part):
    """Rules over named labels. `input_limits` clamp the taps before anything else. Each of
    `results` has a `default`.
    """

    legend = "In brackets are a membership's shape and parameters."

    # Each family declares these itself, since their order in a file is part of its checksum.
    if TYPE_CHECKING:
        input_limits: tuple[Limits, ...] | None = None
        labels: tuple[Label, ...]
        rules: tuple[Rule[Any], ...]
        results: tuple[Any, ...]

    @model_validator(mode="after")
    def _check_rules(self) -> Self:
        taps = len(self.taps)
        self.check_shapes(shares=(self.rule_count,))
        if self.input_limits is not None and len(self.input_limits) != taps:
            raise ValueError("input_limits must have one entry for each tap")
        check_limits(self.input_limits or ())
        if any(label.tap >= taps for label in self.labels):
            raise ValueError("a label names a tap that the part doesn't have")
        for rule in self.rules:
            if not all(0 <= p.label < len(self.labels) for p in premises(rule.condition)):
                raise ValueError("a rule names a label that the part doesn't have")
            if len(rule.consequents) != self.output_count:
                raise ValueError("a rule doesn't have one consequent for each output")
        return self

    @property
    def output_count(self) -> int:
        return len(self.results)

    @property
    def rule_count(self) -> int:
        return len(self.rules)

    def energies(self, x: Floats) -> Floats:
        """Minus the base-2 logarithm of each rule's firing strength, as `[rule, row]`."""
        columns = np.ascontiguousarray(clamp(x, self.input_limits or ()).T)

        @cache
        def of_premise(premise: Premise) -> Floats:
            label = self.labels[premise.label]
            return label.energy(columns[label.tap], negated=premise.negated)

        energies = np.empty((self.rule_count, len(x)))
        for row, rule in zip(energies, self.rules, strict=True):
            row[:] = energy_of(rule.condition, of_premise) - np.log2(rule.weight)
        return energies

    def corners(self) -> list[Floats]:
        """For each tap, the centres, feet and shoulders of its labels."""
        corners: list[list[float]] = [[] for _ in self.taps]
        for label in self.labels:
            corners[label.tap] += label.corners
        return [np.unique(values) for values in corners]

    @abstractmethod
    def proposals(
        self, rule: Rule[Any], columns: Sequence[Column], outputs: Sequence[Column]
    ) -> Iterable[str]:
        """What a rule says of each output, in words."""

    def describe(
        self, columns: Sequence[Column], outputs: Sequence[Column], *, detailed: bool = False
    ) -> list[str]:
        names = [sample_name(columns[tap.column].name, -tap.lag) for tap in self.taps]

        def of_premise(premise: Premise) -> str:
            label = self.labels[premise.label]
            text = f"{names[label.tap]} is {label_words(self.labels, premise)}"
            return f"{text} ({label.form})" if detailed else text

        return [
            f"if {in_words(rule.condition, of_premise) or 'anything'}"
            + ("" if rule.weight == 1 else f" (weight {rule.weight:.3g})")
            + f", then {' and '.join(self.proposals(rule, columns, outputs))}"
            for rule in self.rules
        ]

    def charts(self, columns: Sequence[Column], names: Sequence[str]) -> Iterator[Chart]:
        for tap, name in enumerate(names):
            column = columns[self.taps[tap].column]
            if labels := [each for each in self.labels if each.tap == tap]:
                yield label_chart(name, labels, column.low, column.high)

    def as_labelled(self, columns: Sequence[Column]) -> Self:
        return self


def label_words(labels: Sequence[Label], premise: Premise) -> str:
    name = printable(labels[premise.label].name) or f"label {premise.label + 1}"
    return "not " * premise.negated + name


def label_chart(title: str, labels: Sequence[Label], low: float, high: float) -> Chart:
    x = points_across(low, high, [corner for each in labels for corner in each.corners])
    curves = [
        Curve(label_words(labels, Premise(i)), i, x, each.degrees(x))
        for i, each in enumerate(labels)
    ]
    return Chart(title, curves)


def check_limits(limits: Iterable[Limits]) -> None:
    if any(low > high for low, high in filter(None, limits)):
        raise ValueError("a lower limit is above the upper one")


def clamp(values: Floats, limits: Sequence[Limits]) -> Floats:
    if not any(limits):
        return values
    low, high = np.array([each or (-np.inf, np.inf) for each in limits]).T
    return np.clip(values, low, high)
