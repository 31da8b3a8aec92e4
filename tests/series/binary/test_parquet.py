"""Parquet files read as their DataFrames do, and within the limits."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support.text_files.captures import written

import fis_hw
from fis_hw import InputError
from fis_hw.series.reading import read_series

WAVE = [3.0, 1.0, 4.0, 1.5, 5.0, 9.0]
DAYS = pd.date_range("2024-01-01", periods=6)


def parquet(table, **options):
    table = pa.table(table) if isinstance(table, dict) else table
    return written(lambda file: pq.write_table(table, file, compression="zstd", **options))


@pytest.mark.parametrize("name", [None, "when"])
@pytest.mark.parametrize(
    "index",
    [
        DAYS,
        DAYS.tz_localize("Europe/Paris"),
        pd.Index(DAYS.date),
        pd.CategoricalIndex(DAYS.astype(str)),
        pd.timedelta_range(0, periods=6, freq="s"),
        *(pd.period_range("2024-01-01", periods=6, freq=each) for each in "YQMWDh"),
        pd.MultiIndex.from_product([["a"], pd.period_range("2024-01", periods=6, freq="M")]),
    ],
    ids=lambda index: str(index.dtype),
)
def test_an_index_of_times_orders_the_rows(read, index, name):
    frame = pd.DataFrame({"v": WAVE}, index.set_names([*[None] * (index.nlevels - 1), name]))
    for each in (frame, frame.iloc[::-1]):
        assert read(each.to_parquet()).target.tolist() == read_series(each).target.tolist() == WAVE


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([0, 1, 5, 6, 20, 21]),
        pd.Index([9, 1, 5, 6, 20, 2], name="row"),
        pd.Index(list("uvwxyz")),
        pd.RangeIndex(6, 0, -1),
        pd.RangeIndex(2025, 2019, -1, name="year"),
        pd.Index([2030, 2024, 2023, 2022, 2021, 2020], name="year"),
        pd.interval_range(0, 6),
    ],
)
def test_no_index_is_taken_for_a_series(read, index):
    frame = pd.DataFrame({"v": WAVE}, index)
    assert read(frame.to_parquet()).target.tolist() == read_series(frame).target.tolist()


def test_the_index_wins_over_a_column_of_other_dates(read):
    frame = pd.DataFrame({"due": DAYS, "v": WAVE}, DAYS[::-1])
    assert read(frame.to_parquet()).target.tolist() == WAVE[::-1]


def test_a_named_index_is_the_last_column(saved):
    frame = pd.DataFrame({"v": WAVE}, DAYS.rename("date"))
    found = fis_hw.inspect(saved(frame.to_parquet())).to_dict()
    assert (found["columns"], found["time_columns"]) == (["v", "date"], ["date"])


def test_a_level_of_labels_tells_series_apart(read):
    index = pd.MultiIndex.from_product([DAYS[:3], ["a", "b"]], names=["date", "site"])
    assert (
        read(pd.DataFrame({"v": WAVE}, index).to_parquet(), series="b").target.tolist()
        == WAVE[1::2]
    )


@pytest.mark.parametrize(
    "column",
    [
        *(pd.Series([3, None, 1], dtype=each) for each in ("Int8", "Float32", "int64[pyarrow]")),
        *(pd.Series(["3", None, "1.5"], dtype=each) for each in ("string", "category")),
        pd.Series([3, None, 1], dtype="category"),
        pd.Series([True, None, False], dtype="boolean"),
        pd.Series([Decimal("1.234"), None, Decimal("-0.007")]),
        pd.Series([Decimal("1.234"), None], dtype=pd.ArrowDtype(pa.decimal128(9, 3))),
    ],
    ids=lambda column: str(column.dtype),
)
def test_the_types_of_pandas(read, column):
    expected = [np.nan if pd.isna(value) else float(value) for value in column]
    np.testing.assert_array_equal(read(column.to_frame("v").to_parquet()).target, expected)


def test_a_description_that_doesnt_fit_is_ignored(read, caplog):
    table = pa.table({"v": WAVE}, metadata={"pandas": "{"})
    assert read(parquet(table)).target.tolist() == WAVE
    assert "is ignored" in caplog.text


@pytest.mark.parametrize("encoding", ["PLAIN", "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_every_encoding(read, encoding):
    table = {"day": list(DAYS.astype(str))[::-1], "n": [7, 2, 9, 4, 4, 1], "v": WAVE}
    encodings = {"day": encoding, "n": "DELTA_BINARY_PACKED", "v": "BYTE_STREAM_SPLIT"}
    content = parquet(table, use_dictionary=False, column_encoding=encodings, row_group_size=4)
    assert read(content, column="v", exog="n").values.T.tolist() == [WAVE[::-1], table["n"][::-1]]


def repeated(value, rows, kind):
    """The chunks share their memory."""
    return pa.chunked_array([pa.array([value] * 10, kind)] * (rows // 10))


@pytest.mark.parametrize(
    "make",
    [
        lambda: parquet({"s": pa.DictionaryArray.from_arrays([0] * 20_000, ["x" * 100_000])}),
        lambda: parquet(
            {"s": repeated("x" * 50_000, 1000, pa.string())},
            use_dictionary=False,
            column_encoding="DELTA_BYTE_ARRAY",
        ),
        lambda: parquet({"s": repeated(b"x" * 50_000, 1000, pa.binary(50_000))}),
        lambda: parquet({"s": repeated(None, 1000, pa.binary(50_000))}),
    ],
    ids=["dictionary", "prefixes", "fixed length", "nulls"],
)
def test_a_tiny_file_that_expands_hugely_is_refused(read, make):
    with pytest.raises(InputError, match="would unpack past the limit"):
        read(make())


def test_a_note_on_every_row_is_no_such_file(read):
    values = np.random.default_rng(0).integers(2, size=20_000)
    note = pa.DictionaryArray.from_arrays([0] * 20_000, ["x" * 500])
    assert read(parquet({"note": note, "v": values})).target.tolist() == values.tolist()
