"""Particle swarm optimisation, with a ring of neighbours."""

from collections.abc import Callable

import numpy as np

from fis_hw.support.arrays import Floats

_PARTICLES = 32
_ROUNDS = 120
# Clerc and Kennedy's constriction.
_INERTIA = 0.7298
_PULL = 1.49618


def particle_swarm(
    costs: Callable[[Floats], Floats], start: Floats, spread: float, rng: np.random.Generator
) -> Floats:
    """The best position found, and never worse than `start`. Each particle hears two neighbours."""
    shape = (_PARTICLES, len(start))
    positions, speeds = start + rng.uniform(-spread, spread, shape), np.zeros(shape)
    positions[0] = start
    best, least = positions.copy(), costs(positions)
    everyone = np.arange(_PARTICLES)
    rings = np.column_stack([np.roll(everyone, shift) for shift in (1, 0, -1)])
    for own, social in _PULL * rng.random((_ROUNDS, 2, *shape)):
        leaders = best[rings[everyone, least[rings].argmin(axis=1)]]
        speeds = _INERTIA * speeds + own * (best - positions) + social * (leaders - positions)
        positions += speeds
        found = costs(positions)
        better = found < least
        best[better], least[better] = positions[better], found[better]
    return best[least.argmin()]
