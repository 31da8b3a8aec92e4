"""Joint rules: each looks at all the directions at once."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal, Self

from pydantic import model_validator

from fis_hw.model.charts import Chart
from fis_hw.model.families.gaussian import GaussianRules
from fis_hw.model.families.projected.directions import DIRECTION_LIMIT, ProjectedRules
from fis_hw.model.part import Column, Tap
from fis_hw.support.arrays import Floats


class JointRules(ProjectedRules):
    """One rule base on all directions. `rules` are Gaussian rules whose taps are the directions, as
    columns with no history.
    """

    legend = (
        "A forecast is a line, plus the average of what the rules propose, weighted by how well "
        "each fits. They look at directions z: weighted sums of lags, kept within "
        f"+/-{DIRECTION_LIMIT:g}. In brackets are a Gaussian membership's centre and sigma."
    )
    caption = "How well each value of a direction fits each rule."

    family: Literal["joint"] = "joint"
    rules: GaussianRules

    @model_validator(mode="after")
    def _check_rules(self) -> Self:
        if self.rules.taps != tuple(Tap(k, 0) for k in range(len(self.offsets))):
            raise ValueError("the rules must read each direction, in order")
        if self.rules.output_count != self.output_count:
            raise ValueError("the rules must give a correction for each output")
        self.check_shapes(shares=(self.rule_count,))
        return self

    @property
    def rule_count(self) -> int:
        return self.rules.rule_count

    @property
    def direction_columns(self) -> list[Column]:
        names = (f"z{k + 1}" for k in range(len(self.offsets)))
        return [Column(name=name, low=-DIRECTION_LIMIT, high=DIRECTION_LIMIT) for name in names]

    def correction(self, z: Floats) -> Floats:
        return self.rules.evaluate(z)

    def describe(
        self, columns: Sequence[Column], outputs: Sequence[Column], *, detailed: bool = False
    ) -> list[str]:
        lines = self.rules.sentences(self.direction_columns, outputs, "gains", detailed=detailed)
        # A direction has no history.
        return [re.sub(r"\b(z\d+)\(t\)", r"\1", line) for line in lines]

    def charts(self, columns: Sequence[Column], names: Sequence[str]) -> Iterator[Chart]:
        directions = self.direction_columns
        return self.rules.charts(directions, [each.name for each in directions])
