"""What every model family provides."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from fis_hw.files.documents import Extended, Record
from fis_hw.model.charts import Chart
from fis_hw.series.cells.word import Word
from fis_hw.support.arrays import Bools, Floats
from fis_hw.support.limits import MAX_HORIZON, MAX_INPUT_COLUMNS, MAX_LAG

# Headroom on each side of a training range, as a share of it: for ports, feedback and export.
HEADROOM = 0.25


class Tap(NamedTuple):
    """One sample of the history. Lag 0 is the newest."""

    column: Annotated[int, Field(ge=0, lt=MAX_INPUT_COLUMNS)]
    lag: Annotated[int, Field(ge=0, lt=MAX_LAG)]


class Column(Extended):
    """A variable with its training range. `whole` says that all its values were whole numbers.

    `code` is their width and sign, if they were a converter's codes.
    """

    optional: ClassVar[tuple[str, ...]] = ("code",)

    name: str
    low: float
    high: float
    whole: bool = False
    code: Word | None = None

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if not 0 < self.span < float("inf"):
            raise ValueError(f"the range of {self.name!r} is empty or too wide")
        return self

    @property
    def span(self) -> float:
        return self.high - self.low


class Output(Column):
    """A result. Its range is the one that tolerances are shares of.

    `column` is the one that it forecasts, in a model that was trained with `--targets`.
    """

    optional: ClassVar[tuple[str, ...]] = ("code", "column")

    horizon: int = Field(ge=0, le=MAX_HORIZON)
    column: int | None = Field(default=None, ge=0)


class Part(Record):
    """A function from some taps to one or more outputs, all in the data's units."""

    # For a reader: how to read the rules, and what the charts show.
    legend: ClassVar[str] = ""
    caption: ClassVar[str] = ""
    rule_noun: ClassVar[str] = "rule"
    # Why `as_labelled` gives nothing.
    no_sugeno_form: ClassVar[str] = "it has no exact form as a Takagi-Sugeno system"
    family: str
    taps: tuple[Tap, ...] = Field(min_length=1)
    # The part of the training data that each rule carries.
    shares: tuple[float, ...] | None = None

    @property
    @abstractmethod
    def output_count(self) -> int: ...

    @property
    @abstractmethod
    def rule_count(self) -> int: ...

    @abstractmethod
    def evaluate(self, x: Floats) -> Floats:
        """Map `x[row, tap]` to `y[row, output]`."""

    @abstractmethod
    def describe(
        self, columns: Sequence[Column], outputs: Sequence[Column], *, detailed: bool = False
    ) -> list[str]:
        """One plain line for each rule: "if sst(t) is high, then sst(t+1) is 26.4".

        `columns` are the model's, and `outputs` this part's. `detailed` adds the numbers behind
        each label. Control characters in names are escaped.
        """

    def definitions(self, columns: Sequence[Column], outputs: Sequence[Column]) -> Iterator[str]:
        """Lines that say what the rules' own terms mean, and what they add to."""
        return iter(())

    def charts(self, columns: Sequence[Column], names: Sequence[str]) -> Iterator[Chart]:
        """The memberships, for the report. `names` says what to call each tap."""
        return iter(())

    def output_charts(self, names: Sequence[str]) -> Iterator[Chart]:
        """The outputs' own sets, if they have any."""
        return iter(())

    def as_labelled(self, columns: Sequence[Column]) -> "Part | None":
        """The same function as a `LabelledSystem`, for export, if it has such a form."""
        return None

    def silent(self, x: Floats) -> Bools:
        """The rows on which no rule fires."""
        return np.zeros(len(x), dtype=np.bool_)

    def jumps(self, x: Floats) -> Floats | None:
        """`[2, row, output]`: the least and the greatest value that rounding could give at a jump.

        Both are NaN away from one. None says that the family has no jumps that it knows of.
        """
        return None

    def select(self, windows: Floats) -> Floats:
        """Take `x[row, tap]` from `windows[row, column, lag]`."""
        return windows[:, [tap.column for tap in self.taps], [tap.lag for tap in self.taps]]

    def on_windows(self, windows: Floats) -> Floats:
        """`evaluate` for `windows[row, column, lag]`. No rule or default hides a NaN."""
        x = self.select(windows).astype(np.float64, copy=False)
        if not (gaps := np.isnan(x)).any():
            return self.evaluate(x)
        return np.where(gaps.any(1, keepdims=True), np.nan, self.evaluate(np.where(gaps, 0, x)))

    def check_shapes(self, **shapes: tuple[int, ...]) -> None:
        """Raise ValueError unless each named field is absent or has the given shape."""
        for name, shape in shapes.items():
            values = getattr(self, name)
            if values is not None and np.array(values, dtype=object).shape != shape:
                raise ValueError(f"{name} must have the shape {list(shape)}")
