"""Møller's scaled conjugate gradient. A damped estimate of the curvature sets each step."""

import numpy as np

from fis_hw.support.arrays import Floats
from fis_hw.train.optimisers.stopping import ErrorAndGradient, Progress, Tuned, free_to_move

_NUDGE = 1e-4
_FIRST_DAMPING = 1e-6
_LEAST_DAMPING = 1e-15
_MOST_DAMPING = 1e15
_MOST_EPOCHS = 1000
_PATIENCE = 50


def scaled_conjugate_gradient(
    error_and_gradient: ErrorAndGradient,
    start: Floats,
    *,
    lower: Floats,
    upper: Floats,
    goal: float = 0.0,
) -> Tuned:
    """The best point met within the bounds. It stops at `goal`, or when the error stalls."""

    def within_bounds(direction: Floats) -> Floats:
        return direction * free_to_move(parameters, direction, lower, upper)

    parameters = np.clip(start, lower, upper)
    error, gradient = error_and_gradient(parameters)
    progress, damping = Progress(parameters, goal, _PATIENCE), _FIRST_DAMPING
    direction = descent = within_bounds(-gradient)
    bend: float | None = None
    for epoch in range(1, _MOST_EPOCHS + 1):
        length, slope = float(direction @ direction), float(direction @ descent)
        if progress.ends_with(parameters, error) or length < 1e-30 or damping > _MOST_DAMPING:
            break
        if bend is None:
            nudge = _NUDGE / length**0.5
            change = error_and_gradient(parameters + nudge * direction)[1] - gradient
            bend = float(direction @ change) / nudge
        if bend + damping * length <= 0:
            damping = -2 * bend / length
        curvature = bend + damping * length
        tried = np.clip(parameters + slope / curvature * direction, lower, upper)
        tried_error, tried_gradient = error_and_gradient(tried)
        # The share of the promised gain that came true.
        trust = 2 * curvature * (error - tried_error) / slope**2
        if trust >= 0.75:
            damping = max(damping / 4, _LEAST_DAMPING)
        elif trust < 0.25:
            damping += curvature * (1 - max(trust, -2)) / length
        if trust > 0:
            parameters, error, gradient, bend = tried, tried_error, tried_gradient, None
            before, descent = descent, within_bounds(-gradient)
            memory = float(descent @ (descent - before)) / slope
            direction = within_bounds(descent + memory * direction)
            if epoch % len(parameters) == 0 or direction @ descent <= 0:
                direction = descent
    return Tuned(parameters, error)
