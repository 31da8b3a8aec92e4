import numpy as np
import pytest

from fis_hw import InputError
from fis_hw.series.reading import read_series
from fis_hw.series.windows import (
    complete_origins,
    cut_windows,
    held_back_rows,
    latest_stretch,
    values_ahead,
)


@pytest.mark.parametrize("history", [1, 2, 5, 60, 61, 100])
def test_windows_match_a_plain_loop(history):
    random = np.random.default_rng(history)
    values = random.random((60, 2))
    values[random.random(values.shape) < 0.05] = np.nan
    expected = {
        row: [[values[row - lag, column] for lag in range(history)] for column in (0, 1)]
        for row in range(history - 1, 60)
        if not np.isnan(values[row - history + 1 : row + 1]).any()
    }
    origins = complete_origins(values, history)
    assert origins.tolist() == list(expected)
    assert cut_windows(values, origins, history).tolist() == list(expected.values())


def test_nothing_lies_past_the_end():
    ahead = values_ahead(np.array([5.0, 6, 7, 8]), np.arange(4), 2)
    np.testing.assert_array_equal(ahead, [7, 8, np.nan, np.nan])


@pytest.mark.parametrize(
    ("shortest", "longest", "expected"),
    [(2, 9, [11, 12]), (3, 9, [7, 8, 9]), (4, 4, [2, 3, 4, 5]), (8, 9, [0, 1, 2, 3, 4, 5])],
)
def test_latest_stretch(shortest, longest, expected):
    values = np.arange(13.0)[:, None]
    values[[6, 10]] = np.nan
    assert latest_stretch(values, shortest=shortest, longest=longest)[:, 0].tolist() == expected


@pytest.mark.parametrize(("holdout", "rows"), [(None, 0), (0, 0), (0.2, 10), (1e-9, 1), (7.0, 7)])
def test_holdout(holdout, rows):
    assert held_back_rows(read_series(range(50)), holdout) == rows


@pytest.mark.parametrize("holdout", [-1, 1.5, 50, 0.999, 1e300, np.nan, np.inf, "a"])
def test_absurd_holdout(holdout):
    with pytest.raises(InputError, match="--holdout"):
        held_back_rows(read_series(range(50)), holdout)
