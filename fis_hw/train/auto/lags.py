"""Finds the few lags, among up to a thousand, that a line needs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from fis_hw.model.part import Tap
from fis_hw.support.arrays import Floats, Ints
from fis_hw.support.limits import MAX_LAG
from fis_hw.support.options import DEFAULT_MAX_LAG
from fis_hw.train.auto.scores import ValidationLoss, best_value, stretch_sums
from fis_hw.train.auto.windows import FEWEST_TO_VALIDATE, FOLDS
from fis_hw.train.problem import Problem
from fis_hw.train.settings import Settings

MOST_TAPS = 64
# A budget of work: the lags of all columns together.
_MOST_OFFERED = 2048
_REACHES = (12, 24, 48, 96, 192, 384, 768)
# This many samples of history cost as much hardware as one tap.
_SAMPLES_A_TAP = 32
# A tap that others explain to within this share of its variance adds only rounding noise.
_COLLINEAR = 1e-9


class Moments(NamedTuple):
    """Sums of products over some windows. The last columns are the targets, after a constant."""

    products: Floats
    horizons: int

    def centred(self, among: Ints) -> tuple[Floats, Floats, Floats]:
        """The Gram matrix of these taps, their moments with the targets, and the targets' own."""
        one = len(self.products) - self.horizons - 1
        kept = np.append(among, one + 1 + np.arange(self.horizons))
        sums = self.products[one, kept]
        both = self.products[np.ix_(kept, kept)] - np.outer(sums, sums / self.products[one, one])
        n = len(among)
        return both[:n, :n], both[:n, n:], np.diag(both)[n:]


def choose_taps(problem: Problem, settings: Settings) -> list[Tap]:
    """The problem's own taps, unless cross-validation finds a better value: more, or fewer."""
    reach = problem.history
    if not settings.max_lag_given:
        reach = problem.longest_reach(min(MAX_LAG, _MOST_OFFERED // len(problem.columns)))
    long = problem.for_taps(problem.taps_within(reach))
    origins, lags = long.shared_origins(), np.array([tap.lag for tap in long.taps])
    usual = problem.history <= DEFAULT_MAX_LAG and len(problem.taps) <= MOST_TAPS
    if len(origins) < FEWEST_TO_VALIDATE and usual:
        return list(problem.taps)

    blocks = np.array_split(origins, FOLDS)
    products = [long.products(block) for block in blocks]
    whole = Moments(sum(products[1:], products[0]), len(problem.horizons))
    reaches = [*(each for each in _REACHES if each < reach / 1.4), reach]
    squares: dict[tuple[int, int], list[Floats]] = {}
    for rows, held_out in zip(blocks, products, strict=True):
        x, y = long.windows(rows)
        fitted = whole._replace(products=whole.products - held_out)
        for each in reaches:
            path = _held_out_squares(fitted, x, y, np.flatnonzero(lags < each))
            for count, sums in enumerate(path, 1):
                squares.setdefault((each, count), []).append(sums)

    counts = np.concatenate([stretch_sums(np.ones((len(b), whole.horizons))) for b in blocks])
    first = reaches[0], min(int((lags < reaches[0]).sum()), MOST_TAPS)
    metric = ValidationLoss(counts, 1, np.concatenate(squares[first]))
    candidates = {
        (each, count): metric.scored(np.concatenate(sums), count + each / _SAMPLES_A_TAP)
        for (each, count), sums in squares.items()
    }
    near = best_value([c for (each, _), c in candidates.items() if each == reaches[0]])
    chosen = best_value([near, *(c for c in candidates.values() if c.beats(near))])
    each, count = next(key for key, candidate in candidates.items() if candidate is chosen)
    among = np.flatnonzero(lags < each)
    picks = [pick for pick, _, _ in forward_selection(*whole.centred(among), count)]
    return [long.taps[position] for position in np.sort(among[picks or [0]])]


def _held_out_squares(fitted: Moments, x: Floats, y: Floats, among: Ints) -> Floats:
    """`[count, stretch, horizon]`: the errors on `x` and `y` as each tap joins the line."""
    most, one = min(len(among), MOST_TAPS), x.shape[1]
    means = fitted.products[one] / fitted.products[one, one]
    misses = y - means[one + 1 :]
    steps = list(forward_selection(*fitted.centred(among), most))
    squares = [stretch_sums(misses**2)]
    if steps:
        picks, rows, gains = (np.array(each) for each in zip(*steps, strict=True))
        x = x[:, among[picks]] - means[among[picks]]
        for novel, gain in zip(
            solve_triangular(rows[:, picks], x.T, trans="T"), gains, strict=True
        ):
            misses = misses - np.outer(novel, gain)
            squares.append(stretch_sums(misses**2))
    return np.array([*squares[1:], *[squares[-1]] * (most - len(steps))])


def forward_selection(
    gram: Floats, moments: Floats, left: Floats, count: int
) -> Iterator[tuple[int, Floats, Floats]]:
    """Up to `count` taps, each the one that removes the largest share of the error left.

    With each come its row of the Cholesky factor, and what its novel part adds to each target.
    """
    variances, rows = np.diag(gram), np.zeros((count, len(gram)))
    least_left, least_variance = _COLLINEAR * (left + 1e-3), _COLLINEAR * (variances + 1e-3)
    for step in range(count):
        if not (usable := variances > least_variance).any():
            return
        shares = moments**2 @ (1 / np.maximum(left, least_left))
        pick = int(np.where(usable, shares / np.maximum(variances, least_variance), -1).argmax())
        size = np.sqrt(variances[pick])
        rows[step] = (gram[pick] - rows[:step, pick] @ rows[:step]) / size
        gain = moments[pick] / size
        moments, left = moments - np.outer(rows[step], gain), left - gain**2
        variances = variances - rows[step] ** 2
        yield pick, rows[step], gain
