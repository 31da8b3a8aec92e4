"""MA-LS-Chains: a steady-state genetic algorithm whose members keep their own CMA-ES states."""

from collections.abc import Callable

import numpy as np
from cmaes import CMA

from fis_hw.support.arrays import Floats

_POPULATION = 70
# Evaluations in one turn of local search. The genetic algorithm then gets as many.
_TURN = 300
_SUITORS = 3
_BLEND = 0.5
_MUTATION_RATE = 0.125
_MUTATION_RANGE = 0.1
_MUTATION_BITS = 16
_LEAST_GAIN = 1e-9
_LEAST_SPREAD = 1e-3


def memetic_search(
    cost: Callable[[Floats], float], start: Floats, evaluations: int, rng: np.random.Generator
) -> Floats:
    """The best point of the unit cube within so many evaluations. `start` joins the population."""
    population = Population(cost, start, rng)
    while (left := evaluations - population.evaluations) > 0:
        population.breed(min(_TURN, left))
        population.improve(min(_TURN, evaluations - population.evaluations))
    return population.members[population.costs.argmin()]


class Population:
    """The search's members. `chains[i]` is the local search of member i, to be resumed where it
    stopped.
    """

    def __init__(
        self, cost: Callable[[Floats], float], start: Floats, rng: np.random.Generator
    ) -> None:
        self._cost, self._rng = cost, rng
        self.evaluations = 0
        self._restart(start)

    def _restart(self, kept: Floats) -> None:
        self.members = np.vstack([kept, self._rng.random((_POPULATION - 1, len(kept)))])
        self.costs = np.array([self._evaluate(member) for member in self.members])
        self.chains: dict[int, CMA] = {}
        self._exhausted = np.zeros(_POPULATION, dtype=bool)

    def _evaluate(self, point: Floats) -> float:
        self.evaluations += 1
        return self._cost(point)

    def breed(self, children: int) -> None:
        """Each child of two distant parents replaces the worst member, if it is better."""
        rng, members = self._rng, self.members
        parents = rng.integers(_POPULATION, size=children)
        others = rng.integers(1, _POPULATION, size=(children, _SUITORS))
        suitors = (parents[:, None] + others) % _POPULATION
        blends = rng.uniform(-_BLEND, 1 + _BLEND, (children, members.shape[1]))
        mutations = self._mutations(children)
        for parent, choice, blend, mutation in zip(
            parents, suitors, blends, mutations, strict=True
        ):
            gaps = members[choice] - members[parent]
            farthest = gaps[(gaps * gaps).sum(axis=1).argmax()]
            child = np.minimum(np.maximum(members[parent] + blend * farthest + mutation, 0), 1)
            cost, worst = self._evaluate(child), int(self.costs.argmax())
            if cost < self.costs[worst]:
                members[worst], self.costs[worst], self._exhausted[worst] = child, cost, False
                self.chains.pop(worst, None)

    def _mutations(self, children: int) -> Floats:
        """The breeder's mutation: now and then one gene moves, mostly by very little."""
        rng, genes = self._rng, self.members.shape[1]
        bits = rng.random((children, _MUTATION_BITS)) < 1 / _MUTATION_BITS
        sizes = _MUTATION_RANGE * (bits * 0.5 ** np.arange(_MUTATION_BITS)).sum(axis=1)
        sizes *= rng.choice([-1, 1], children) * (rng.random(children) < _MUTATION_RATE)
        moves = np.zeros((children, genes))
        moves[np.arange(children), rng.integers(genes, size=children)] = sizes
        return moves

    def improve(self, evaluations: int) -> None:
        """Continue the chain of the best member whose last turn still gained."""
        if self._exhausted.all():
            if evaluations >= _POPULATION:
                self._restart(self.members[self.costs.argmin()])
            return
        index = int(np.where(self._exhausted, np.inf, self.costs).argmin())
        if index not in self.chains:
            self.chains[index] = self._new_chain(index)
        chain, before = self.chains[index], self.costs[index]
        for _ in range(evaluations // chain.population_size):
            asked = np.array([chain.ask() for _ in range(chain.population_size)])
            # Mirrors at the cube's faces keep to the bounds without wasting samples.
            points = np.abs((asked + 1) % 2 - 1)
            costs = [self._evaluate(point) for point in points]
            chain.tell(list(zip(asked, costs, strict=True)))
            if min(costs) < self.costs[index]:
                self.members[index], self.costs[index] = points[np.argmin(costs)], min(costs)
        self._exhausted[index] = before - self.costs[index] < _LEAST_GAIN

    def _new_chain(self, index: int) -> CMA:
        gaps = np.delete(self.members, index, axis=0) - self.members[index]
        spread = np.abs(gaps[np.square(gaps).sum(axis=1).argmin()]) / 2 + _LEAST_SPREAD
        return CMA(
            self.members[index],
            float(spread.max()),
            cov=np.diag(np.square(spread / spread.max())),
            seed=int(self._rng.integers(2**32)),
        )
