"""Fuzzy c-means rules with linear consequents (CFTS)."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from fis_hw.model.part import Column, Part
from fis_hw.model.wording import label, linear_terms, quantity, sample_name
from fis_hw.support.arrays import Floats
from fis_hw.support.limits import MAX_RULES
from fis_hw.support.text import printable

_CELLS_AT_ONCE = 1 << 16


def cluster_energies(x: Floats, centres: Floats, widths: Floats) -> Floats:
    """Minus the base-2 logarithm of each cluster's firing strength, as `[cluster, row]`."""
    total = np.zeros((len(centres), len(x)))
    for values, column, width in zip(np.ascontiguousarray(x.T), centres.T, widths, strict=True):
        total += np.log2(np.hypot((values - column[:, None]) / width, 1))
    return 2 * total


def cluster_weights(x: Floats, centres: Floats, widths: Floats) -> Floats:
    """Normalised firing strengths, as `[cluster, row]`."""
    energies = cluster_energies(x, centres, widths)
    relative = np.exp2(energies.min(axis=0) - energies)
    return relative / relative.sum(axis=0)


class CftsRules(Part):
    """Rule i weighs 1 / prod_j ((x_j - centres[i][j])^2 + widths[j]^2).

    The widths are far below any real resolution. They define the result on a centre's coordinate,
    where the paper's weight is infinite. For output o, rule i proposes
    constants[o][i] + slopes[o][i] . x, and the result is the weighted average.
    """

    family: Literal["cfts"] = "cfts"
    centres: tuple[tuple[float, ...], ...] = Field(min_length=1, max_length=MAX_RULES)
    widths: tuple[PositiveFloat, ...]
    constants: tuple[tuple[float, ...], ...] = Field(min_length=1)
    slopes: tuple[tuple[tuple[float, ...], ...], ...]

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        outputs, rules, taps = self.output_count, self.rule_count, len(self.taps)
        self.check_shapes(
            centres=(rules, taps),
            widths=(taps,),
            constants=(outputs, rules),
            slopes=(outputs, rules, taps),
            shares=(rules,),
        )
        return self

    @property
    def output_count(self) -> int:
        return len(self.constants)

    @property
    def rule_count(self) -> int:
        return len(self.centres)

    def weights(self, x: Floats) -> Floats:
        """Normalised firing strengths, as `[rule, row]`."""
        return cluster_weights(x, np.array(self.centres), np.array(self.widths))

    def evaluate(self, x: Floats) -> Floats:
        constants, slopes = np.array(self.constants), np.array(self.slopes)
        y = np.empty((len(x), self.output_count))
        rows = max(256, _CELLS_AT_ONCE // constants.size)
        for start in range(0, len(x), rows):
            chunk = x[start : start + rows]
            proposals = constants[..., None] + slopes @ chunk.T
            y[start : start + rows] = np.einsum("orn,rn->no", proposals, self.weights(chunk))
        return y

    def describe(
        self, columns: Sequence[Column], outputs: Sequence[Column], *, detailed: bool = False
    ) -> list[str]:
        inputs = [columns[tap.column] for tap in self.taps]
        names = [sample_name(columns[tap.column].name, -tap.lag) for tap in self.taps]
        lines = []
        for rule, centres in enumerate(self.centres):
            condition = " and ".join(
                f"{name} is {label((centre - column.low) / column.span)}"
                + (f" (near {quantity(centre, column.span)})" if detailed else "")
                for name, column, centre in zip(names, inputs, centres, strict=True)
            )
            results = " and ".join(
                f"{printable(output.name)} is {quantity(constants[rule], output.span)}"
                + linear_terms(slopes[rule], self.taps, columns)
                for output, constants, slopes in zip(
                    outputs, self.constants, self.slopes, strict=False
                )
            )
            lone = self.rule_count == 1
            lines.append(f"always, {results}" if lone else f"if {condition}, then {results}")
        return lines
