"""The c-means loop: memberships and centres follow from each other until they settle."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from fis_hw.support.arrays import Floats

# From points, centres and the memberships so far to new memberships.
Assignment = Callable[[Floats, Floats, Floats], Floats]

_TINY = 1e-12


class Settled(NamedTuple):
    """A converged clustering. `memberships[cluster, row]` gave the `centres`, and `earlier` are
    those of a step before.
    """

    centres: Floats
    memberships: Floats
    earlier: Floats


def fuzzy(points: Floats, centres: Floats, _: Floats, fuzziness: float = 2) -> Floats:
    return by_inverse(cdist(centres, points, "sqeuclidean"), fuzziness)


def by_inverse(squares: Floats, fuzziness: float = 2) -> Floats:
    """Memberships, from the squared distances `[cluster, row]`."""
    closeness = 1 / (squares + _TINY) ** (1 / (fuzziness - 1))
    return closeness / closeness.sum(axis=0)


def settle(
    assign: Assignment,
    points: Floats,
    centres: Floats,
    memberships: Floats,
    *,
    fuzziness: float = 2,
    within: float = 1e-3,
    most_steps: int = 100,
) -> Settled:
    """Step until no membership moves by `within`."""
    for _ in range(most_steps):
        earlier, memberships = memberships, assign(points, centres, memberships)
        pulls = memberships**fuzziness
        # A cluster that has lost all its points stays where it is.
        centres = (pulls @ points + _TINY * centres) / (pulls.sum(axis=1, keepdims=True) + _TINY)
        if np.abs(memberships - earlier).max() < within:
            break
    return Settled(centres, memberships, earlier)
