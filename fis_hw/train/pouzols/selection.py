"""Chooses each horizon's inputs by the delta test."""

from functools import cache
from typing import NamedTuple

import numpy as np

from fis_hw.support.arrays import Floats
from fis_hw.support.progress import notice, progress
from fis_hw.train.pouzols.delta import BATCHES, DeltaTest
from fis_hw.train.problem import Problem, draw

# Budgets of work, each worth a few seconds. They are counts, so that no result depends on a clock.
_MOST_PAIRS = 1 << 27
_MOST_SUBSET_QUERIES = 1 << 27
_MOST_SUBSET_HORIZONS = 1 << 23
_MOST_DISTANCES_A_STEP = 1 << 29
_FEWEST_QUERIES = 1024


class Selection(NamedTuple):
    """Positions among the offered inputs, and the delta test that they reach."""

    inputs: tuple[int, ...]
    delta: float


def select_inputs(problem: Problem, *, keep_all: bool, seed: int) -> list[Selection]:
    """One selection for each horizon. With `keep_all`, the test is only measured."""
    x, targets = problem.shared_examples()
    rows, inputs = x.shape
    subsets = 1 << inputs
    exhaustive = (
        not keep_all
        and subsets * min(rows, _FEWEST_QUERIES) <= _MOST_SUBSET_QUERIES
        and subsets * len(problem.horizons) <= _MOST_SUBSET_HORIZONS
    )
    if exhaustive:
        affordable = min(_MOST_PAIRS // rows, _MOST_SUBSET_QUERIES // subsets)
    else:
        affordable = _MOST_DISTANCES_A_STEP // (rows * inputs)
    queries = draw(np.arange(rows), max(affordable, _FEWEST_QUERIES), seed)
    if len(queries) < rows:
        notice(
            f"The delta test samples {len(queries):,} of {rows:,} windows, "
            "and seeks their neighbours among all."
        )
    test = DeltaTest(x, [tap.column for tap in problem.taps], targets, queries)
    if keep_all:
        deltas = test.one_step_away(np.ones(inputs, np.bool_))[-1]
        return [Selection(tuple(range(inputs)), float(delta)) for delta in deltas]
    return search_exhaustively(test) if exhaustive else search_forward_backward(test)


def search_exhaustively(test: DeltaTest) -> list[Selection]:
    """The best of all subsets. Among equals, the smallest wins, and then the newest."""
    with progress(f"Testing all {(1 << test.inputs) - 1:,} sets of lags", BATCHES) as advance:
        deltas = test.of_all_subsets(advance)
    selections = []
    for of_horizon in deltas.T:
        least = float(of_horizon.min())
        best = min(np.flatnonzero(of_horizon == least).tolist(), key=int.bit_count)
        selections.append(Selection(tuple(i for i in range(test.inputs) if best >> i & 1), least))
    return selections


def search_forward_backward(test: DeltaTest) -> list[Selection]:
    """Start from no input, and make the best addition or removal while that lowers the test."""

    @cache
    def one_step_away(inputs: frozenset[int]) -> Floats:
        return test.one_step_away(np.isin(np.arange(test.inputs), list(inputs)))

    selections = []
    title = f"Searching {test.inputs} lags forward and backward, as all sets would take too long"
    with progress(title, test.horizons) as advance:
        for horizon in range(test.horizons):
            chosen: frozenset[int] = frozenset()
            least = np.inf
            while (deltas := one_step_away(chosen)[:-1, horizon]).min() < least:
                chosen, least = chosen ^ {int(deltas.argmin())}, float(deltas.min())
            selections.append(Selection(tuple(sorted(chosen)), least))
            advance()
    return selections
