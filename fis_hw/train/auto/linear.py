"""The line, which the rules of method auto correct and fall back on."""

from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from fis_hw.support.arrays import Floats, Ints
from fis_hw.train.auto.ridge import gram_of_known, ridge_path
from fis_hw.train.auto.scores import ValidationLoss, best, stretch_sums
from fis_hw.train.auto.windows import FEWEST_TO_VALIDATE, Windows, blocked_folds

# In windows' worth of evidence: from plain least squares to hardly any slope.
_PENALTIES = np.append([1e-7, 1e-4], 4.0 ** np.arange(-4, 9))
_WINDOWS_A_SLOPE = 4

# A "fixed" level is returned to. A "drifting" one may move as far as it did in training. On a
# "free" one the line forecasts the change from the newest sample, and is shrunk towards none.
Level = Literal["fixed", "drifting", "free"]


class Line(NamedTuple):
    """A linear model. `constants[horizon]` and `slopes[tap, horizon]`."""

    constants: Floats
    slopes: Floats

    def forecast(self, x: Floats) -> Floats:
        return self.constants + x @ self.slopes


def _at(path: Floats, penalties: Ints) -> Floats:
    return np.take_along_axis(path, penalties[None, None], axis=0)[0]


def fit_line(windows: Windows, horizon: int) -> Line:
    """The mean of the forms that validation can't tell from the best: safer than a pick."""
    folds = blocked_folds(windows, horizon)
    levels: list[Level] = ["fixed", "drifting", "free"] if 0 in windows.columns else ["fixed"]
    squares: dict[tuple[Level, bool], list[Floats]] = {}
    for (fitted, scored), robust in product(folds, (False, True)):
        fitted = _robust(fitted) if robust else fitted
        for level in levels:
            path = map(Line, *_path(fitted, level))
            misses = ((scored.y - each.forecast(scored.x)) * scored.known for each in path)
            sums = np.array([stretch_sums(miss**2) for miss in misses])
            squares.setdefault((level, robust), []).append(sums)

    paths = {form: np.concatenate(sums, axis=1) for form, sums in squares.items()}
    plain = paths["fixed", False]
    counts = np.concatenate([stretch_sums(fold.scored.known.astype(np.float64)) for fold in folds])
    metric = ValidationLoss(counts, windows.spans[0], _at(plain, plain.sum(axis=1).argmin(axis=0)))
    penalties = {form: metric.pooled(path).argmin(axis=0) for form, path in paths.items()}
    scores = {form: metric.scored(_at(paths[form], penalties[form]), 0) for form in paths}
    leader, horizons = best(list(scores.values())), np.arange(windows.y.shape[1])
    lines = []
    for (level, robust), score in scores.items():
        if not leader.beats(score, 0):
            constants, slopes = _path(_robust(windows) if robust else windows, level)
            pick = penalties[level, robust]
            lines.append(Line(constants[pick, horizons], slopes[pick, :, horizons].T))
    if len(windows.taps) * _WINDOWS_A_SLOPE <= len(windows) < FEWEST_TO_VALIDATE:
        # Validation says little here, so half the vote goes to plain least squares.
        lines += [Line(*(each[0] for each in _path(windows, "fixed")))] * len(lines)
    return Line(*(np.mean(each, axis=0) for each in zip(*lines, strict=True)))


def _robust(windows: Windows) -> Windows:
    constants, slopes = _path(windows, "fixed")
    mild = _PENALTIES.searchsorted(1.0)
    return windows.robust(windows.less(Line(constants[mild], slopes[mild]).forecast(windows.x)).y)


def _path(windows: Windows, level: Level) -> tuple[Floats, Floats]:
    """`constants[penalty, horizon]` and `slopes[penalty, tap, horizon]`."""
    x, y = windows.x, windows.y
    own, relative = windows.columns == 0, level == "free"
    if relative:
        # The target's newest tap is the first. Its place goes to a constant, the drift.
        y = windows.less(x[:, :1]).y
        x = x - x[:, :1] * own
        x[:, 0] = 1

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

    slopes = ridge_path(grams, moments[..., None], _PENALTIES)[..., 0].swapaxes(1, 2)
    constants = y_means - (slopes * x_means.T).sum(axis=1)
    if relative:
        constants = slopes[:, 0].copy()
        slopes[:, 0] = 1 - slopes[:, own][:, 1:].sum(axis=1)
    return constants, slopes
