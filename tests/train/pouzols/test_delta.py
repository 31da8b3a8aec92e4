import numpy as np
import pytest

from fis_hw.train.pouzols.delta import DeltaTest
from fis_hw.train.pouzols.selection import search_exhaustively, search_forward_backward


def brute_force(x, targets, inputs, queries):
    """Among equally near rows, the first met when walking on from half the series away."""
    rows, total = len(x), 0.0
    for query in queries:
        walk = np.roll(np.arange(rows), -(query + rows // 2))
        walk = walk[walk != query]
        distances = ((x[walk][:, inputs] - x[query, inputs]) ** 2).sum(axis=1)
        total += (targets[walk[distances.argmin()]] - targets[query]) ** 2
    return total / (2 * len(queries))


def delta_test(x, targets, queries=None):
    queries = np.arange(len(x)) if queries is None else queries
    return DeltaTest(x, [0] * x.shape[1], targets, queries)


@pytest.mark.parametrize(
    ("rows", "inputs", "levels"), [(41, 9, 2), (40, 8, 5), (30, 7, None), (25, 1, 4), (9, 3, 256)]
)
def test_every_subset_matches_brute_force(rows, inputs, levels):
    random = np.random.default_rng(rows)
    x = random.integers(0, levels, (rows, inputs)) if levels else random.random((rows, inputs))
    targets, queries = random.random((rows, 3)), np.arange(0, rows, 2)
    # Tenths are inexact in binary, so the ties of x survive only if the grid restores them.
    deltas = delta_test(x * 0.1 + 23.4, targets, queries).of_all_subsets()
    assert np.isinf(deltas[0]).all()
    for subset in range(1, 1 << inputs):
        chosen = [i for i in range(inputs) if subset >> i & 1]
        np.testing.assert_allclose(deltas[subset], brute_force(x, targets, chosen, queries))


def test_single_steps_match_brute_force():
    random = np.random.default_rng(0)
    x, targets = random.integers(0, 3, (45, 40)), random.random((45, 2))
    chosen = {3, 17, 39}
    deltas = delta_test(x / 7, targets).one_step_away(np.isin(np.arange(40), list(chosen)))
    for inputs, found in zip([chosen ^ {i} for i in range(40)] + [chosen], deltas, strict=True):
        np.testing.assert_allclose(found, brute_force(x, targets, list(inputs), range(45)))


@pytest.mark.parametrize("search", [search_exhaustively, search_forward_backward])
def test_searches_find_the_inputs_that_matter_and_the_noise(search):
    random = np.random.default_rng(1)
    x = random.random((1500, 8))
    clean = np.column_stack([np.sin(6 * x[:, 1]) + x[:, 6], x[:, 3] + x[:, 0] * x[:, 3]])
    selections = search(delta_test(x, clean + random.normal(0, 0.05, clean.shape)))
    assert [selection.inputs for selection in selections] == [(1, 6), (0, 3)]
    assert [selection.delta for selection in selections] == pytest.approx([0.0025] * 2, rel=0.8)


def test_among_equal_subsets_the_smallest_and_newest_wins():
    random = np.random.default_rng(2)
    signal = random.random(200)
    x = np.column_stack([random.random(200), signal, signal, signal])
    assert search_exhaustively(delta_test(x, signal[:, None]))[0].inputs == (1,)
