"""A float model: its input columns, its outputs and the parts that compute them."""

from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fis_hw.arrays import Floats
from fis_hw.files.documents import Document
from fis_hw.model.cfts import CftsRules
from fis_hw.model.gaussian import GaussianRules
from fis_hw.model.granular import GranularRules
from fis_hw.model.ncstar import Regimes
from fis_hw.model.part import Column
from fis_hw.model.sugeno import SugenoSystem
from fis_hw.model.training import Training
from fis_hw.model.wording import sample_name
from fis_hw.series.limits import MAX_HORIZON, MAX_INPUT_COLUMNS

AnyPart = Annotated[
    GaussianRules | CftsRules | Regimes | GranularRules | SugenoSystem,
    Field(discriminator="family"),
]


class Output(Column):
    """A result. Its range is the one that tolerances are shares of."""

    horizon: int = Field(ge=0, le=MAX_HORIZON)


class Model(Document):
    """Maps the recent history of `columns` to `outputs`, which the `parts` give in order."""

    noun: ClassVar[str] = "model"
    kind: Literal["fis-hw model"] = "fis-hw model"
    format: Literal[1] = 1
    method: str
    columns: tuple[Column, ...] = Field(min_length=1, max_length=MAX_INPUT_COLUMNS)
    outputs: tuple[Output, ...] = Field(min_length=1, max_length=MAX_HORIZON)
    parts: tuple[AnyPart, ...] = Field(min_length=1)
    training: Training | None = None

    @model_validator(mode="after")
    def _check_wiring(self) -> Self:
        if sum(part.output_count for part in self.parts) != len(self.outputs):
            raise ValueError("the parts don't give one value for each output")
        if len({output.name for output in self.outputs}) != len(self.outputs):
            raise ValueError("two outputs have the same name")
        if any(tap.column >= len(self.columns) for part in self.parts for tap in part.taps):
            raise ValueError("a tap names a column that the model doesn't have")
        if self.training and any(len(row) != len(self.columns) for row in self.training.excerpt):
            raise ValueError("the excerpt doesn't have one value for each column")
        linear = self.training and self.training.linear
        if linear and len(linear.constants) != len(self.outputs):
            raise ValueError("the linear baseline doesn't give one value for each output")
        return self

    @property
    def history(self) -> int:
        """The number of samples that a full forecast needs."""
        return 1 + max(tap.lag for part in self.parts for tap in part.taps)

    def evaluate(self, windows: Floats) -> Floats:
        """Map `windows[row, column, lag]` to `y[row, output]`. Lag 0 is the newest sample."""
        return np.hstack([part.evaluate(part.select(windows)) for part in self.parts])

    def split(self) -> list["Model"]:
        """One model for each part, on the same columns."""
        ends = np.cumsum([part.output_count for part in self.parts])
        training = self.training and self.training.replace(linear=None)
        return [
            self.replace(
                parts=(part,),
                outputs=self.outputs[end - part.output_count : end],
                training=training,
            )
            for part, end in zip(self.parts, ends, strict=True)
        ]

    def describe(self, *, detailed: bool = False) -> list[list[str]]:
        """For each part, one plain line for each rule. See `Part.describe`."""
        results = [
            output.replace(name=sample_name(self.training.target, output.horizon))
            if self.training
            else output
            for output in self.outputs
        ]
        ends = np.cumsum([part.output_count for part in self.parts])
        return [
            part.describe(self.columns, results[end - part.output_count : end], detailed=detailed)
            for part, end in zip(self.parts, ends, strict=True)
        ]
