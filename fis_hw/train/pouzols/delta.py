"""The delta test: half the mean squared difference between the outputs of nearest neighbours.

It estimates the noise, that is the least error that a model of those inputs can honestly reach.
"""

from collections.abc import Callable, Sequence

import numpy as np

from fis_hw.support.arrays import Bools, Floats, Ints
from fis_hw.support.threads import in_threads
from fis_hw.train.pouzols.neighbours import errors_of_all_subsets, errors_one_step_away

# Fixed, so that sums are taken in the same order on any number of processors.
BATCHES = 16
_KEY_BITS = 62
_FINEST_DIVISION = 20


class DeltaTest:
    """Tests subsets of the inputs `x[row, input]` against all of `targets[row, horizon]` at once.

    `columns[input]` tells which inputs are lags of one variable, and so share a scale. `queries`
    are the rows whose neighbours are sought, among all rows.
    """

    def __init__(self, x: Floats, columns: Sequence[int], targets: Floats, queries: Ints) -> None:
        rows, self.inputs = x.shape
        self.horizons = targets.shape[1]
        self._rank_bits = rows.bit_length()
        bits = (_KEY_BITS - self._rank_bits - self.inputs.bit_length()) // 2
        self._grid = np.empty((self.inputs, rows), np.int64)
        for column in set(columns):
            lags = np.equal(columns, column)
            self._grid[lags] = on_grid(x[:, lags].T, bits)
        self._targets = np.ascontiguousarray(targets)
        self._queries = queries

    def of_all_subsets(self, advance: Callable[[], None] = lambda: None) -> Floats:
        """`delta[subset, horizon]`, where bit i of a subset stands for input i."""
        deltas = self._mean(errors_of_all_subsets, advance)
        deltas[0] = np.inf
        return deltas

    def one_step_away(self, chosen: Bools) -> Floats:
        """`delta[i, horizon]` with input i added or removed, and in a last row with no change."""
        deltas = self._mean(errors_one_step_away, lambda: None, chosen)
        sizes = chosen.sum() + np.append(np.where(chosen, -1, 1), 0)
        deltas[sizes == 0] = np.inf
        return deltas

    def _mean(
        self, errors: Callable[..., Floats], advance: Callable[[], None], *arguments: Bools
    ) -> Floats:
        def work(queries: Ints) -> Floats:
            return errors(self._grid, self._targets, queries, self._rank_bits, *arguments)

        total = np.zeros(())
        for part in in_threads(work, np.array_split(self._queries, BATCHES)):
            total = total + part
            advance()
        return total / (2 * len(self._queries))


def on_grid(values: Floats, bits: int) -> Ints:
    """Spread the values over the integers from 0 to about 2**bits.

    Values that come in even steps, such as ADC codes or tenths of a degree, keep their steps
    exactly. Distances that are equal on paper are then equal here, whatever the unit.
    """
    levels = np.unique(values)
    if len(levels) == 1:
        return np.zeros(values.shape, np.int64)
    span = levels[-1] - levels[0]
    shares, level_shares = (values - levels[0]) / span, (levels - levels[0]) / span
    least_gap = max(np.diff(level_shares).min(), 2.0**-bits)
    # The step divides the least gap, but needn't occur itself in a short series.
    for division in range(1, _FINEST_DIVISION + 1):
        steps = round(division / least_gap)
        if steps > 1 << (bits - 2):
            break
        positions = level_shares * steps
        if np.abs(positions - np.rint(positions)).max() < 1e-3:
            return np.rint(shares * steps).astype(np.int64) * ((1 << bits) // steps)
    return np.rint(shares * (1 << bits)).astype(np.int64)
