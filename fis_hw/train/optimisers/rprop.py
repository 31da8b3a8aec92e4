"""Resilient propagation: each parameter has its own step, led by the sign of its derivative."""

import numpy as np

from fis_hw.support.arrays import Floats
from fis_hw.support.compiling import kernel
from fis_hw.train.optimisers.stopping import ErrorAndGradient, Progress, Tuned

_FIRST_STEP = 0.1
_GROWTH = 1.5
_SHRINKAGE = 0.5
_SMALLEST_STEP = 1e-9
_MOST_EPOCHS = 2000
_PATIENCE = 100


def rprop(
    error_and_gradient: ErrorAndGradient,
    start: Floats,
    *,
    lower: Floats,
    upper: Floats,
    goal: float = 0.0,
) -> Tuned:
    """The best point met within the bounds. It stops at `goal`, or when the error stalls."""
    parameters = np.clip(start, lower, upper)
    steps = np.full(len(start), _FIRST_STEP)
    directions = np.zeros(len(start))
    progress = Progress(parameters, goal, _PATIENCE)
    for _ in range(_MOST_EPOCHS):
        error, gradient = error_and_gradient(parameters)
        if progress.ends_with(parameters, error):
            break
        _step(parameters, gradient, steps, directions, lower, upper)
    return progress.best


@kernel
def _step(
    parameters: Floats,
    gradient: Floats,
    steps: Floats,
    directions: Floats,
    lower: Floats,
    upper: Floats,
) -> None:
    for i in range(len(parameters)):
        direction = np.sign(gradient[i])
        if direction * directions[i] > 0:
            steps[i] = min(steps[i] * _GROWTH, _FIRST_STEP)
        elif direction * directions[i] < 0:
            # It jumped over a minimum: shorten the step, and rest for one epoch.
            steps[i] = max(steps[i] * _SHRINKAGE, _SMALLEST_STEP)
            direction = 0.0
        wanted = parameters[i] - direction * steps[i]
        parameters[i] = min(max(wanted, lower[i]), upper[i])
        # A step that a bound cut short is no reason to take a longer one.
        directions[i] = direction if parameters[i] == wanted else 0.0
