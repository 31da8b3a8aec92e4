"""Numbers, times, and what is said where they are unclear."""

import datetime

import numpy as np
import pytest

from fis_hw import InputError
from fis_hw.series.cells.dates import read_stamps

NAN = np.nan


def table(cells, separator="\t"):
    return "".join(
        f"{n}{separator}{cell}\n" for n, cell in zip("tabcdefgh", ["v", *cells], strict=False)
    )


def dated(*times):
    return "time\tv\n" + "".join(f"{time}\t{n * n}\n" for n, time in enumerate(times))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "1,234", "7"], [1234.5, 1234, 7]),
        (["1.234,5", "1.234", "7"], [1234.5, 1234, 7]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["1\u202f234,5", "1\u00a0000", "12 345"], [1234.5, 1000, 12345]),
        (["1'234.5", "1\u2019000"], [1234.5, 1000]),
        (["12,34,567.5", "1"], [1234567.5, 1]),
        (["1,234E+03", "2,5e-1"], [1234, 0.25]),
        (["\u22122.5", "(2.5)", "2.5-", "+2.5", "\uff12.\uff15"], [-2.5, -2.5, -2.5, 2.5, 2.5]),
        (["$1,200.50", "($3.00)", "-$4", "0"], [1200.5, -3, -4, 0]),
        (["12.5%", "-3 %"], [12.5, -3]),
        (["21,5 °C", "-3 °C"], [21.5, -3]),
        (["60.58K", "1.1M", "950"], [60580, 1100000, 950]),
        (['="12"', "'7"], [12, 7]),
        (["1.234", "5.678"], [1.234, 5.678]),
        (["1", "null", "-", "#DIV/0!", "?0.2", "N/A", "2"], [1, NAN, NAN, NAN, NAN, NAN, 2]),
    ],
)
def test_numbers(read, cells, values):
    np.testing.assert_array_equal(read(table(cells)).target, values)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1,234", "987"], "line 2.*decimal mark or a thousands.*\nGive --decimal"),
        (["1,5", "2.5", "3,5"], 'line 3.*"2.5" is not a number with a decimal comma'),
        (["1.5", "1,23,4.5", "2"], "is not a number"),
        (["5 mV", "1.2 V"], "not in the unit"),
        (["5%", "0.1"], "not in the unit"),
        (["$5", "€4"], "not in the unit"),
        (["1", "10²", "3"], "is not a number"),
        (["1", "<0.5", "3"], "--missing"),
        (["1", "--5", "3"], "is not a number"),
    ],
)
def test_unclear_numbers_are_refused(read, cells, message):
    with pytest.raises(InputError, match=message):
        read(table(cells))


def test_what_settles_the_decimal_mark(read, caplog):
    assert read(table(["1,234", "987"]), decimal="point").target.tolist() == [1234, 987]
    assert read(table(["1,234", "987"]), decimal="comma").target.tolist() == [1.234, 987]
    assert read("v;w\n1.234;2,5\n987;3,5\n", column="v").target.tolist() == [1234, 987]
    assert not caplog.text
    assert read(table(["1,234", "5,678"], ";")).target.tolist() == [1.234, 5.678]
    assert "give --decimal point" in caplog.text


def test_a_late_cell_settles_the_mark(read):
    assert read("v\n" + "1.234\n" * 5000 + "1.234,5\n").target[0] == 1234


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.000Z", "%d.%m.%Y %H.%M.%S", "%Y%m%dT%H%M%S"),
        *("%m/%d/%Y %I:%M:%S %p", "%d%b%Y:%H:%M:%S", "%A, %B %d, %Y %H:%M:%S", "%d/%m/%y %H:%M:%S"),
        *("%a %b %d %H:%M:%S UTC %Y", "%Y年%m月%d日 %H:%M:%S", "%a, %d %b %Y %H:%M:%S GMT"),
    ],
)
def test_times_agree_with_datetime(form):
    start = datetime.datetime(1990, 1, 1, tzinfo=datetime.UTC)
    times = [start + datetime.timedelta(seconds=5_432_101 * n) for n in range(200)]
    (seconds,) = read_stamps([time.strftime(form) for time in times]).readings
    assert seconds.tolist() == [time.timestamp() for time in times]


@pytest.mark.parametrize(
    "times",
    [
        ["2023-12", "2024-01", "2024-02", "2024-03"],
        ["2023-12-29", "2024-01-31", "2024-02-29", "2024-03-28"],
        ["01/11/2023", "01/12/2023", "01/01/2024", "01/02/2024"],
        ["Nov-99", "Dec-99", "Jan-00", "Feb-00"],
        ["30. Dez 2023", "31. Dez 2023", "1. Jan 2024", "2. Jan 2024"],
        ["2023Q3", "2023Q4", "2024Q1", "2024Q2"],
        ["2020-W52", "2020-W53", "2021-W01", "2021-W02"],
        ["202311", "202312", "202401", "202402"],
        ["22.00.00", "23.00.00", "00.00.00", "01.00.00"],
        ["10:00 PM", "11:00 PM", "12:00 AM", "1:00 AM"],
        [
            "2024-10-27 01:00+02:00",
            "2024-10-27 02:00+02:00",
            "2024-10-27 02:00+01:00",
            "2024-10-27 03:00+01:00",
        ],
    ],
)
def test_even_times_in_either_direction(read, caplog, times):
    assert read(dated(*times)).target.tolist() == [0, 1, 4, 9]
    assert not caplog.text
    assert read(dated(*times[::-1])).target.tolist() == [9, 4, 1, 0]
    assert len(caplog.records) == 1
    assert "newest first" in caplog.text


@pytest.mark.parametrize(
    ("times", "warning"),
    [
        (["2024-01", "2024-02", "2024-02", "2024-03"], "repeats a time in 1 place (line 4)"),
        (["2024-01", "2024-02", "2024-03", "2024-05"], "skips times in 1 place (line 5)"),
        (["1", "2", "4", "5"], "skips times in 1 place (line 4)"),
        (["2024-01", "2024-03", "2024-02", "2024-04"], "out of order in 1 place (line 4)"),
        (["2024-01", "Subtotal", "2024-03", "2024-04"], "no time for 1 row (line 3)"),
        (["spring", "summer", "autumn", "winter"], "can't be read"),
    ],
)
def test_uneven_times_get_a_warning_and_keep_their_rows(read, caplog, times, warning):
    assert read(dated(*times)).target.tolist() == [0, 1, 4, 9]
    assert warning in caplog.text


def test_an_order_that_depends_on_the_locale_is_asked_for(read):
    content = dated("01/02/2024", "02/01/2024")
    with pytest.raises(InputError, match="--order"):
        read(content)
    assert read(content, order="newest-first").target.tolist() == [1, 0]
    assert read(content, order="oldest-first").target.tolist() == [0, 1]


def test_a_sweep_is_not_turned_round(read, caplog):
    assert read("volts,amps\n3,7\n2,1\n1,4\n").target.tolist() == [7, 1, 4]
    assert "counts down" in caplog.text
