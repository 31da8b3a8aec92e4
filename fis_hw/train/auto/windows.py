"""The windows that method auto learns from, and their division into folds."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fis_hw.model.part import Tap
from fis_hw.support.arrays import Floats, Ints
from fis_hw.train.problem import Problem

FOLDS = 5
# Among fewer windows, validation chooses largely by chance.
FEWEST_TO_VALIDATE = 200


@dataclass(frozen=True, eq=False)
class Windows:
    """Training windows. `x[row, tap]` and `y[row, horizon]` in standard deviations from each
    column's mean.

    `y` is 0 where it isn't `known`: past the end, or in a gap. Such a window still serves its other
    horizons, which matters on short series. A value in the data's units is `means + units * value`.
    """

    taps: tuple[Tap, ...]
    origins: Ints
    x: Floats
    y: Floats
    known: NDArray[np.bool_]
    # A fit multiplies each window's error by this, before squaring it.
    emphasis: Floats
    # One for each column. `spans` are the training ranges, in standard deviations.
    means: Floats
    units: Floats
    spans: Floats

    @classmethod
    def of(cls, problem: Problem) -> "Windows":
        means, deviations = np.nanmean(problem.scaled, axis=0), np.nanstd(problem.scaled, axis=0)
        origins = problem.origins(problem.horizons[0])
        x, _ = problem.examples(problem.horizons[0], problem.taps)
        target = np.append(problem.scaled[:, 0], np.full(problem.horizons[-1], np.nan))
        y = (target[origins[:, None] + np.array(problem.horizons)] - means[0]) / deviations[0]
        columns = [tap.column for tap in problem.taps]
        lows, spans = np.array([(column.low, column.span) for column in problem.columns]).T
        return cls(
            taps=problem.taps,
            origins=origins,
            x=(x - means[columns]) / deviations[columns],
            y=np.nan_to_num(y),
            known=~np.isnan(y),
            emphasis=np.ones(len(y)),
            means=lows + spans * means,
            units=spans * deviations,
            spans=1 / deviations,
        )

    def __len__(self) -> int:
        return len(self.origins)

    @property
    def columns(self) -> Ints:
        """The column of each tap."""
        return np.array([tap.column for tap in self.taps])

    def rows(self, rows: Ints) -> "Windows":
        return replace(
            self,
            origins=self.origins[rows],
            x=self.x[rows],
            y=self.y[rows],
            known=self.known[rows],
            emphasis=self.emphasis[rows],
        )

    def with_taps(self, positions: Ints) -> "Windows":
        return replace(self, taps=tuple(self.taps[i] for i in positions), x=self.x[:, positions])

    def less(self, forecasts: Floats) -> "Windows":
        """The same windows, with what the forecasts leave unexplained as their targets."""
        return replace(self, y=(self.y - forecasts) * self.known)

    def drifts(self) -> Floats:
        """For each column, how far the mean of a new fifth of the windows is likely to be off."""
        levels = [block.mean(axis=0) for block in np.array_split(self.x, min(FOLDS, len(self)))]
        drifts = np.zeros(len(self.means))
        np.maximum.at(drifts, self.columns, np.std(levels, axis=0))
        return drifts * np.sqrt((FOLDS + 1) / (FOLDS - 1))

    def robust(self, misses: Floats) -> "Windows":
        """No window that the `misses` show to be hard counts for more than the median one."""
        squares = misses**2 + np.finfo(float).eps
        sizes = np.sqrt((squares / squares.mean(axis=0)).sum(axis=1) / self.known.sum(axis=1))
        return replace(self, emphasis=np.minimum(1, np.median(sizes) / sizes))

    def emphasised(self, values: Floats) -> Floats:
        return values * self.emphasis[:, None]


class Fold(NamedTuple):
    """Windows to fit on, and a stretch of others to score on."""

    fitted: Windows
    scored: Windows


def blocked_folds(windows: Windows, horizon: int) -> list[Fold]:
    """Hold out each fifth in turn. The first and the last make a model extrapolate a drift."""
    folds = []
    for block in np.array_split(np.arange(len(windows)), FOLDS):
        folds.append(
            Fold(windows.rows(apart_from(windows.origins, block, horizon)), windows.rows(block))
        )
    return folds


def apart_from(origins: Ints, held_out: Ints, horizon: int) -> Ints:
    """The windows that share no target with those `held_out`. A short series can't spare all."""
    taken = origins[held_out]
    places = np.searchsorted(taken, origins)
    sides = taken[np.clip([places - 1, places], 0, len(taken) - 1)]
    distance = np.abs(sides - origins).min(axis=0)
    return np.flatnonzero(distance >= max(1, min(horizon, np.sort(distance)[len(origins) // 2])))
