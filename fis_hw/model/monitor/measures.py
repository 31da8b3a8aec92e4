"""What the interval and the alarm measure of a stream: errors, levels and movement."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pydantic import Field, NonNegativeFloat

from fis_hw.files.documents import Record
from fis_hw.model.part import Tap
from fis_hw.support.arrays import Bools, Floats, Ints, runs_of

# A running mean moves by 2**-n of its distance from each new value.
FAST, SLOW = 1, 4


class Watched(Record):
    """An input column. Its running means start each record at these typical values.

    `output` is its nearest forecast, if it has one.
    """

    output: int | None = Field(default=None, ge=0)
    error: NonNegativeFloat = 0
    level: float = 0
    motion: NonNegativeFloat = 0


@dataclass(frozen=True, eq=False)
class Trace:
    """A model along a stream, with a row for each sample. `ahead` is its nearest horizon.

    A row is `warm` once the forecast of its sample was made from a full history in this record.
    """

    samples: dict[Tap, Floats]
    forecasts: Floats
    warm: Bools
    ahead: int


def leaky_sums(values: Floats, speed: int) -> Floats:
    """Running sums that lose 2**-speed of themselves with each value."""
    # A filter is a banded system, and scipy.signal takes a second to import.
    from scipy.linalg.blas import dtbsv

    bands = np.tile([1, 2.0**-speed - 1], (len(values), 1)).T
    return dtbsv(1, bands, values, lower=1)


def warm_rows(origins: Ints, ahead: int) -> Bools:
    """Of the rows with a full history. One that doesn't follow the one before starts a record."""
    index = np.arange(len(origins))
    starts = np.diff(origins, prepend=-2) != 1
    return index - np.maximum.accumulate(np.where(starts, index, 0)) >= max(ahead, 1)


class Measures:
    """Running statistics. Of one column, in its own units."""

    def __init__(self, trace: Trace, column: int, watched: Watched) -> None:
        self._trace, self._watched = trace, watched
        self.sample = trace.samples[Tap(column, 0)]

    @cached_property
    def error(self) -> Floats:
        trace, output = self._trace, self._watched.output or 0
        return trace.warm * (self.sample - np.roll(trace.forecasts[:, output], trace.ahead))

    @cached_property
    def miss(self) -> Floats:
        return np.abs(self.error)

    @cached_property
    def fast_miss(self) -> Floats:
        return self._mean(self.miss, self._watched.error, FAST)

    @cached_property
    def slow_miss(self) -> Floats:
        return self._mean(self.miss, self._watched.error, SLOW)

    @cached_property
    def level(self) -> Floats:
        return self._mean(self.sample, self._watched.level, SLOW)

    @cached_property
    def step(self) -> Floats:
        return np.abs(self.sample - np.roll(self.sample, 1))

    @cached_property
    def motion(self) -> Floats:
        return self._mean(self.step, self._watched.motion, SLOW)

    def _mean(self, values: Floats, start: float, speed: int) -> Floats:
        means, share = np.full(len(values), start), 2.0**-speed
        for run in runs_of(self._trace.warm):
            means[run] += leaky_sums(share * (values[run] - start), speed)
        return means
