"""Sets slopes to zero where the forecasts hardly notice, since a zero costs no hardware."""

import numpy as np
from numpy.typing import NDArray

from fis_hw.support.arrays import Floats


def prune(values: Floats, inverse: Floats, worth: float, optional: NDArray[np.bool_]) -> Floats:
    """Zero the `optional` values, cheapest first, while the others make up for them.

    A change d costs d' A d, where `inverse` is the inverse of A. Of n optional values that are
    left, one goes if it costs less than `worth` / n. This is the "optimal brain surgeon" method.
    """
    values, inverse, left = values.copy(), inverse.copy(), optional.copy()
    while left.any():
        costs = np.full(len(values), np.inf)
        np.divide(values**2, np.diag(inverse), out=costs, where=left & (np.diag(inverse) > 0))
        cheapest = costs.argmin()
        if costs[cheapest] * left.sum() > worth:
            break
        direction = inverse[cheapest] / inverse[cheapest, cheapest]
        values -= values[cheapest] * direction
        inverse -= np.outer(direction, inverse[cheapest])
        left[cheapest] = False
    values[optional & ~left] = 0
    return values
