import numpy as np
import pytest

from fis_hw import InputError
from fis_hw.series.reading import read_series

NAN = np.nan


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("3\n-1.5\n4e1\n2\n", "value"),
        ("load\n3\n-1.5\n40\n2", "load"),
        ("\ufeffload\r\n3\r\n-1.5\r\n40\r\n2\r\n\r\n", "load"),
        ("load\r3\r-1.5\r40\r2\r", "load"),
        ('date, "温度"\n2020-01,3\n2020-02, -1.5\n2020-03,"40"\n2020-04,2\n', "温度"),
        ("2020-01-01,3\n2020-01-02,-1.5\n2020-01-03,40\n2020-01-04,2\n", "column2"),
        ("0.1,3\n0.2,-1.5\n0.3,40\n0.4,2\n", "column2"),
        ("x,k\n3,10\n-1.5,11\n40,12\n2,13\n", "x"),
        ("Time (s),v\n0,3\n1.1,-1.5\n1.9,40\n3.2,2\n", "v"),
        ("n,T\n1,3\n2,-1.5\n3,40\n4,2\n", "T"),
        (",0\n0,3\n1,-1.5\n2,40\n3,2\n", "0"),
        ("date,101\n2020-01,3\n2020-02,-1.5\n2020-03,40\n2020-04,2\n", "101"),
        ("site,v,\na,3,\na,-1.5,\n\na,40,\na,2,\n", "v"),
    ],
)
def test_spellings_of_one_series(read, content, name):
    series = read(content)
    assert series.names == (name,)
    assert series.values.tolist() == [[3], [-1.5], [40], [2]]


@pytest.mark.parametrize(
    "content",
    ["v\n1\n\n\n7\n", 'v\n1\n""\nNaN\n7\n', "t,v\n1,1\n2,\n3, \n4,7\n", "1\nNA\n?\n7\n"],
)
def test_gaps_keep_their_rows(read, content):
    np.testing.assert_array_equal(read(content).target, [1, NAN, NAN, 7])


def test_a_short_column_stops_at_its_last_value(read, caplog):
    assert read("a,b\n1,5\n4,2\n2,\n9,\n", column="b").target.tolist() == [5, 2]
    assert "2 empty cells" in caplog.text


@pytest.mark.parametrize("column", ["south", " SOUTH ", "3", 3])
def test_column_by_name_or_position(read, column):
    assert read("day,north,south\n1,5,6\n2,1,9\n", column=column).target.tolist() == [6, 9]


def test_a_name_comes_before_a_position(read):
    assert read("id,5,2\n1,5,6\n2,1,9\n", column="2").target.tolist() == [6, 9]


def test_a_model_finds_its_columns(read, caplog):
    content = "a,b\n1,5\n4,2\n2,8\n"
    assert read(content, expected=["b"]).target.tolist() == [5, 2, 8]
    assert read(content, expected=["b", "a"]).values[0].tolist() == [5, 1]
    assert not caplog.text
    assert read("c\n1\n4\n", expected=["b"]).target.tolist() == [1, 4]
    assert "no column b. Using c" in caplog.text


def test_backward_dates_get_a_warning(read, caplog):
    read("date,v\n2020-03,1\n2020-02,5\n2020-01,2\n")
    assert "backwards" in caplog.text


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        ("", None, "holds no data"),
        ("date,v\n", None, "holds no data"),
        ("v\n1\n2\noops\n4\n", None, 'line 4, column v: "oops" is not a number'),
        ("t,v\n\n1,1\n2,1_0\n3,5\n", None, "line 4"),
        ("v\n1\ninf\n", None, "line 3.*past the limit"),
        ("v\n1\n\x1b[2J\n3\n", None, r'"\\x1b\[2J" is not'),
        (
            "t,a,b\n1,5,1\n2,1,7\n3,2,2\n",
            None,
            "2 numeric columns: a, b.\nChoose one with --column",
        ),
        ("a,b\n5,1\n1,x\n2,2\n", None, "2 numeric columns"),
        ("year,name\n2001,a\n2002,b\n2003,c\n", None, "only text, times or row numbers"),
        ("a,b\n1,2\n", "c", "no column c"),
        ("a,b\n1,2\n", 0, "no column 0"),
        ("a,a\n1,2\n", "a", "2 columns named a"),
        ("a,b\n1,\n2,\n", "b", "is empty"),
        ("t,v\n1,1.5\n2,2,5\n3,4.5\n", None, "line 3 has 3 cells"),
        ('t,v\n1,1\n2,"2\n3,5\n', None, "line 3 is not valid CSV"),
        ("v\n1\n".encode("utf-16")[:-1], None, "damaged UTF-16"),
    ],
)
def test_refusals(read, content, column, message):
    with pytest.raises(InputError, match=message):
        read(content, column=column)


@pytest.mark.parametrize(
    "data",
    [
        [1, None, 7, 2],
        np.array([1, NAN, 7, 2], np.float32),
        np.ma.masked_equal([1, -200, 7, 2], -200),
        [[0, 1], [1, NAN], [2, 7], [3, 2]],
    ],
)
def test_arrays_and_lists(data):
    np.testing.assert_array_equal(read_series(data).target, [1, NAN, 7, 2])


@pytest.mark.parametrize(
    "data", [[], None, 5, ["a"], [1j], [[1], [1, 2]], np.zeros((2, 2, 2)), {"a": 1}, [1, np.inf]]
)
def test_other_objects_are_refused(data):
    with pytest.raises(InputError):
        read_series(data)
