"""Cross-validated scores, and when two of them can be told apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from fis_hw.support.arrays import Floats

# A tenth of the default tolerance, as a share of the range: the hardware hides smaller errors.
_FINEST_ERROR = 1e-4
_STRETCHES_A_FOLD = 2
# Shares of the error: one that nobody would miss, and one that luck in validation seldom gives.
NEGLIGIBLE = 0.01
WORTHWHILE = 0.02


@dataclass(frozen=True, eq=False)
class Scored:
    """A validated candidate. `squares[stretch, horizon]` are summed errors on stretches of time,
    and give `losses`.

    `cost` is the hardware, in multiplications by a constant.
    """

    squares: Floats
    losses: Floats
    cost: float

    @property
    def loss(self) -> float:
        return float(self.losses.mean())

    def beats(self, other: "Scored", by: float = NEGLIGIBLE) -> bool:
        """Whether the gain is above its own standard error, and above a share of the loss."""
        return other.loss - self.loss > max(self.doubt(other), by * other.loss)

    def doubt(self, other: "Scored") -> float:
        """The standard error of the difference between two losses."""
        return float((self.losses - other.losses).std(ddof=1) / np.sqrt(len(self.losses)))


_Candidate = TypeVar("_Candidate", bound=Scored)


def best(candidates: Sequence[_Candidate]) -> _Candidate:
    return min(candidates, key=lambda candidate: candidate.loss)


def best_value(candidates: Sequence[_Candidate], price: float = NEGLIGIBLE) -> _Candidate:
    """The best, once every doubling of the hardware has paid with this share of the error."""
    return min(candidates, key=lambda c: c.loss * (1 + price) ** np.log2(max(c.cost, 1)))


def stretch_sums(values: Floats) -> Floats:
    """Sum a fold's `values[..., row, horizon]` into `[..., stretch, horizon]`."""
    *outer, rows, horizons = values.shape
    size, longer = divmod(rows, _STRETCHES_A_FOLD)
    sums, start = np.empty((*outer, _STRETCHES_A_FOLD, horizons)), 0
    for stretch in range(_STRETCHES_A_FOLD):
        end = start + size + (stretch < longer)
        sums[..., stretch, :] = values[..., start:end, :].sum(axis=-2)
        start = end
    return sums


class ValidationLoss:
    """Turns squared errors into losses, in which every horizon counts alike, however hard it is.

    So does every stretch of time, or one outlier would decide everything. A calm stretch counts
    as no calmer than the median one, since it may just lack the events that matter.
    """

    def __init__(self, counts: Floats, span: float, reference: Floats) -> None:
        """By `[stretch, horizon]`: the targets, and the summed squared errors of a loss of 1."""
        self._floor = counts * (_FINEST_ERROR * span) ** 2
        self._counts = counts.sum(axis=0)
        reference = reference + self._floor
        hardness = (reference / reference.sum(axis=0)).mean(axis=1, keepdims=True)
        weights = 1 / np.maximum(hardness, np.median(hardness))
        self._weights = weights / (weights * reference).sum(axis=0)

    def losses(self, squares: Floats) -> Floats:
        """Map `squares[stretch, horizon]` to a loss for each stretch."""
        return len(squares) * ((squares + self._floor) * self._weights).mean(axis=1)

    def scored(self, squares: Floats, cost: float) -> Scored:
        return Scored(squares, self.losses(squares), cost)

    def mean_squares(self, squares: Floats) -> Floats:
        """The mean squared error at each horizon."""
        return (squares + self._floor).sum(axis=0) / self._counts

    def pooled(self, sums: Floats) -> Floats:
        """Total `sums[..., stretch, horizon]` over time and over each octave of horizons.

        Horizons 1, 2, 3-4, 5-8... each get their octave's total. Near horizons need settings of
        their own, but a setting for every horizon would fit the noise of the validation.
        """
        shares = (sums * self._weights).sum(axis=-2)
        octaves = np.array([index.bit_length() for index in range(len(self._counts))])
        starts = np.flatnonzero(np.diff(octaves, prepend=-1))
        return np.add.reduceat(shares, starts, axis=-1)[..., octaves]
