import numpy as np
import pandas as pd
import pytest

from fis_hw.series.reading import read_series

NAN = np.nan


@pytest.mark.parametrize("missing", [-200, "-200", "-200.0", "-200,0", ["x", -200.0]])
def test_a_marker_matches_by_value(read, missing):
    series = read("t;v\n1;2,5\n2;-200,0\n3;-200\n4;7\n", missing=missing)
    np.testing.assert_array_equal(series.target, [2.5, NAN, NAN, 7])


def test_words_as_markers_keep_their_rows_at_both_ends(read):
    series = read("v\nM\n1\nINF\n2\nm\n", missing=["M", "inf"])
    np.testing.assert_array_equal(series.target, [NAN, 1, NAN, 2, NAN])


def test_a_marker_in_single_precision():
    series = read_series(np.array([1, -99.99, 2], np.float32), missing="-99.99")
    np.testing.assert_array_equal(series.target, [1, NAN, 2])


@pytest.mark.parametrize(
    ("extra", "warned"),
    [([-200, -200], True), ([9999], True), ([-1, -1], True), ([0, 0], False), ([45, 45], False)],
)
def test_an_undeclared_marker_gets_a_warning(caplog, extra, warned):
    read_series([*np.linspace(10, 30, 40), *extra])
    assert (f"give --missing {extra[0]}." in caplog.text) == warned


def test_a_clipped_wave_holds_no_marker(caplog):
    read_series(np.clip(1.2 * np.sin(np.arange(200) / 7), -1, 1))
    assert not caplog.text


@pytest.fixture
def holed():
    random = np.random.default_rng(5)
    values = random.normal(size=(80, 2))
    values[random.random(values.shape) < 0.3] = NAN
    values[[0, -1], 0], values[-1, 1] = NAN, 1
    return values


def fill(values):
    return read_series(values, column=1, exog=[2], gaps="interpolate")


def test_interpolation_agrees_with_pandas(holed):
    expected = pd.DataFrame(holed).interpolate(limit_area="inside")
    np.testing.assert_allclose(fill(holed).values, expected)


def test_filled_values_are_no_truth(holed):
    np.testing.assert_array_equal(fill(holed).target, holed[:, 0])


def test_no_later_row_leaks_into_the_head(holed):
    series = fill(holed)
    for rows in range(1, len(holed)):
        expected = pd.DataFrame(holed[:rows]).interpolate(limit_area="inside")
        np.testing.assert_allclose(series.head(rows).values, expected)
        np.testing.assert_array_equal(series.head(rows).target, holed[:rows, 0])


def test_origins_without_foresight():
    series = read_series([1, NAN, NAN, 4, 2], gaps="interpolate")
    assert series.without_foresight(np.arange(5)).tolist() == [0, 3, 4]


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("date,a\n2024-01,1\n2024-02,\n", [1, NAN]),
        ("a,b\n1,5\nNA,2\n", [1, NAN]),
        ("a,b\n1,5\n,\n4,2\n3,3\n", [1, NAN, 4, 3]),
        ("date,a\n2024-01,1\n,\n2024-02,4\n", [1, 4]),
        ("  a   b\n  1   5\n      2\n  4   7\n", [1, NAN, 4]),
    ],
)
def test_which_empty_cells_are_gaps(read, content, values):
    np.testing.assert_array_equal(read(content, column="a").target, values)


def test_a_total_without_a_label_gets_a_warning(caplog):
    read_series([3, 5, 4, 6, 19])
    assert not caplog.text
    read_series([3, 5, 4, 6, 18])
    assert "if it is a total" in caplog.text
