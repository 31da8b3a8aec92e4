"""Three ways to add a transition to NCSTAR and to readjust all of them."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import minimize

from fis_hw.support.arrays import Floats
from fis_hw.train.ncstar.error import RegimeError
from fis_hw.train.optimisers.memetic import memetic_search

_DIRECTIONS = 1000
_STEEPNESSES = 20
_ITERATIONS = 1000
EVALUATIONS = _DIRECTIONS * _STEEPNESSES + _ITERATIONS

Search = Callable[[RegimeError, Floats, np.random.Generator], Floats]


def _memetic(error: RegimeError, genes: Floats, rng: np.random.Generator) -> Floats:
    return memetic_search(error, np.append(genes, rng.random(error.genes)), EVALUATIONS, rng)


def _grid_and_descent(
    error: RegimeError, genes: Floats, rng: np.random.Generator, *, bounded: bool
) -> Floats:
    grid = _grid(error, rng)
    start = np.append(genes, grid[error.gains(genes, grid).argmax()])
    bounds = [(0, 1)] * len(start) if bounded else None
    return minimize(
        error.with_gradient,
        start,
        jac=True,
        method="L-BFGS-B" if bounded else "BFGS",
        bounds=bounds,
        options={"maxiter": _ITERATIONS},
    ).x


def _grid(error: RegimeError, rng: np.random.Generator) -> Floats:
    """Random directions, each cut at its median, times evenly spaced steepnesses."""
    directions = rng.uniform(-1, 1, (_DIRECTIONS, error.x.shape[1]))
    directions /= np.copysign(np.linalg.norm(directions, axis=1), directions[:, 0])[:, None]
    medians = np.median(directions @ error.x.T, axis=1)
    steepnesses = np.linspace(0, error.steepest, _STEEPNESSES + 1)[1:]
    genes = [error.encode(np.full(_DIRECTIONS, each), medians, directions) for each in steepnesses]
    # With one tap, all directions are the same.
    return np.unique(np.clip(np.vstack(genes), 0, 1), axis=0)


SEARCHES: dict[str, Search] = {
    "memetic": _memetic,
    "grid": partial(_grid_and_descent, bounded=False),
    "box": partial(_grid_and_descent, bounded=True),
}
