"""The global linear model, which the rules of method auto correct and fall back on."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from fis_hw.support.arrays import Floats, Ints
from fis_hw.train.auto.ridge import gram_of_known, ridge_path
from fis_hw.train.auto.scores import Scored, Yardstick, best, stretch_sums
from fis_hw.train.auto.windows import Fold, Windows

# In windows' worth of evidence: from plain least squares to hardly any slope.
_PENALTIES = np.append([1e-7, 1e-4], 4.0 ** np.arange(-4, 9))
_SHORT_LISTS = (1, 2, 4, 8, 16, 32)
# A tap that others explain to within this share of its variance adds only rounding noise.
_COLLINEAR = 1e-9

Level = Literal["fixed", "drifting", "free"]


class Line(NamedTuple):
    """`constants[horizon]` and `slopes[tap, horizon]`."""

    constants: Floats
    slopes: Floats

    def forecast(self, x: Floats) -> Floats:
        return self.constants + x @ self.slopes


class Form(NamedTuple):
    """A line on the `size` most useful taps, and what it assumes of the series' `level`.

    A "fixed" level is returned to. A "drifting" one may move as far as it did in training. On a
    "free" one the line forecasts the change from the newest sample, and is shrunk towards none.
    """

    size: int
    level: Level
    robust: bool


@dataclass(frozen=True, eq=False)
class LinearCandidate(Scored):
    """`penalties[horizon]` are positions in the grid of penalties."""

    form: Form
    penalties: Ints

    def fit(self, windows: Windows) -> Line:
        windows = _robust(windows) if self.form.robust else windows
        ((constants, slopes),) = _paths(windows, self.form.level, [self.form.size])
        horizons = np.arange(len(self.penalties))
        return Line(constants[self.penalties, horizons], slopes[self.penalties, :, horizons].T)


def choose_line(folds: Sequence[Fold], *, keep_all: bool) -> tuple[LinearCandidate, Yardstick]:
    """The best line, and the yardstick on which ridge regression on all taps scores about 1."""
    taps = len(folds[0].fitted.taps)
    sizes = [taps, *(size for size in _SHORT_LISTS if size < taps and not keep_all)]
    levels: list[Level] = (
        ["fixed", "drifting", "free"] if 0 in folds[0].fitted.columns else ["fixed"]
    )
    squares: dict[Form, list[Floats]] = {}
    for (fitted, scored), robust in product(folds, (False, True)):
        fitted = _robust(fitted) if robust else fitted
        for level in levels:
            for size, lines in zip(sizes, _paths(fitted, level, sizes), strict=True):
                misses = (
                    (scored.y - each.forecast(scored.x)) * scored.known
                    for each in map(Line, *lines)
                )
                sums = np.array([stretch_sums(miss**2) for miss in misses])
                squares.setdefault(Form(size, level, robust), []).append(sums)
    paths = {form: np.concatenate(sums, axis=1) for form, sums in squares.items()}
    plain = paths[Form(taps, "fixed", robust=False)]
    yardstick = Yardstick(folds, _at(plain, plain.sum(axis=1).argmin(axis=0)))
    candidates = []
    for form, path in paths.items():
        penalties = yardstick.pooled(path).argmin(axis=0)
        chosen = _at(path, penalties)
        cost = form.size * len(penalties)
        candidates.append(LinearCandidate(chosen, yardstick.losses(chosen), cost, form, penalties))
    # Choosing lags, or giving up the level, adds error when the evidence is thin.
    default = best([c for c in candidates if c.form.size == taps and c.form.level != "free"])
    return best([c for c in candidates if c.beats(default)] or [default]), yardstick


def most_useful_taps(windows: Windows, most: int) -> Ints:
    """Positions of at most `most` taps. The newest get a third: a line may miss their use."""
    if len(windows.taps) <= most:
        return np.arange(len(windows.taps))
    newest = np.argsort([tap.lag for tap in windows.taps], kind="stable")[: most // 3]
    ranked = _forward_selection(windows.x, windows.y, most)
    return np.sort(list(dict.fromkeys([*newest, *ranked, *range(most)]))[:most])


def _at(path: Floats, penalties: Ints) -> Floats:
    return np.take_along_axis(path, penalties[None, None], axis=0)[0]


def _robust(windows: Windows) -> Windows:
    ((constants, slopes),) = _paths(windows, "fixed", [len(windows.taps)])
    mild = _PENALTIES.searchsorted(1.0)
    return windows.robust(windows.less(Line(constants[mild], slopes[mild]).forecast(windows.x)).y)


def _paths(windows: Windows, level: Level, sizes: Sequence[int]) -> list[tuple[Floats, Floats]]:
    """For each size, `constants[penalty, horizon]` and `slopes[penalty, tap, horizon]`."""
    x, y, taps = windows.x, windows.y, len(windows.taps)
    own, relative = windows.columns == 0, level == "free"
    if relative:
        # The target's newest tap is the first. Its place goes to a constant, the drift.
        y = windows.less(x[:, :1]).y
        x = x - x[:, :1] * own
        x[:, 0] = 1
    order = np.arange(taps)
    if min(sizes) < taps:
        rest = order[int(relative) :]
        ranked = _forward_selection(x[:, rest], y, max(size for size in sizes if size < taps))
        order = np.array(list(dict.fromkeys([*order[: int(relative)], *rest[ranked], *order])))
    weights = windows.emphasised(windows.emphasised(windows.known.astype(np.float64)))
    features = windows.emphasised(x)
    gram, moments = features.T @ features, (weights * y).T @ x
    grams = np.array([gram_of_known(gram, features, known) for known in windows.known.T])
    counts = weights.sum(axis=0)[:, None] + np.finfo(float).eps
    x_means, y_means = np.zeros_like(moments), np.zeros(len(moments))
    if not relative:
        x_means, y_means = weights.T @ x / counts, (weights * y).sum(axis=0) / counts[:, 0]
        grams -= (counts * x_means)[:, :, None] * x_means[:, None, :]
        moments -= counts * y_means[:, None] * x_means
    if level == "drifting":
        # The same as moving every window, with its targets, by a random drift.
        pull = counts * windows.drifts()[0] ** 2 * own
        grams += pull[:, :, None] * own
        moments += pull
    paths = []
    for size in sizes:
        used = np.sort(order[:size])
        slopes = np.zeros((len(_PENALTIES), taps, len(moments)))
        path = ridge_path(grams[:, used][:, :, used], moments[:, used, None], _PENALTIES)
        slopes[:, used] = path[..., 0].swapaxes(1, 2)
        constants = y_means - (slopes * x_means.T).sum(axis=1)
        if relative:
            constants = slopes[:, 0].copy()
            slopes[:, 0] = 1 - slopes[:, own][:, 1:].sum(axis=1)
        paths.append((constants, slopes))
    return paths


def _forward_selection(x: Floats, y: Floats, count: int) -> list[int]:
    """Up to `count` features, each the one that removes the largest share of the error left."""
    x, y = x - x.mean(axis=0), y - y.mean(axis=0)
    gram, moments, left = x.T @ x, x.T @ y, (y * y).sum(axis=0)
    least_left = _COLLINEAR * (left + 1)
    least_variance = _COLLINEAR * (np.diag(gram) + 1)
    chosen: list[int] = []
    while len(chosen) < count and (usable := np.diag(gram) > least_variance).any():
        gains = (moments**2 / np.maximum(left, least_left)).sum(axis=1)
        pick = int(np.where(usable, gains / np.maximum(np.diag(gram), least_variance), -1).argmax())
        chosen.append(pick)
        direction = gram[pick] / gram[pick, pick]
        left = left - moments[pick] ** 2 / gram[pick, pick]
        moments = moments - np.outer(direction, moments[pick])
        gram = gram - np.outer(direction, gram[pick])
    return chosen
