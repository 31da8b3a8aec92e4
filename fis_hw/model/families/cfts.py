"""Fuzzy c-means rules with linear consequents (CFTS)."""

from collections.abc import Iterator, Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from fis_hw.model.charts import Chart, Curve, points_across
from fis_hw.model.families.centred import CentredRules
from fis_hw.model.families.labelled.sugeno import SugenoSystem
from fis_hw.model.part import Column
from fis_hw.model.wording import AVERAGE, FIFTHS, label_at, quantity, sample_name
from fis_hw.support.arrays import Floats
from fis_hw.support.limits import MAX_RULES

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


class CftsRules(CentredRules):
    """The rules of `cfts`. Rule i weighs 1 / prod_j ((x_j - centres[i][j])^2 + widths[j]^2).

    The widths are far below any real resolution. They define the result on a centre's coordinate,
    where the paper's weight is infinite. For output o, rule i proposes
    constants[o][i] + slopes[o][i] . x, and the result is the weighted average.
    """

    legend = f"{FIFTHS} In brackets is the centre of the rule's cluster. {AVERAGE}"
    caption = "How each value of an input is shared among the rules' clusters."

    family: Literal["cfts"] = "cfts"
    centres: tuple[tuple[float, ...], ...] = Field(min_length=1, max_length=MAX_RULES)
    widths: tuple[PositiveFloat, ...]
    constants: tuple[tuple[float, ...], ...] = Field(min_length=1)
    slopes: tuple[tuple[tuple[float, ...], ...], ...]

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        self.check_shapes(widths=(len(self.taps),))
        return self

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

    def condition(self, rule: int, columns: Sequence[Column], detailed: bool) -> str:
        inputs = [columns[tap.column] for tap in self.taps]
        return " and ".join(
            f"{sample_name(column.name, -tap.lag)} is {label_at(centre, column)}"
            + (f" (near {quantity(centre, column.span)})" if detailed else "")
            for tap, column, centre in zip(self.taps, inputs, self.centres[rule], strict=True)
        )

    def charts(self, columns: Sequence[Column], names: Sequence[str]) -> Iterator[Chart]:
        for tap, name in enumerate(names if self.rule_count > 1 else ()):
            column, centres = columns[self.taps[tap].column], np.array(self.centres)[:, [tap]]
            x = points_across(column.low, column.high, centres.ravel().tolist())
            degrees = cluster_weights(x[:, None], centres, np.array([self.widths[tap]]))
            yield Chart(name, [Curve(f"rule {i + 1}", i, x, y) for i, y in enumerate(degrees)])

    def as_labelled(self, columns: Sequence[Column]) -> SugenoSystem:
        # 1 / (1 + (d / w)^2) is w^2 / (d^2 + w^2), and w^2 cancels in the average.
        bells = [[(*pair, 1) for pair in zip(c, self.widths, strict=True)] for c in self.centres]
        return self.labelled(columns, "bell", bells, "product")
