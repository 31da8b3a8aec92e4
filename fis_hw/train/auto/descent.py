"""Fits a correction to the line by Adam, and validates it on the way.

Several copies learn side by side, along the first axis of every array. Each but the last leaves out
a fold, and those say when to stop. The last learns from every window, and is the result.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fis_hw.support.arrays import Floats, Ints
from fis_hw.train.auto.windows import FOLDS, Windows, apart_from

Singles = NDArray[np.float32]
Parameters = dict[str, Any]

# Windows a step, steps between looks at the validation, and the learning rate.
_SCHEDULE, _SHORT_SCHEDULE = (256, 100, 0.01), (128, 20, 0.05)
# Errors beyond this many of the line's count only in proportion, as in Huber's loss.
_LARGEST_PULL = 5.0
# Annealing pays where rules remove most of the line's error, so that what is left is small.
# It finds the directions on absolute errors, and ends on squared ones.
_ANNEALING_RATE, _ANNEALING_PULLS = 0.03, (0.15, 2.0)
# It is repeated where less than this share of the line's error is left.
_ANNEALINGS, _WORTH_REPEATING = 3, 0.25
# Validation looks this many times at most, and stops after this many looks without a gain.
_MOST_LOOKS, _PATIENCE, _LEAST_GAIN = 40, 8, 0.002
_FEWEST_FOR_ONE_FOLD = 1500
_MOMENTUM, _SECOND_MOMENTUM = 0.9, 0.99
# A long series leaves out just one set of blocks, spread along it.
_BLOCKS = 25


class Correction(ABC):
    """A form of rules. Arrays are `[copy, ..., window]`, and it gives `[copy, horizon, window]`."""

    @property
    def adjusts_line(self) -> bool:
        """Whether the line's slopes go on learning beside the rules."""
        return True

    @abstractmethod
    def start(self, whitened: "WhitenedSet", random: np.random.Generator) -> Parameters:
        """The parameters of one copy. "outputs" must start at zero."""

    @abstractmethod
    def features(self, parameters: Parameters, x: Singles) -> tuple[Singles, Any]:
        """What the "outputs" multiply, and a function from its gradient to the parameters'."""


class WhitenedSet(NamedTuple):
    """The whitened training set. `x[input, window]` is whitened, and `y[horizon, window]` is what
    the line leaves, in `units`.

    Whitened inputs are `whitening @ (taps - middle)`.
    """

    x: Singles
    y: Singles
    known: Singles
    units: Floats
    middle: Floats
    whitening: Floats
    held_out: list[Ints]
    fitted: list[Ints]

    @classmethod
    def of(cls, rest: Windows, horizon: int) -> "WhitenedSet":
        middle = rest.x.mean(axis=0)
        variances, axes = np.linalg.eigh((rest.x - middle).T @ (rest.x - middle) / len(rest))
        whitening = (axes / np.sqrt(np.maximum(variances, 0) + 1e-5)).T
        units = np.sqrt((rest.y**2).sum(axis=0) / rest.known.sum(axis=0)) + 1e-9
        rows = np.arange(len(rest))
        if len(rest) < _FEWEST_FOR_ONE_FOLD:
            held_out = np.array_split(rows, FOLDS)
        else:
            held_out = [np.concatenate(np.array_split(rows, _BLOCKS)[FOLDS - 1 :: FOLDS])]
        fitted = [apart_from(rest.origins, block, horizon) for block in held_out]
        arrays = whitening @ (rest.x - middle).T, (rest.y / units).T, rest.known.T
        x, y, known = (np.ascontiguousarray(each, np.float32) for each in arrays)
        return cls(x, y, known, units, middle, whitening, held_out, [*fitted, rows])

    @property
    def is_short(self) -> bool:
        return len(self.held_out) > 1


@dataclass(frozen=True)
class Learned:
    """A fitted correction. `corrections[horizon, window]` are of the held-out windows, in the order
    of the folds.

    `error` is the logarithm of their mean square, averaged over the horizons.
    """

    parameters: dict[str, Floats]
    corrections: Floats
    error: float


