"""Levenberg-Marquardt: Gauss-Newton steps, damped until they lower the error."""

from collections.abc import Callable

import numpy as np

from fis_hw.support.arrays import Floats
from fis_hw.train.optimisers.stopping import ErrorAndGradient, Progress, Tuned, free_to_move

_FIRST_DAMPING = 0.1
_FACTOR = 10
_LEAST_DAMPING = 1e-9
_MOST_DAMPING = 1e9
_MOST_EPOCHS = 100
_PATIENCE = 5


def levenberg_marquardt(
    error_and_gradient: ErrorAndGradient,
    normal_equations: Callable[[Floats], tuple[Floats, Floats]],
    start: Floats,
    *,
    lower: Floats,
    upper: Floats,
    goal: float = 0.0,
) -> Tuned:
    """`normal_equations` gives J'J and J'r, for the residuals r and their Jacobian J."""
    parameters = np.clip(start, lower, upper)
    error = error_and_gradient(parameters)[0]
    progress, damping = Progress(parameters, goal, _PATIENCE), _FIRST_DAMPING
    for _ in range(_MOST_EPOCHS):
        if progress.ends_with(parameters, error):
            break
        curvature, slope = normal_equations(parameters)
        free = np.flatnonzero(free_to_move(parameters, -slope, lower, upper))
        curvature, identity = curvature[np.ix_(free, free)], np.eye(len(free))
        while True:
            tried = parameters.copy()
            tried[free] -= np.linalg.solve(curvature + damping * identity, slope[free])
            tried = np.clip(tried, lower, upper)
            if (tried_error := error_and_gradient(tried)[0]) < error:
                break
            damping *= _FACTOR
            if damping > _MOST_DAMPING:
                return progress.best
        parameters, error = tried, tried_error
        damping = max(damping / _FACTOR, _LEAST_DAMPING)
    return Tuned(parameters, error)
