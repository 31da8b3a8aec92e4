"""What the tuners share: their result, and when they stop."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fis_hw.support.arrays import Bools, Floats

ErrorAndGradient = Callable[[Floats], tuple[float, Floats]]

_LEAST_GAIN = 1e-3


class Tuned(NamedTuple):
    parameters: Floats
    error: float


class Progress:
    """Keeps the best point, and tells when it meets the goal or `patience` epochs gain nothing."""

    def __init__(self, start: Floats, goal: float, patience: int) -> None:
        self.best = Tuned(start.copy(), np.inf)
        self._goal, self._patience = goal, patience
        self._epoch, self._checkpoint = 0, np.inf

    def ends_with(self, parameters: Floats, error: float) -> bool:
        """Record one epoch."""
        if error < self.best.error:
            self.best = Tuned(parameters.copy(), error)
        stalled = False
        if self._epoch % self._patience == 0:
            stalled = self.best.error > self._checkpoint * (1 - _LEAST_GAIN)
            self._checkpoint = self.best.error
        self._epoch += 1
        return stalled or error <= self._goal


def free_to_move(parameters: Floats, direction: Floats, lower: Floats, upper: Floats) -> Bools:
    """Which parameters no bound holds back from moving that way."""
    return np.where(direction > 0, parameters < upper, parameters > lower)
