"""Cut lines, changing units, unknown digits, odd headers, and keywords of the wrong type."""

import numpy as np
import pytest
from support.text_files.captures import CODES, VOLTS, ila, lines, signaltap

from fis_hw import InputError

LEVELS = [20 + n * 7 % 11 / 4 for n in range(20)]


@pytest.mark.parametrize(
    ("template", "options"),
    [
        ("temp:{:.2f},hum:40", {"column": "temp"}),
        ("10:00:{n:02} -> T: {:.2f} C", {}),
        ("10:00:{n:02} -> {:.2f},5{n}.50", {"column": 2}),
    ],
)
def test_a_last_line_cut_anywhere(read, caplog, template, options):
    whole = lines(template, [*LEVELS, 25.06]).rstrip()
    assert read(whole, **options).target.tolist() == [*LEVELS, 25.06]
    assert not caplog.text
    for end in range(whole.rindex("\n") + 2, len(whole)):
        assert read(whole[:end], **options).target.tolist() in (LEVELS, [*LEVELS, 25.06])
    assert "line 21 seems cut short" in caplog.text


def test_a_cut_word_of_an_ila(read):
    assert read(ila("HEX", "03x", [*CODES, 2000])[:-4], column="adc").target.tolist() == CODES


@pytest.mark.parametrize("template", ["{n},{:.2f}", "{n} {:.2f}", "{:.3f}"])
def test_a_tables_last_row_stays_with_a_warning(read, caplog, template):
    content = lines(template, [*LEVELS, 25.06])
    assert read(content[: content.rindex(".")]).target[:-1].tolist() == LEVELS
    assert "line 21 seems cut short, but is read" in caplog.text


@pytest.mark.parametrize("values", [[14, 13, 12, 11, 10, 9], [1.25, 2.75, 1.75, 3.25, 2.25, 2.5]])
def test_a_short_last_number_may_be_whole(read, caplog, values):
    assert read(lines("{}", values).rstrip()).target.tolist() == values
    assert not caplog.text


@pytest.mark.parametrize("units", [("mV", "V"), ("kOhm", "MOhm"), ("µF", "nF"), ("mA DC", "A DC")])
@pytest.mark.parametrize("template", ["{n},AUTO,{0},{1}", "{n},{1},{0}"])
def test_a_change_of_range_without_a_header(read, template, units):
    assert read(lines(template, LEVELS, units[:1] * 20)).target.tolist() == LEVELS
    with pytest.raises(InputError, match="changes its unit"):
        read(lines(template, LEVELS, sorted(units * 10)))


def test_the_one_row_without_a_unit_is_named(read):
    with pytest.raises(InputError, match=r'line 3.*"7" is not in the unit'):
        read("5 V\n6 V\n7\n8 V\n")


@pytest.mark.parametrize("word", ["0x10", "0X10", "0x_10", "x010", "00z1", "xxxx"])
@pytest.mark.parametrize("radix", [2, 16])
def test_an_unknown_digit_in_any_place(read, word, radix):
    found = read(f"{word}\n0101\n0110\n0111\n", radix=radix, signed=0, header=0)
    known = [int(each, radix) for each in ("101", "110", "111")]
    np.testing.assert_array_equal(found.target, [np.nan, *known])


@pytest.mark.parametrize(
    ("radix", "spelling"), [("HEX", "03X"), ("UNSIGNED", "d"), ("SIGNED", "d"), ("BINARY", "012b")]
)
def test_the_gaps_of_an_ila(read, radix, spelling):
    rows = [f"{n},{n},0,0,1,{100 + n:{spelling}}" for n in range(9)]
    rows[4] = "4,4,0,1,X,XXX"
    names = "Sample in Buffer,Sample in Window,TRIGGER,GAP,valid,adc[11:0]"
    content = lines("{}", [names, f"Radix - UNSIGNED,UNSIGNED,UNSIGNED,HEX,{radix}", *rows])
    expected = [np.nan if n == 4 else 100 + n for n in range(9)]
    np.testing.assert_array_equal(read(content, column="adc").target, expected)


def test_unknown_bits_in_a_decimal_group(read):
    content = signaltap("unsigned decimal", "d", CODES).replace(f"0, {CODES[0]},", "0, X,", 1)
    np.testing.assert_array_equal(read(content).target, [np.nan, *CODES[1:]])


@pytest.mark.parametrize(
    ("head", "between"),
    [
        ("# Rate:= 5\n# Names:= a\tb", "\t"),
        ("# Columns: a b", " "),
        ("% fields = a, b", ","),
        ("a, b", " "),
        ("a,b", "\t"),
    ],
)
def test_names_written_in_another_way_than_the_rows(read, head, between):
    series = read(f"{head}\n" + lines(f"{{}}{between}{{}}", VOLTS, CODES), column="a", exog="b")
    assert series.values.T.tolist() == [VOLTS, CODES]


def test_a_setting_is_no_header(read):
    settings = "Length,48,\nScale,0.5,\nCoupling,DC,\nWaveform Data,\n"
    series = read(settings + lines("{n}e-06,{},", VOLTS))
    assert (series.names, series.target.tolist()) == (("column2",), VOLTS)


def test_an_address_is_not_taken_for_the_series(read):
    with pytest.raises(InputError, match="3 numeric columns: node, x, y"):
        read(lines("node: 7\nx: {0:#06x}\ny: {0:#06x}", CODES))


def test_a_log_of_labels_and_tables_is_named_and_its_hint_works(read):
    labelled, table = "| flow: {} | limit: 9 |", "|bin|a|b|\n|1|2|3|\n|2|5|{n}|\n|3|1|4|"
    with pytest.raises(InputError, match="mixes tables with labelled values"):
        read(lines(f"{labelled}\n{table}", VOLTS))
    with pytest.raises(InputError, match="Start each line with a label"):
        read(lines(labelled, VOLTS))
    assert read(lines(labelled[2:], VOLTS), column="flow").target.tolist() == VOLTS
    assert read(lines(table, VOLTS), column="a").target.tolist() == [2, 5, 1] * len(VOLTS)


PAIRS = "a,b\n" + lines("{},{}", VOLTS, CODES)
KEYWORDS = (
    "column sheet series separator decimal order gaps missing radix signed header exog targets"
)


@pytest.mark.parametrize("keyword", KEYWORDS.split())
def test_a_keyword_of_the_wrong_type(read, keyword):
    wrong = [{"b": 1}, True, b"\x02", [["b"]], [None], np.eye(2), object()]
    for given in wrong + [2.0] * (keyword != "missing"):
        with pytest.raises(InputError):
            read(PAIRS, **{"column": None if keyword == "targets" else "a", keyword: given})


def test_numpy_integers_and_strings_are_taken(read):
    one, two, name = np.int64(1), np.int64(2), np.str_("b")
    for exog in (two, name, np.array([2]), np.array(["b"])):
        series = read(PAIRS, column=one, exog=exog, header=one, missing=np.array([-9.0]))
        assert series.values.T.tolist() == [VOLTS, CODES]
    with pytest.raises(TypeError, match="colum"):
        read(PAIRS, colum=1)
