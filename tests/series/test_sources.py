"""Workbooks, .npy files, pandas objects, encodings and limits."""

import bz2
import datetime
import io
import pickle
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support.samples.series import read_each

from fis_hw import InputError
from fis_hw.series.cells import grid
from fis_hw.series.reading import read_series
from fis_hw.support.limits import MAX_FILE_BYTES

SHEET = "xl/worksheets/sheet1.xml"


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def edited(content, old, new):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as before,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as after,
    ):
        assert old in before.read(SHEET)
        for name in before.namelist():
            part = before.read(name)
            after.writestr(name, part.replace(old, new, 1) if name == SHEET else part)
    return file.getvalue()


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def test_a_workbook_as_people_lay_it_out(read, caplog):
    days = [datetime.date(2024, 1, day) for day in (4, 3, 2, 1)]
    rows = [[None, day, value] for day, value in zip(days, [1.234, None, "7", 12], strict=True)]
    sheet = [["Report"], [], [None, "Day", "Load"], *rows, [None, "Total", "=SUM(C4:C7)"]]
    series = read(workbook(notes=[["About this file"]], data=sheet))
    assert series.names == ("Load",)
    np.testing.assert_array_equal(series.target, [12, 7, np.nan, 1.234])
    assert "--decimal" not in caplog.text


def test_several_sheets_need_a_choice(read):
    content = workbook(north=[[1], [5]], south=[[2], [8]])
    with pytest.raises(InputError, match=r"north, south\.\nChoose one with --sheet"):
        read(content)
    assert read(content, sheet=" SOUTH").target.tolist() == [2, 8]
    assert read(content, sheet=1).target.tolist() == [1, 5]
    with pytest.raises(InputError, match="no sheet west"):
        read(content, sheet="west")


@pytest.mark.parametrize("row", range(3))
def test_a_formula_gives_its_saved_value_or_a_refusal(read, row):
    cells = [[1], [3], [4]]
    cells[row] = ["=1+1"]
    content = workbook(data=[["v"], *cells])
    with pytest.raises(InputError, match=f"line {row + 2}.*formula has no saved value"):
        read(content)
    sheet = zipfile.ZipFile(io.BytesIO(content)).read(SHEET)
    empty = next(each for each in (b"<v />", b"<v/>", b"<v></v>") if each in sheet)
    assert read(edited(content, empty, b"<v>9</v>")).target[row] == 9


def test_a_sheet_that_understates_its_size_is_read_whole(read):
    content = edited(workbook(data=[[1], [5], [2]]), b"A1:A3", b"A1:A1")
    assert read(content).target.tolist() == [1, 5, 2]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            b"<sheetData>",
            b"<sheetData>" + b" " * 20_000_000,
            "would unpack past the limit of 6 MiB",
        ),
        (b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet', "entities"),
        (b'<row r="2"', b'<row r="999999999999"', "past a sheet's limit"),
        (b"</sheetData>", b"", "damaged workbook"),
    ],
    ids=["zip bomb", "entities", "far row", "damaged"],
)
def test_harmful_workbooks(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(edited(workbook(data=[[1], [5]]), old, new))


@pytest.mark.parametrize(
    "array",
    [
        np.array([3, 1, 8], ">i2"),
        np.asfortranarray([[0, 3.0], [1, 1], [2, 8]]),
        np.array([("2024-03", 8), ("2024-02", 1), ("2024-01", 3)], [("d", "M8[M]"), ("v", "f4")]),
    ],
)
def test_npy(read, array):
    assert read(npy(array)).target.tolist() == [3, 1, 8]


class MakesAFile:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(read, tmp_path):
    thing = MakesAFile(tmp_path / "made")
    for content in (npy(np.array([thing], object)), pickle.dumps(thing)):
        with pytest.raises(InputError, match="never loaded"):
            read(content)
    assert not thing.path.exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npy(np.zeros(3)).replace(b"(3,), }" + b" " * 12, b"(9999999999999,), }"), "damaged"),
        (npy(np.zeros((2, 2, 2))), r"shape \(2, 2, 2\)"),
        (npy(np.array([1j, 2])), "not a real number"),
        (npy(np.array(["a"]))[:-4] + b"\xff" * 4, "damaged"),
        (bz2.compress(b"1\n2\n"), "compressed"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"old \.xls"),
        (b"<!DOCTYPE html>\n404\n", "web page"),
        (b'{"a": [1,\n2,\n3]}', "JSON"),
        (bytes(range(256)) * 4, "binary file"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_other_files_are_refused_by_name(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Höhe", "cp1252"),
        ("Höhe", "mac_roman"),
        ("Мощность", "cp1251"),
        ("負荷", "cp932"),
        ("온도", "cp949"),
        ("Ισχύς", "cp1253"),
        ("Prędkość", "cp1250"),
        ("温度", "utf-16-be"),
    ],
)
def test_names_match_in_any_code_page(read, name, encoding):
    content = f"a,{name}\n1,5\n7,2\n".encode(encoding)
    assert read(content, column=name.upper()).target.tolist() == [5, 2]


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-03-30", periods=4, tz="Europe/Paris"),
        pd.period_range("2024-01", periods=4, freq="M"),
        pd.timedelta_range(0, periods=4, freq="s"),
        pd.Index([2020, 2021, 2022, 2023], name="year"),
    ],
)
@pytest.mark.parametrize("dtype", ["float32", "Int64", "object"])
def test_pandas(index, dtype):
    column = pd.Series([3, None, 1, 8], index, dtype, name="load")
    frame = column.rename_axis(index.name or "date").reset_index().assign(site="a")
    for data in (column, column.iloc[::-1], frame, frame.iloc[::-1]):
        series = read_series(data)
        assert series.names == ("load",)
        np.testing.assert_array_equal(series.target, [3, np.nan, 1, 8])


def test_the_data_given_is_left_alone():
    data = np.array([1.0, -200, 3])
    read_series(data, missing=-200, gaps="interpolate").values[:] = 0
    assert data.tolist() == [1, -200, 3]


def test_tens_of_thousands_of_columns(saved):
    values = np.random.default_rng(0).integers(1000, size=(4, 30_000))
    lines = [[f"s{n}" for n in range(30_000)], *values.astype(str)]
    path = saved("\n".join(map(",".join, lines)))
    chosen = range(0, 30_000, 150)
    each = read_each(path, [f"S{n}" for n in chosen])
    assert [series.target.tolist() for series in each] == values.T[chosen].tolist()


@pytest.mark.parametrize(
    ("limit", "noun"), [("MAX_ROWS", "rows"), ("MAX_COLUMNS", "columns"), ("MAX_CELLS", "cells")]
)
def test_limits(read, monkeypatch, limit, noun):
    monkeypatch.setattr(grid, limit, 3)
    with pytest.raises(InputError, match=f"limit of 3 {noun}"):
        read("1,2,3,4\n" * 5)
    with pytest.raises(InputError, match=f"limit of 3 {noun}"):
        read_series(np.ones((5, 4)))


def test_a_huge_file_is_refused_unread(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read_series(path)
