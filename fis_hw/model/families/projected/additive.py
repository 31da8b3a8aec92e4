"""Additive rules: each direction has a rule base of its own, and their results add."""

from collections.abc import Iterator, Sequence
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from fis_hw.model.charts import CHART_POINTS, Chart, Curve
from fis_hw.model.families.projected.directions import DIRECTION_LIMIT, ProjectedRules
from fis_hw.model.part import Column
from fis_hw.model.wording import quantity
from fis_hw.support.arrays import Floats
from fis_hw.support.text import printable

LABELS = 11
LABEL_CENTRES = np.linspace(-DIRECTION_LIMIT, DIRECTION_LIMIT, LABELS)
LABEL_SIGMA = 0.48
# A rule base's second derivative is at most this times the spread of its singletons: the largest
# variance of the labels' centres under their weights, over sigma to the fourth.
MOST_CURVATURE = 4.5


def label_weights(z: Floats) -> Floats:
    """The normalised firing strengths of a rule base, along a new last axis."""
    strengths = np.exp(-0.5 * ((z[..., None] - LABEL_CENTRES) / LABEL_SIGMA) ** 2)
    return strengths / strengths.sum(axis=-1, keepdims=True)


class AdditiveRules(ProjectedRules):
    """A sum of rule bases. Rule base k has evenly spaced Gaussian labels on z[k], and averages
    `singletons[output][k]`.

    A rule base is a function of one number, so in hardware it is one table.
    """

    rule_noun = "rule base"
    legend = (
        "A forecast is a line, plus what each rule base adds. A rule base looks at one direction "
        f"z, a weighted sum of lags that is kept within +/-{DIRECTION_LIMIT:g}. Its {LABELS} "
        "rules have evenly spaced Gaussian labels, and are averaged by how well each fits."
    )
    caption = "What each rule base adds to the forecast, along its direction."

    family: Literal["additive"] = "additive"
    singletons: tuple[tuple[tuple[float, ...], ...], ...]

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        bases = self.rule_count
        self.check_shapes(singletons=(self.output_count, bases, LABELS), shares=(bases,))
        return self

    @property
    def rule_count(self) -> int:
        return len(self.offsets)

    def correction(self, z: Floats) -> Floats:
        singletons = np.reshape(self.singletons, (self.output_count, -1))
        return label_weights(z).reshape(len(z), -1) @ singletons.T

    def describe(
        self, columns: Sequence[Column], outputs: Sequence[Column], *, detailed: bool = False
    ) -> list[str]:
        centres = ", ".join(f"{centre:.2g}" for centre in LABEL_CENTRES)
        return [
            f"if z{base + 1} is near {centres}, then "
            + " and ".join(
                f"{printable(output.name)} gains "
                + ", ".join(quantity(value, output.span) for value in singletons[base])
                for output, singletons in zip(outputs, self.singletons, strict=True)
            )
            for base in range(self.rule_count)
        ]

    def charts(self, columns: Sequence[Column], names: Sequence[str]) -> Iterator[Chart]:
        z = np.linspace(-DIRECTION_LIMIT, DIRECTION_LIMIT, CHART_POINTS)
        for base, singletons in enumerate(np.swapaxes(self.singletons, 0, 1), 1):
            curves = [Curve("", i, z, y) for i, y in enumerate(singletons @ label_weights(z).T)]
            yield Chart(f"Rule base {base}", curves, f"z{base}", degrees=False)
