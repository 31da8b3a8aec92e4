"""A float model: its input columns, its outputs and the parts that compute them."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import accumulate, pairwise
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from pydantic import Field, model_validator

from fis_hw.files.documents import Document, Extended
from fis_hw.model.families.cfts import CftsRules
from fis_hw.model.families.gaussian import GaussianRules
from fis_hw.model.families.granular.rules import GranularRules
from fis_hw.model.families.labelled.mamdani import MamdaniSystem
from fis_hw.model.families.labelled.sugeno import SugenoSystem
from fis_hw.model.families.ncstar import Regimes
from fis_hw.model.families.projected.additive import AdditiveRules
from fis_hw.model.families.projected.joint import JointRules
from fis_hw.model.monitor.measures import Trace
from fis_hw.model.monitor.monitor import Monitor
from fis_hw.model.part import HEADROOM, Column, Output, Part, Tap
from fis_hw.model.provenance import Provenance
from fis_hw.model.wording import sample_name
from fis_hw.series.cells.word import Word
from fis_hw.support.arrays import Floats, checked_samples
from fis_hw.support.limits import MAX_HORIZON, MAX_INPUT_COLUMNS

Item = TypeVar("Item")

FAMILIES = (
    AdditiveRules,
    CftsRules,
    GaussianRules,
    GranularRules,
    JointRules,
    MamdaniSystem,
    Regimes,
    SugenoSystem,
)
if TYPE_CHECKING:
    AnyPart = Part
else:
    AnyPart = Annotated[reduce(or_, FAMILIES), Field(discriminator="family")]


class Model(Document, Extended):
    """A float model. Maps the recent history of `columns` to `outputs`, which the `parts` give in
    order.

    A recursive model has one column and one part, which forecasts a single step. Each forecast,
    clipped to `feedback_range`, becomes the newest sample for the next. A `monitor` adds outputs
    that depend on the whole record, so only `monitored` gives them.
    """

    noun: ClassVar[str] = "model"
    optional: ClassVar[tuple[str, ...]] = ("monitor",)
    kind: Literal["fis-hw model"] = "fis-hw model"
    format: Literal[1] = 1
    method: str
    strategy: Literal["direct", "recursive"] = "direct"
    columns: tuple[Column, ...] = Field(min_length=1, max_length=MAX_INPUT_COLUMNS)
    outputs: tuple[Output, ...] = Field(min_length=1, max_length=MAX_HORIZON)
    parts: tuple[AnyPart, ...] = Field(min_length=1)
    training: Provenance | None = None
    monitor: Monitor | None = None

    @model_validator(mode="after")
    def _check_wiring(self) -> Self:
        given = sum(part.output_count for part in self.parts)
        if self.strategy == "recursive":
            horizons = [output.horizon for output in self.outputs]
            if (given, len(self.columns), horizons) != (1, 1, list(range(1, len(horizons) + 1))):
                raise ValueError("a recursive model has one column, one step, and horizons from 1")
        elif given != len(self.outputs):
            raise ValueError("the parts don't give one value for each output")
        if len({output.name for output in self.outputs}) != len(self.outputs):
            raise ValueError("two outputs have the same name")
        if any(tap.column >= len(self.columns) for part in self.parts for tap in part.taps):
            raise ValueError("a tap names a column that the model doesn't have")
        if self.training and any(len(row) != len(self.columns) for row in self.training.excerpt):
            raise ValueError("the stored training sample doesn't have one value for each column")
        if self.training and len(self.training.truths or self.training.excerpt) != len(
            self.training.excerpt
        ):
            raise ValueError("the stored training sample doesn't have one true value for each row")
        if any((output.column or 0) >= len(self.columns) for output in self.outputs):
            raise ValueError("an output names a column that the model doesn't have")
        for name, line in self.training.baselines.items() if self.training else ():
            if len(line.constants) != len(self.outputs):
                raise ValueError(f"the {name} baseline doesn't give one value for each output")
            if any(tap.column >= len(self.scored_columns) for tap in line.taps):
                raise ValueError(f"the {name} baseline names a column that the model doesn't have")
        if self.monitor:
            self.monitor.check_against(self)
        return self

    @property
    def output_names(self) -> list[str]:
        """The forecasts', and then the monitor's."""
        names = [output.name for output in self.outputs]
        return names + (self.monitor.names(names) if self.monitor else [])

    @property
    def nearest_horizon(self) -> int:
        return min(output.horizon for output in self.outputs)

    def monitored(self, trace: Trace) -> Floats:
        """The monitor's outputs, as `[row, output]`."""
        assert self.monitor
        return self.monitor.evaluate(self, trace)

    @property
    def history(self) -> int:
        """The number of samples that a full forecast needs."""
        return 1 + max(tap.lag for part in self.parts for tap in part.taps)

    @property
    def warmup(self) -> int:
        """The samples of a record before the first whose forecast had a full history."""
        return self.history - 1 + max(self.nearest_horizon, 1)

    @property
    def maps_rows(self) -> bool:
        """Whether this is no forecaster but, like an imported model, a function of one row."""
        present = not any(output.horizon for output in self.outputs)
        return self.training is None and self.history == 1 and present

    @property
    def scored_columns(self) -> tuple[str, ...]:
        """The names of the columns that training saw, the target first."""
        names = tuple(column.name for column in self.columns)
        if self.training and not self.training.target_is_input:
            return (self.training.target, *names)
        return names

    @property
    def scored_words(self) -> tuple[Word | None, ...]:
        """How each of the `scored_columns` was read, if it held codes."""
        words = tuple(column.code for column in self.columns)
        return (self.outputs[0].code, *words)[-len(self.scored_columns) :]

    @property
    def result_names(self) -> list[str]:
        """What the rules call each output, such as `sst(t+1)`."""
        if not self.training:
            return [output.name for output in self.outputs]
        return [sample_name(self.target_of(output), output.horizon) for output in self.outputs]

    def target_of(self, output: Output) -> str:
        """The name of the column that an output of a trained model forecasts."""
        return self.scored_columns[output.column or 0]

    @property
    def targets(self) -> list[str]:
        """The columns that are forecast. An imported model has none."""
        return list(dict.fromkeys(map(self.target_of, self.outputs))) if self.training else []

    def by_part(self, items: Sequence[Item]) -> list[Sequence[Item]]:
        """Something that each output has, cut into each part's share."""
        edges = [0, *accumulate(part.output_count for part in self.parts)]
        return [items[start:end] for start, end in pairwise(edges)]

    @property
    def feedback_range(self) -> tuple[float, float]:
        """The training range, widened by a quarter on each side. No recursion can leave it."""
        column = self.columns[0]
        margin = HEADROOM * column.span
        return column.low - margin, column.high + margin

    def one_step(self) -> "Model":
        """Of a recursive model, the direct one that gives its first output."""
        training = self.training and self.training.without_baselines()
        return self.replace(
            strategy="direct", outputs=self.outputs[:1], training=training, monitor=None
        )

    def with_columns(self, order: Sequence[int]) -> "Model":
        """The same function, with the columns that `order` lists by their present positions."""
        parts = [
            part.replace(taps=[Tap(order.index(column), lag) for column, lag in part.taps])
            for part in self.parts
        ]
        if training := self.training:
            offset = not training.target_is_input
            scored = [*[0] * offset, *(column + offset for column in order)]
            baselines = {
                name: line.replace(taps=[Tap(scored.index(c), lag) for c, lag in line.taps])
                for name, line in training.baselines.items()
            }
            training = training.replace(
                **baselines,
                excerpt=[[row[column] for column in order] for row in training.excerpt],
            )
        columns = [self.columns[column] for column in order]
        outputs = [
            each if each.column is None else each.replace(column=order.index(each.column))
            for each in self.outputs
        ]
        monitor = self.monitor and self.monitor.with_columns(order)
        return self.replace(
            columns=columns, outputs=outputs, parts=parts, training=training, monitor=monitor
        )

    def evaluate(self, windows: Floats) -> Floats:
        """Map `windows[row, column, lag]` to `y[row, output]`. Lag 0 is the newest sample.

        An output is NaN where a sample that it reads is NaN.
        """
        windows = checked_samples(windows, "windows", len(self.columns), self.history)
        if self.strategy == "recursive":
            return iterated(self._one_step, windows.astype(np.float64), len(self.outputs))
        return np.hstack([part.on_windows(windows) for part in self.parts])

    def jumps(self, windows: Floats) -> Floats:
        """`[2, row, output]`, of a direct model. See `Part.jumps`."""
        own = ((part, part.jumps(part.select(windows))) for part in self.parts)
        return np.dstack(
            [
                np.full((2, len(windows), part.output_count), np.nan) if sides is None else sides
                for part, sides in own
            ]
        )

    def _one_step(self, windows: Floats) -> tuple[Floats, Floats]:
        values = self.parts[0].on_windows(windows)
        return values, np.clip(values, *self.feedback_range)

    def __str__(self) -> str:
        pairs = zip(self.definitions(), self.describe(), strict=True)
        return "\n".join(line for defined, rules in pairs for line in (*defined, *rules))

    def split(self) -> list["Model"]:
        """One model for each part, on the same columns."""
        if self.strategy == "recursive":
            return [self]
        training = self.training and self.training.without_baselines()
        pairs = zip(self.parts, self.by_part(self.outputs), strict=True)
        return [
            self.replace(parts=[part], outputs=own, training=training, monitor=None)
            for part, own in pairs
        ]

    def definitions(self) -> list[list[str]]:
        """For each part, the lines that its rules rest on. See `Part.definitions`."""
        return [list(part.definitions(self.columns, own)) for part, own in self._with_results()]

    def _with_results(self) -> Iterator[tuple[Part, Sequence[Output]]]:
        named = zip(self.outputs, self.result_names, strict=True)
        results = [output.replace(name=name) for output, name in named]
        return zip(self.parts, self.by_part(results), strict=True)

    def describe(self, *, detailed: bool = False) -> list[list[str]]:
        """For each part, one plain line for each rule. See `Part.describe`."""
        pairs = self._with_results()
        described = [part.describe(self.columns, own, detailed=detailed) for part, own in pairs]
        # An imported model has no time.
        return (
            described if self.training else [[s.replace("(t)", "") for s in p] for p in described]
        )


def iterated(
    step: Callable[[NDArray[Any]], tuple[Floats, NDArray[Any]]], windows: NDArray[Any], count: int
) -> Floats:
    """`count` recursive forecasts. `step` gives one, and the sample that it feeds back."""
    # Newest first: the forecasts fill the room ahead of the history, from right to left.
    line = np.concatenate([np.empty((len(windows), 1, count), windows.dtype), windows], axis=2)
    forecasts = np.empty((len(windows), count))
    for done in range(count):
        first = count - done
        values, line[:, :, first - 1] = step(line[:, :, first : first + windows.shape[2]])
        forecasts[:, done] = values[:, 0]
    return forecasts


def training_windows(model: Model) -> Floats:
    """Real `windows[row, column, lag]`, as many as the model stores."""
    if not model.training or len(model.training.excerpt) < model.history:
        return np.empty((0, len(model.columns), model.history))
    return sliding_window_view(np.array(model.training.excerpt), model.history, axis=0)[..., ::-1]
