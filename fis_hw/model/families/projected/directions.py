"""A line on the taps, and the directions on which rules correct it."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from fis_hw.model.part import Column, Part
from fis_hw.model.wording import linear_terms, quantity
from fis_hw.support.arrays import Floats
from fis_hw.support.text import counted, printable

# A direction is clipped to this on either side of 0. Training scales it to suit.
DIRECTION_LIMIT = 4.0
MAX_DIRECTIONS = 64
_WEIGHTS_SHOWN = 4
_ROWS_AT_ONCE = 2048


class ProjectedRules(Part):
    """A line with rules on directions. Output o is constants[o] + slopes[o] . x, plus a correction
    that depends on z alone.

    z[k] is offsets[k] + directions[k] . x, clipped. So the correction is bounded, and far from the
    training data the forecast follows the line.
    """

    no_sugeno_form = (
        "its rules look at sums of lags, and a rule in such a file looks at each input alone"
    )

    constants: tuple[float, ...] = Field(min_length=1)
    slopes: tuple[tuple[float, ...], ...]
    offsets: tuple[float, ...] = Field(min_length=1, max_length=MAX_DIRECTIONS)
    directions: tuple[tuple[float, ...], ...]

    @model_validator(mode="after")
    def _check_line(self) -> Self:
        outputs, taps = self.output_count, len(self.taps)
        self.check_shapes(slopes=(outputs, taps), directions=(len(self.offsets), taps))
        return self

    @property
    def output_count(self) -> int:
        return len(self.constants)

    def project(self, x: Floats) -> Floats:
        """`z[row, direction]`."""
        z = x @ np.array(self.directions).T + self.offsets
        return np.clip(z, -DIRECTION_LIMIT, DIRECTION_LIMIT)

    @abstractmethod
    def correction(self, z: Floats) -> Floats: ...

    def evaluate(self, x: Floats) -> Floats:
        y, z = x @ np.array(self.slopes).T + self.constants, self.project(x)
        for start in range(0, len(x), _ROWS_AT_ONCE):
            y[start : start + _ROWS_AT_ONCE] += self.correction(z[start : start + _ROWS_AT_ONCE])
        return y

    def definitions(self, columns: Sequence[Column], outputs: Sequence[Column]) -> Iterator[str]:
        for output, level, slopes in zip(outputs, self.constants, self.slopes, strict=True):
            terms = linear_terms(slopes, self.taps, columns)
            yield f"{printable(output.name)} starts from {quantity(level, output.span)}{terms}"
        spans = [columns[tap.column].span for tap in self.taps]
        for number, weights in enumerate(np.array(self.directions), 1):
            order = np.argsort(-np.abs(weights) * spans, kind="stable")[:_WEIGHTS_SHOWN]
            terms = linear_terms(weights[order].tolist(), [self.taps[i] for i in order], columns)
            rest = np.count_nonzero(weights) - _WEIGHTS_SHOWN
            more = f" + {counted(int(rest), 'smaller term')}" * int(rest > 0)
            yield f"z{number} is {self.offsets[number - 1]:.4g}{terms}{more}"
