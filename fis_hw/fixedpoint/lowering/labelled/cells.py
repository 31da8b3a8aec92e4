"""A Mamdani output's samples, gathered into cells that the hardware takes as one."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fis_hw.support.arrays import Floats, Ints

# Within a cell, a set may change this many times as much as one that rises over the whole range.
_STEEPNESS = 8


@dataclass(frozen=True)
class Cells:
    """Runs of samples. Cell i has the samples from `edges[i]` up to the next edge."""

    edges: Ints

    @classmethod
    def of(cls, degrees: Floats, share: float) -> Self:
        """From `degrees[set, sample]`. A cell takes up to `share` of them, or any that are equal.

        It never spans a set's foot, since a weak rule makes a wall of that.
        """
        count, edges = degrees.shape[1], [0]
        low = high = degrees[:, 0]
        for sample, own in enumerate(degrees.T[1:], 1):
            low, high = np.minimum(low, own), np.maximum(high, own)
            is_short = sample - edges[-1] < int(share * count)
            is_even = ((low > 0) == (high > 0)).all() and (high - low).max() <= _STEEPNESS * share
            if not ((is_short and is_even) or (low == high).all()):
                edges.append(sample)
                low = high = own
        return cls(np.array([*edges, count]))

    @property
    def firsts(self) -> Ints:
        return self.edges[:-1]

    @property
    def lasts(self) -> Ints:
        return self.edges[1:] - 1

    def sums(self, values: Floats) -> Floats:
        """Over each cell, along the last dimension."""
        return np.add.reduceat(values, self.firsts, axis=-1)

    def means(self, values: Floats, widths: Floats) -> Floats:
        return self.sums(values * widths) / self.sums(widths)
