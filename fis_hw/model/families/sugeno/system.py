"""Takagi-Sugeno systems from .fis and .fll files."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fis_hw.files.documents import Record
from fis_hw.model.charts import Chart, Curve, points_across
from fis_hw.model.families.sugeno.conditions import (
    Condition,
    Premise,
    energy_of,
    in_words,
    premises,
)
from fis_hw.model.families.sugeno.labels import Label
from fis_hw.model.part import Column, Part
from fis_hw.model.wording import linear_terms, quantity, sample_name
from fis_hw.support.arrays import Bools, Floats
from fis_hw.support.limits import MAX_RULES
from fis_hw.support.text import printable

_CELLS_AT_ONCE = 1 << 18
_WEAKEST = 900
Limits = tuple[float, float] | None


class Consequent(Record):
    """`constant + slopes . x`. A constant has no slopes."""

    name: str
    constant: float
    slopes: tuple[float, ...] = ()


class Rule(Record):
    """`weight` scales the firing strength. There is one consequent for each output."""

    condition: Condition
    weight: float = Field(default=1, gt=0, le=1)
    consequents: tuple[Consequent, ...]


class Result(Record):
    """An output is `default` where no rule fires, with None for NaN. `limits` clamp it."""

    default: float | None
    limits: Limits = None


class SugenoSystem(Part):
    """Rules over labels of any shape. `input_limits` clamp the taps before anything else."""

    legend = "In brackets are a membership's shape and parameters."
    caption = "The labels of each input, over its range."

    family: Literal["sugeno"] = "sugeno"
    combination: Literal["average", "sum"] = "average"
    input_limits: tuple[Limits, ...] | None = None
    labels: tuple[Label, ...]
    rules: tuple[Rule, ...] = Field(min_length=1, max_length=MAX_RULES)
    results: tuple[Result, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_wiring(self) -> Self:
        taps = len(self.taps)
        self.check_shapes(shares=(self.rule_count,))
        if self.input_limits is not None and len(self.input_limits) != taps:
            raise ValueError("input_limits must have one entry for each tap")
        limits = [*(self.input_limits or ()), *(result.limits for result in self.results)]
        if any(low > high for low, high in filter(None, limits)):
            raise ValueError("a lower limit is above the upper one")
        if any(label.tap >= taps for label in self.labels):
            raise ValueError("a label names a tap that the part doesn't have")
        for rule in self.rules:
            if not all(0 <= p.label < len(self.labels) for p in premises(rule.condition)):
                raise ValueError("a rule names a label that the part doesn't have")
            if len(rule.consequents) != self.output_count:
                raise ValueError("a rule doesn't have one consequent for each output")
            if any(len(each.slopes) not in (0, taps) for each in rule.consequents):
                raise ValueError("a consequent doesn't have one slope for each tap")
        return self

    @property
    def output_count(self) -> int:
        return len(self.results)

    @property
    def rule_count(self) -> int:
        return len(self.rules)

    def energies(self, x: Floats) -> Floats:
        """Minus the base-2 logarithm of each rule's firing strength, as `[rule, row]`."""
        columns = np.ascontiguousarray(self._clamped(x).T)

        @cache
        def of_premise(premise: Premise) -> Floats:
            label = self.labels[premise.label]
            return label.energy(columns[label.tap], negated=premise.negated)

        energies = np.empty((self.rule_count, len(x)))
        for row, rule in zip(energies, self.rules, strict=True):
            row[:] = energy_of(rule.condition, of_premise) - np.log2(rule.weight)
        return energies

    def coefficients(self) -> Floats:
        """The constant and then the slopes, as `[rule, output, 1 + tap]`."""
        none = (0.0,) * len(self.taps)
        return np.array(
            [[(c.constant, *(c.slopes or none)) for c in rule.consequents] for rule in self.rules]
        )

    def corners(self) -> list[Floats]:
        """For each tap, the centres, feet and shoulders of its labels."""
        corners: list[list[float]] = [[] for _ in self.taps]
        for label in self.labels:
            corners[label.tap] += label.corners
        return [np.unique(values) for values in corners]

    def evaluate(self, x: Floats) -> Floats:
        coefficients = self.coefficients()
        rows = max(1024, _CELLS_AT_ONCE // self.rule_count)
        y = np.empty((len(x), self.output_count))
        for start in range(0, len(x), rows):
            y[start : start + rows] = self._combine(x[start : start + rows], coefficients)
        return _clamp(y, [result.limits for result in self.results])

    def silent(self, x: Floats) -> Bools:
        batches = np.array_split(x, 1 + len(x) * self.rule_count // _CELLS_AT_ONCE)
        return np.concatenate([np.isinf(self.energies(rows).min(axis=0)) for rows in batches])

    def _combine(self, x: Floats, coefficients: Floats) -> Floats:
        energies = self.energies(x)
        least = energies.min(axis=0)
        silent = np.isinf(least)
        if self.combination == "average":
            # Relative to the strongest rule, so that a product of small degrees still counts.
            excess = np.subtract(energies, np.where(silent, 0, least), out=energies)
            # exp2 is slow where it underflows.
            weights = np.exp2(-np.minimum(excess, _WEAKEST)) * (excess < _WEAKEST)
            weights /= np.maximum(weights.sum(axis=0), 1)
        else:
            weights = np.exp2(-energies)
        mixed = np.tensordot(weights, coefficients, (0, 0))
        y = mixed[..., 0] + np.einsum("not,nt->no", mixed[..., 1:], self._clamped(x))
        y[silent] = [np.nan if each.default is None else each.default for each in self.results]
        return y

    def _clamped(self, x: Floats) -> Floats:
        return _clamp(x, self.input_limits or ())

    def describe(
        self, columns: Sequence[Column], outputs: Sequence[Column], *, detailed: bool = False
    ) -> list[str]:
        names = [sample_name(columns[tap.column].name, -tap.lag) for tap in self.taps]

        def of_premise(premise: Premise) -> str:
            label = self.labels[premise.label]
            name = printable(label.name) or f"label {premise.label + 1}"
            text = f"{names[label.tap]} is {'not ' * premise.negated}{name}"
            numbers = " ".join(f"{value:.6g}" for value in label.parameters)
            return f"{text} ({label.shape} {numbers})" if detailed else text

        def proposal(consequent: Consequent, output: Column) -> str:
            terms = linear_terms(consequent.slopes, self.taps, columns)
            verb = "is" if self.combination == "average" else "gains"
            constant = quantity(consequent.constant, output.span)
            return f"{printable(output.name)} {verb} {constant}{terms}"

        return [
            f"if {in_words(rule.condition, of_premise) or 'anything'}"
            + ("" if rule.weight == 1 else f" (weight {rule.weight:.3g})")
            + f", then {' and '.join(map(proposal, rule.consequents, outputs))}"
            for rule in self.rules
        ]

    def charts(self, columns: Sequence[Column], names: Sequence[str]) -> Iterator[Chart]:
        for tap, name in enumerate(names):
            column = columns[self.taps[tap].column]
            labels = [each for each in self.labels if each.tap == tap]
            x = points_across(column.low, column.high, [c for each in labels for c in each.corners])
            curves = [
                Curve(printable(each.name) or f"label {i + 1}", i, x, np.exp2(-each.energy(x)))
                for i, each in enumerate(labels)
            ]
            if curves:
                yield Chart(name, curves)

    def as_sugeno(self, columns: Sequence[Column]) -> Self:
        return self


def _clamp(values: Floats, limits: Sequence[Limits]) -> Floats:
    if not any(limits):
        return values
    low, high = np.array([each or (-np.inf, np.inf) for each in limits]).T
    return np.clip(values, low, high)
