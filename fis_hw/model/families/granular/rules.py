"""Rules between information granules, after Wang, Pedrycz and Liu."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeInt, model_validator

from fis_hw.files.documents import Record
from fis_hw.model.charts import Chart, Curve
from fis_hw.model.families.granular.granules import ORDER, from_own_level, latest_cuts
from fis_hw.model.families.granular.warping import fuzzy_memberships, warped_distances
from fis_hw.model.part import Column, Part, Tap
from fis_hw.model.wording import quantity, sample_name
from fis_hw.support.arrays import Floats
from fis_hw.support.limits import MAX_ROWS, MAX_RULES
from fis_hw.support.text import counted, printable

MAX_SHAPES = 64
_ROWS_AT_ONCE = 2048
# A shape that moves by less than this share of the range is called level.
_LEVEL = 0.05


class Succession(Record):
    """The shapes `after`, oldest first, were followed `count` times by the shape `then`."""

    after: tuple[NonNegativeInt, NonNegativeInt, NonNegativeInt]
    then: NonNegativeInt
    count: int = Field(ge=1, le=MAX_ROWS)


class GranularRules(Part):
    """The rules of `granular`. Cuts its taps into three granules, and adds a blend of `variations`
    to the newest sample.

    `shapes[shape]` is a cluster's centre, and `variations[shape][output]` how far the series has
    moved at each horizon when a granule of that shape comes next. Volumes are measured in `unit`s.
    """

    legend = (
        "The history is cut into three stretches, and each is matched to the shapes named below. "
        "In brackets is a shape's size. A forecast blends the rules that match."
    )
    caption = "The shapes that a stretch of the history is matched to, numbered as in the rules."

    family: Literal["granular"] = "granular"
    unit: float = Field(gt=0)
    shapes: tuple[Annotated[tuple[float, ...], Field(min_length=2)], ...] = Field(
        min_length=1, max_length=MAX_SHAPES
    )
    variations: tuple[Annotated[tuple[float, ...], Field(min_length=1)], ...] = Field(min_length=1)
    rules: tuple[Succession, ...] = Field(min_length=1, max_length=MAX_RULES)

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        count, length = len(self.shapes), len(self.shapes[0])
        self.check_shapes(
            shapes=(count, length), variations=(count, self.output_count), shares=(self.rule_count,)
        )
        if self.taps != tuple(Tap(self.taps[0].column, lag) for lag in range(ORDER * length)):
            raise ValueError("the taps must be one column's lags from 0, three shapes long")
        if any(max(*rule.after, rule.then) >= count for rule in self.rules):
            raise ValueError("a rule names a shape that the model doesn't have")
        return self

    @property
    def output_count(self) -> int:
        return len(self.variations[0])

    @property
    def rule_count(self) -> int:
        return len(self.rules)

    def memberships(self, x: Floats) -> Floats:
        """`[row, granule, shape]`, for each row's three granules, oldest first."""
        runs = (x[:, ::-1] - x[:, :1]) / self.unit
        cuts = latest_cuts(runs)
        starts = cuts[:, :-1] + runs.shape[1] * np.arange(len(runs))[:, None]
        lengths = np.diff(cuts).ravel()
        windows = from_own_level(runs.ravel(), starts.ravel(), lengths)
        distances = warped_distances(windows, lengths, np.array(self.shapes) / self.unit)
        return fuzzy_memberships(distances).reshape(len(x), ORDER, -1)

    def weights(self, memberships: Floats) -> Floats:
        """`[row, rule]`: each rule's matching degree times its count, as a share of the sum."""
        after = np.array([rule.after for rule in self.rules])
        degrees = memberships[:, np.arange(ORDER), after].prod(axis=2)
        degrees *= [rule.count for rule in self.rules]
        return degrees / degrees.sum(axis=1, keepdims=True)

    def blend(self, memberships: Floats) -> Floats:
        """`[row, shape]`: the weight of the rules that expect each shape next."""
        consequents = np.eye(len(self.shapes))[[rule.then for rule in self.rules]]
        return np.einsum("nr,rs->ns", self.weights(memberships), consequents)

    def evaluate(self, x: Floats) -> Floats:
        y = np.empty((len(x), self.output_count))
        for start in range(0, len(x), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            blend = self.blend(self.memberships(x[rows]))
            y[rows] = x[rows, :1] + np.einsum("ns,so->no", blend, self.variations)
        return y

    def describe(
        self, columns: Sequence[Column], outputs: Sequence[Column], *, detailed: bool = False
    ) -> list[str]:
        column = columns[self.taps[0].column]
        names = [self._name(shape, column.span, detailed) for shape in range(len(self.shapes))]
        lines = []
        for rule in self.rules:
            moves = self.variations[rule.then]
            # The first, the last, and the farthest move between them.
            shown = sorted({0, int(np.abs(moves).argmax()), len(moves) - 1})
            results = " and ".join(
                f"{printable(outputs[index].name)} is {sample_name(column.name, 0)} "
                f"{'-' if moves[index] < 0 else '+'} {quantity(abs(moves[index]), column.span)}"
                for index in shown
            )
            first, second, third = (names[shape] for shape in rule.after)
            lines.append(
                f"if {printable(column.name)} made {first}, {second} and {third}, then "
                f"{names[rule.then]} follows (seen {counted(rule.count, 'time')}) and {results}"
            )
        return lines

    def charts(self, columns: Sequence[Column], names: Sequence[str]) -> Iterator[Chart]:
        x, shapes = np.arange(len(self.shapes[0]), dtype=np.float64), np.array(self.shapes)
        curves = [Curve(f"shape {i + 1}", i, x, y - y[0]) for i, y in enumerate(shapes)]
        yield Chart(
            "Change since the stretch began", curves, "sample", degrees=False, over_time=True
        )

    def _name(self, index: int, span: float, detailed: bool) -> str:
        shape = np.array(self.shapes[index]) - self.shapes[index][0]
        end = shape[-1]
        sizes = {
            "level stretch": _LEVEL * span,
            "rise": end,
            "fall": -end,
            "peak": shape.max() - max(end, 0),
            "dip": min(end, 0) - shape.min(),
        }
        word = max(sizes, key=sizes.__getitem__)
        size = np.ptp(shape) if word == "level stretch" else sizes[word]
        return f"{word} {index + 1}" + (f" ({quantity(size, span)})" if detailed else "")
