"""Which columns and which rows are taken."""

import numpy as np
import pytest
from support.samples.series import read_each

from fis_hw import InputError
from fis_hw.series.reading import read_rows

PLANT = 'date,load,"wind, gusts",sun\n2024-02,1,5,9\n2024-01,4,2,3\n'


@pytest.mark.parametrize("exog", ["SUN, wind, gusts", "4,3", [4, "wind, gusts"]])
def test_exog(read, exog):
    series = read(PLANT, exog=exog)
    assert series.names == ("load", "sun", "wind, gusts")
    assert series.values.tolist() == [[4, 3, 2], [1, 9, 5]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exog": "sun"}, "2 numeric columns"),
        ({"exog": "2,3,4"}, "no numeric column left"),
        ({"exog": "sun", "column": 4}, "sun twice"),
        ({"expected": ["sun", "rain"]}, "no column rain"),
        ({"gaps": "fill"}, "--gaps must be skip or interpolate"),
        ({"separator": "x"}, "--separator must be"),
        ({"header": -1}, "--header must be"),
        ({"missing": [None]}, "--missing takes"),
    ],
)
def test_refused_options(read, options, message):
    with pytest.raises(InputError, match=message):
        read(PLANT, **options)


def test_a_name_that_matches_holds_its_place(read):
    assert read("b,x\n1,5\n4,2\n", expected=["a", "b"]).names == ("x", "b")


def test_a_name_without_its_unit_or_from_another_header_row(read):
    content = "Temp (°C),Wind\nT1,W1\n1,5\n4,2\n"
    assert read(content, column="temp").target.tolist() == [1, 4]
    assert read(content, column="wind").target.tolist() == [5, 2]


def test_each_column_in_one_pass(saved, caplog):
    assert [each.target.tolist() for each in read_each(saved(PLANT))] == [[4, 1], [2, 5], [3, 9]]
    assert caplog.text.count("newest first") == 1


@pytest.mark.parametrize(
    "content",
    [
        "t y out\n3 5 nan\n2 nan 1\n1 2 1\n",
        "y t\n5 3\nnan 2\n2 1\n",
        "3 5 0.5\n2 nan 1\n1 2 1\n",
        "index,a,b\n0,3,5\n1,2,\n2,1,2\n",
    ],
)
def test_a_models_rows_are_no_time_series(saved, content):
    rows = read_rows(saved(content), ["t", "y"])
    np.testing.assert_array_equal(rows.values, [[3, 5], [2, np.nan], [1, 2]])


def test_rows_whose_names_contradict_their_order_are_refused(saved):
    with pytest.raises(InputError, match="no column a"):
        read_rows(saved("b,c\n1,2\n"), ["a", "b"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("date,v\n2024-01,1,5\n2024-02,2,25\n", "2 names, but the rows below have 3"),
        ("date,v,note\n2024-01,7.5,\n2024-02,1,234.5,\n2024-03,4.5,\n", "line 3 has 4 cells"),
        ("a b c\n1.25 20 3\n4 5\n700 8.5 9\n", "line 3 has 2 cells.*which is missing"),
    ],
)
def test_cells_that_would_shift_are_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, column=2)


@pytest.mark.parametrize(
    ("content", "warning", "options", "values"),
    [
        ("101,102\n1.5,2.5\n3.5,1.5\n2.5,2.5\n", "--header 1", {"header": 1}, [1.5, 3.5, 2.5]),
        ("7,5\n2,25\n4,5\n", "--separator none", {"separator": "none"}, [7.5, 2.25, 4.5]),
        ("7,5\n2,25\n4,5\n", "--separator none", {"decimal": "comma"}, [7.5, 2.25, 4.5]),
        ("Counts\n7,5\n2,25\n", "--separator comma", {"separator": ",", "header": 0}, [7, 2]),
    ],
)
def test_a_guess_names_the_option_that_settles_it(read, caplog, content, warning, options, values):
    read(content, column=1)
    assert warning in caplog.text
    caplog.clear()
    assert read(content, column=1, **options).target.tolist() == values
    assert not caplog.text


@pytest.mark.parametrize(
    ("content", "line"),
    [
        ("v\nabout 7.5\n1\n5\n", 2),
        ("7.5x\n1\n5\n", 1),
        ("v\n1\n5\noops\n", 4),
        ("t,v\nl,7\n2,1\n3,5\n", 2),
        ("t,v\n1,1\n#2,7\n3,5\n", 3),
        ("date,v\n2024-01,1\n2024-02,5\nTotal,6\n", 4),
    ],
)
def test_no_row_that_may_be_data_goes_without_a_word(read, caplog, content, line):
    assert read(content).target.tolist() == [1, 5]
    assert f"line {line} is" in caplog.text
