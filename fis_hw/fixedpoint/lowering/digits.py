"""Rounds weights to few signed digits, while those not yet rounded make up for it on real data."""

from collections.abc import Sequence
from hashlib import blake2b

import numpy as np
from numpy.typing import ArrayLike

from fis_hw.model.part import Tap
from fis_hw.support.arrays import Floats, Ints

_BEAM = 12
_MOST_DIGITS = 10
# Other data may lie this share of a column's range away, and be noisier by this share.
_DRIFT, _NOISE = 0.15, 0.002
# The search asks for the same roundings again and again.
_MOST_KEPT = 4096
_found: dict[object, tuple[Floats, Floats]] = {}


class Rows:
    """Real input codes, as `windows[row, column, lag]`, and what each column spans, in codes."""

    def __init__(self, windows: Ints, spans: Floats) -> None:
        self._windows, self._spans = windows, spans
        self._moments: dict[tuple[Tap, ...], tuple[Floats, Floats]] = {}
        # What a lowering has worked out from these rows, by a key of its own.
        self.known: dict[object, object] = {}

    def __len__(self) -> int:
        return len(self._windows)

    def at(self, taps: ArrayLike) -> Floats:
        columns, lags = np.array(taps, np.int64).reshape(-1, 2).T
        return np.ascontiguousarray(self._windows[:, columns, lags], np.float64)

    def moments(self, taps: Sequence[Tap], weights: Floats | None = None) -> tuple[Floats, Floats]:
        """The taps' means, and the matrix M with which a change d of their weights costs d' M d."""
        if weights is None and tuple(taps) in self._moments:
            return self._moments[tuple(taps)]
        x, columns = self.at(taps), np.array([tap.column for tap in taps])
        shares = np.full(len(x), 1 / len(x)) if weights is None else weights / weights.sum()
        means, spans = shares @ x, self._spans[columns]
        metric = ((x - means).T * shares) @ (x - means) + np.diag((_NOISE * spans) ** 2)
        metric += np.equal.outer(columns, columns) * (_DRIFT * spans) ** 2
        if weights is None:
            self._moments[tuple(taps)] = means, metric
        return means, metric


def few_digits(weights: Floats, metric: Floats, prices: Floats) -> tuple[Floats, Floats]:
    """Whole numbers near each row of `weights`, and their costs, which are as low as can be found.

    A change d costs d' metric d, and each digit the row's price. The rows are multiples of one
    another. The weights are taken one by one, the least first, and the best few ways are kept.
    """
    # The key is a digest, since a long filter's metric takes megabytes.
    given = b"".join(each.astype(np.float64).tobytes() for each in (weights, metric, prices))
    if (key := (weights.shape, blake2b(given).digest())) not in _found:
        if len(_found) >= _MOST_KEPT:
            _found.clear()
        _found[key] = _few_digits(weights, metric, prices[:, None, None])
    return _found[key]


def _few_digits(weights: Floats, metric: Floats, prices: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(-np.abs(weights[0]) * np.sqrt(np.diag(metric)), kind="stable")
    weights, upper = weights[:, order], np.linalg.cholesky(metric[np.ix_(order, order)]).T
    rows = np.arange(len(weights))[:, None]
    changes, costs = np.zeros((len(weights), 1, len(order))), np.zeros((len(weights), 1))
    for tap in reversed(range(len(order))):
        wanted = weights[:, None, tap] - changes @ upper[tap] / upper[tap, tap]
        options, digits = _approximations(wanted)
        totals = costs[..., None] + (upper[tap, tap] * (options - wanted[..., None])) ** 2
        totals = (totals + prices * digits).reshape(len(weights), -1)
        best = np.argsort(totals, axis=1, kind="stable")[:, :_BEAM]
        changes, costs = changes[rows, best // options.shape[2]], totals[rows, best]
        changes[..., tap] = options.reshape(len(weights), -1)[rows, best] - weights[:, None, tap]
    return np.rint(weights + changes[:, 0])[:, np.argsort(order)], costs[:, 0]


def _approximations(wanted: Floats) -> tuple[Floats, Floats]:
    """Along a new axis: zero, then the two nearest numbers of each count of digits."""
    total = np.zeros_like(wanted)
    options, digits = [total], [total]
    for count in range(1, _MOST_DIGITS + 1):
        rest = wanted - total
        if (exact := np.abs(rest) <= 0.5).all():
            break
        lower = np.sign(rest) * 2.0 ** np.floor(np.log2(np.maximum(np.abs(rest), 1)))
        options += [total + lower, total + 2 * lower]
        digits += [np.where(exact, np.inf, count)] * 2
        total = total + ~exact * np.where(np.abs(rest) > 1.5 * np.abs(lower), 2 * lower, lower)
    return np.stack(options, axis=-1), np.stack(digits, axis=-1)