def learn(form: Correction, whitened: WhitenedSet, seed: int, *, thorough: bool = False) -> Learned:
    """If `thorough`, a long series is also fitted by annealing, and validation chooses."""
    stopped = _descend(form, whitened, seed, anneals=False)
    if not thorough or whitened.is_short:
        return stopped
    fits = [_descend(form, whitened, seed * _ANNEALINGS, anneals=True)]
    # Directions settle in local optima, which matters only where the rules do.
    if min(stopped.error, fits[0].error) < np.log(_WORTH_REPEATING):
        seeds = range(seed * _ANNEALINGS + 1, (seed + 1) * _ANNEALINGS)
        fits += [_descend(form, whitened, each, anneals=True) for each in seeds]
    if stopped.error < min(fit.error for fit in fits):
        return stopped

    def own_error(fit: Learned) -> float:
        """Validation judges another copy, which may have settled elsewhere."""
        parameters = {name: each[None] for name, each in fit.parameters.items()}
        misses = _corrections(form, parameters, whitened.x) - whitened.y
        return float(((misses * whitened.known) ** 2).sum())

    return min(fits, key=own_error)


def _descend(form: Correction, whitened: WhitenedSet, seed: int, *, anneals: bool) -> Learned:
    """Stops when validation stops gaining, unless it `anneals`: then the rate falls to its end."""
    random, copies = np.random.default_rng(seed), len(whitened.fitted)
    start = form.start(whitened, random) | {"slopes": np.zeros((len(whitened.y), len(whitened.x)))}
    edges = np.cumsum([each.size for each in start.values()])

    def views(flat: Any) -> Parameters:
        pieces = zip(start.items(), np.split(flat, edges[:-1], axis=1), strict=True)
        return {name: piece.reshape(len(flat), *like.shape) for (name, like), piece in pieces}

    flat = np.tile(np.concatenate([each.ravel() for each in start.values()]), (copies, 1)).astype(
        np.float32
    )
    mean, best = flat.copy(), flat.copy()
    gradient, speed, size = np.zeros((3, *flat.shape), np.float32)
    parameters, gradients = views(flat), views(gradient)
    batch, interval, rate = _SHORT_SCHEDULE if whitened.is_short else _SCHEDULE
    table = np.ascontiguousarray(np.vstack([whitened.x, whitened.y, whitened.known]).T)
    inputs, horizons = len(whitened.x), len(whitened.y)
    held_out = np.concatenate(whitened.held_out)
    truth, known = whitened.y[:, held_out], whitened.known[:, held_out]
    least, waited, corrections = np.inf, 0, np.zeros_like(truth)
    steps = _MOST_LOOKS * interval * (1 + (whitened.is_short or anneals))
    pull = _LARGEST_PULL
    for first in range(0, steps, interval):
        if anneals:
            rate = _ANNEALING_RATE * (0.51 + np.cos(np.pi * first / steps).item() / 2)
            pull = np.exp(np.interp(first / steps, (0.4, 0.7), np.log(_ANNEALING_PULLS))).item()
        drawn = np.stack(
            [random.choice(rows, (interval, batch)) for rows in whitened.fitted], axis=1
        )
        for step, rows in enumerate(drawn, first + 1):
            examples = table[rows].swapaxes(1, 2)
            x, y, wanted = (
                examples[:, :inputs],
                examples[:, inputs:-horizons],
                examples[:, -horizons:],
            )
            features, backward = form.features(parameters, x)
            misses = parameters["outputs"] @ features + parameters["slopes"] @ x - y
            pulls = np.clip(misses, -pull, pull) * wanted
            gradients["outputs"][:] = pulls @ features.swapaxes(1, 2)
            if form.adjusts_line:
                gradients["slopes"][:] = pulls @ x.swapaxes(1, 2)
            for name, each in backward(parameters["outputs"].swapaxes(1, 2) @ pulls).items():
                gradients[name][:] = each
            speed += (1 - _MOMENTUM) * (gradient - speed)
            size += (1 - _SECOND_MOMENTUM) * (gradient * gradient - size)
            flat -= rate * (1 - _SECOND_MOMENTUM**step) ** 0.5 * speed / (np.sqrt(size) + 1e-4)
            mean += (flat - mean) / min(interval, 1 + step / 4)
        found = np.hstack(
            [
                _corrections(form, views(mean[copy : copy + 1]), whitened.x[:, rows])
                for copy, rows in enumerate(whitened.held_out)
            ]
        )
        error = np.log((((found - truth) * known) ** 2).mean(axis=1) + 1e-12).mean()
        waited = 0 if error < least - _LEAST_GAIN else waited + 1
        if error < least or anneals:
            least, best, corrections = error, mean.copy(), found
        if waited == _PATIENCE and not anneals:
            break
    return Learned(
        {k: v[-1].astype(np.float64) for k, v in views(best).items()},
        corrections.astype(np.float64),
        least,
    )


def _corrections(form: Correction, parameters: Parameters, x: Singles) -> Singles:
    features, _ = form.features(parameters, x[None])
    return (parameters["outputs"] @ features + parameters["slopes"] @ x)[0]
