"""Logic analysers, memory images, serial logs, long tables and binary files."""

import csv
import gzip
import io
import re
import shlex
import struct
import sys

import numpy as np
import pandas as pd
import pytest
from support.text_files import captures
from support.text_files.captures import BINARIES, CODES, PATTERNS, SIGNED, TEXTS, VOLTS, ila, lines

import fis_hw
from fis_hw import InputError
from fis_hw.series.cells import dates
from fis_hw.series.cells import lines as pieces
from fis_hw.series.reading import read_rows, read_series

NAN = np.nan
ADC = {"column": "adc"}
DAYS = np.datetime64("2024-01-01") + np.arange(48)


@pytest.mark.parametrize("case", [*TEXTS, *BINARIES])
def test_values_and_widths(read, case):
    content, options, values, bits = (TEXTS | BINARIES)[case]
    series = read(content if case in TEXTS else content(), **options)
    assert series.target.tolist() == values
    word = series.word(0)
    assert (word and word.bits * (-1 if word.signed else 1)) == bits


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (lines("{:012b}", CODES), {}, "--radix 2"),
        ("t,adc\n" + lines("{n},{:b}", CODES), {}, "--radix 2"),
        ("@0\n" + lines("{:012b}", CODES), {}, "--radix 2"),
        (TEXTS["binary pairs"][0], {}, "--radix 2"),
        ("0000\n" * 9000 + "0101\n0110\n0000\n", {}, "--radix 2"),
        (lines("{:03x}", CODES), {}, "--radix 16"),
        ("t,adc\n" + lines("{n},{:08x}", np.array(CODES) * 99991), {}, "--radix 16"),
        (lines("3e{}", [2, 5, 7, 8, 6, 1, 0, 4]), {}, "--radix 16"),
        (lines("adc: {:x}", CODES), {}, "--radix 16"),
        (ila("", "03x", [0x812, 0x815, 0x821]), ADC, "--radix 16"),
        (ila("HEX", "03x", PATTERNS), ADC, "--signed 12, or --signed 0"),
        (ila("HEX", "04x", PATTERNS, "[15:0]"), ADC, "--signed 12"),
        (ila("HEX", "03x", CODES), ADC | {"signed": 8}, "doesn't fit in 8 bits"),
        (ila("HEX", "x", [2**60 + 1, 5], "[63:0]"), ADC, "limit of 53 bits"),
        (ila("ASCII", "c", [49, 55, 50]), ADC, "written as ASCII"),
        (ila("BINARY", "d", CODES), ADC, 'line 3, .*"2048" is not a binary number'),
        ("@0 12\n@ffffff 13\n", {}, "line 2: the addresses are past the limit"),
        ("WIDTH=8;\nCONTENT BEGIN\n[0..FFFFFFFF]:0;\nEND;", {}, "past the limit"),
        ("WIDTH=8;\nCONTENT BEGIN\n0:1\n1:2;\nEND;", {}, "line 3: .* is not"),
        ("1\n2\n", {"radix": 7}, "--radix must be 2, 10 or 16"),
        ("1\n2\n", {"signed": True}, "--signed must be"),
        (TEXTS["arrows"][0], {}, "2 numeric columns"),
        (TEXTS["labels in turn"][0], {}, "Temp, ADC"),
        *((TEXTS[case][0], {}, "--series") for case in TEXTS if "series" in TEXTS[case][1]),
        (TEXTS["long by time"][0], {"series": "z"}, "no series z.\nIt has: x, y"),
        (TEXTS["tsf"][0], {"series": "T1", "column": "T2"}, "both say"),
        (TEXTS["tsf"][0], {"series": "T1", "exog": "T2"}, "T1 has 9, T2 has 48"),
        (captures.wav([CODES], 2, kind=2), {}, "compressed sound"),
        (gzip.compress(b"1\n2\n")[:-5], {}, "damaged gzip"),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 40 else "",
)
def test_refusals_name_the_way_out(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("content", "options", "values", "warning"),
    [
        ("@2 a1 xx\n@5 1z 0_7\n@3 ff", {"signed": 0}, [161, 255, NAN, NAN, 7], "skips 1 word"),
        (
            "WIDTH=8;DATA_RADIX=UNS;CONTENT BEGIN [0..5]:1 2; 4:7 8 9; [7..10]:3; END;",
            {},
            [1, 2, 1, 2, 7, 8, 9, *[3] * 10],
            "filling 10 addresses",
        ),
        (ila("HEX", "03x", CODES, window=16), ADC, CODES, "3 windows"),
        (ila("HEX", "03x", CODES, window=16), ADC | {"series": 2}, CODES[16:32], ""),
        (ila("HEX", "03x", CODES), ADC | {"radix": 10}, CODES, "--radix 10 is ignored"),
        (ila("SIGNED", "d", SIGNED), ADC | {"signed": 8}, SIGNED, "--signed 8 is ignored"),
        (ila("HEX", "03x", PATTERNS), ADC | {"signed": 0}, PATTERNS, ""),
        ("800\n320\n321\n", {"radix": 16, "missing": 800}, [NAN, 800, 801], ""),
        ("1.5\n2.5\n1.25\n", {"radix": 16}, [1.5, 2.5, 1.25], "--radix doesn't apply"),
        ("1\n5\n2\n", {"series": "a"}, [1, 5, 2], "--series is ignored"),
        (captures.wav([SIGNED], 2), {"radix": 2}, SIGNED, "--radix doesn't apply"),
        (captures.wav([SIGNED], 2)[:-3], {}, SIGNED[:-2], "shorter than its header"),
        ("v\n1.5\n+9.9E+37\n2\n-∞\n", {}, [1.5, NAN, 2, NAN], "overload code.*line 3"),
        ("a:1,b:2\na:3\na:5,b:7\na:6,b:ovf\n", {"column": "b"}, [2, NAN, 7, NAN], "line 4"),
        (TEXTS["arrows"][0] + "10:16:00.1 -> 7\n", {"column": 3}, CODES, "left out: line 49"),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 30 else "",
)
def test_nothing_is_dropped_silently(read, caplog, content, options, values, warning):
    np.testing.assert_array_equal(read(content, **options).target, values)
    assert re.search(warning, caplog.text) if warning else not caplog.text


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        (lines("{}", [0, 100, 10, 1, 0, 1000]), {}, [0, 100, 10, 1, 0, 1000]),
        (lines("{}", [101, 110, 111]), {"radix": 10}, [101, 110, 111]),
        (lines("2{}C", [1, 3, 2, 7] * 3), {}, [21, 23, 22, 27] * 3),
        ("t,address,v\n" + lines("{n},0x3C,{}", VOLTS), {}, VOLTS),
        (lines("a: {} b: {}", VOLTS, CODES), {"column": 2}, VOLTS),
        (lines("10:00:{n:02} -> {} {}", VOLTS, CODES), {"column": 3}, VOLTS),
        (lines("2024-01-01 10:00:{n:02} {}", VOLTS).replace(".", ","), {}, VOLTS),
        ("year,month,v\n" + lines("{0},Jan,{1}\n{0},Jul,1", range(1950, 1998), VOLTS), {}, None),
        ("date,sky,v\n" + lines("{},{},{}", DAYS, [*"aabcaccb"] * 6, VOLTS), {}, VOLTS),
        ("date,sensor,v\n" + lines("{},{},{}", DAYS, sorted("ab" * 24), VOLTS), {}, VOLTS),
        (TEXTS["long without times"][0], {"series": "none"}, np.c_[VOLTS, CODES].ravel().tolist()),
        (lines("2024-01-01 10:00:{n:02} +0100,{}", VOLTS), {}, VOLTS),
        ("run,v\n" + lines("run:{},{}", CODES, VOLTS), {}, VOLTS),
        ("@relation r\n@attribute v numeric\n@data\n" + lines("{}", VOLTS), {}, VOLTS),
    ],
    ids=lambda each: "",
)
def test_plain_tables_that_resemble_captures(read, content, options, values):
    expected = values or np.c_[VOLTS, np.ones(48)].ravel().tolist()
    assert read(content, **options).target.tolist() == expected


def test_one_row_stays_a_row_for_an_imported_model(saved):
    path = saved(TEXTS["one row"][0])
    assert read_rows(path, ["a", "b"]).values.tolist() == [VOLTS[:2]]


def test_a_long_data_frame():
    frame = pd.DataFrame({"ticker": ["a", "b"] * 48, "y": np.c_[VOLTS, CODES].ravel()})
    frame.index = DAYS.repeat(2)[::-1]
    assert read_series(frame, series="a").target.tolist() == VOLTS[::-1]
    with pytest.raises(InputError, match="2 series, by the labels in ticker: a, b"):
        read_series(frame)


@pytest.mark.parametrize(
    ("case", "module"), [("parquet", "pyarrow.parquet"), ("mat 7.3", "h5py"), ("tdms", "nptdms")]
)
def test_a_missing_library_is_named(read, monkeypatch, case, module):
    content = BINARIES[case][0]()
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=f"(?i)pip install .*{module.partition('.')[0]}"):
        read(content)


@pytest.mark.parametrize(
    "pack",
    [
        lambda zeros: gzip.compress(zeros.tobytes()),
        lambda zeros: captures.written(lambda file: np.savez_compressed(file, x=zeros)),
        lambda zeros: captures.mat({"x": zeros}, do_compression=True),
        lambda zeros: captures.hdf5({"x": zeros}),
        lambda zeros: captures.parquet(x=zeros.view(np.int8)),
    ],
)
def test_what_unpacks_past_the_limit_is_refused(read, pack):
    with pytest.raises(InputError, match="would unpack past the limit"):
        read(pack(np.zeros(1 << 20)))


def test_a_mat_file_with_a_wrong_type_is_refused(read):
    """SciPy's reader ends the process on this one."""
    tag = struct.pack("<II", 9, 8 * len(VOLTS))
    content = captures.mat({"x": VOLTS}).replace(tag, struct.pack("<II", 14, 8 * len(VOLTS)))
    with pytest.raises(InputError, match=r"damaged \.mat"):
        read(content)


def test_an_npz_file_is_not_unpickled(read, caplog):
    content = captures.written(lambda file: np.savez(file, x=VOLTS, about=np.array([{}])))
    assert read(content).target.tolist() == VOLTS
    assert "about" in caplog.text and "never loaded" in caplog.text


def test_an_hdf5_file_leads_to_no_other(read, tmp_path):
    import h5py

    (tmp_path / "other.h5").write_bytes(captures.hdf5({"x": CODES}))
    (tmp_path / "raw").write_bytes(bytes(range(40)))
    file = io.BytesIO()
    with h5py.File(file, "w") as top:
        top["link"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "x")
        top.create_dataset("raw", (40,), "u1", external=[(str(tmp_path / "raw"), 0, 40)])
    with pytest.raises(InputError, match="holds no vector"):
        read(file.getvalue())


@pytest.mark.parametrize("template", ["{},{}", '"{}","{}"', "{} {:>9}"])
def test_a_long_file_is_read_in_pieces(read, monkeypatch, caplog, template):
    monkeypatch.setattr(pieces, "_CHARACTERS_AT_ONCE", 50)
    for module in (pieces, dates):
        monkeypatch.setattr(module, "ROWS_AT_ONCE", 5)
    days = pd.date_range("1999-12-10", periods=48).strftime("%d/%m/%y")[::-1]
    rows = lines(template, days, VOLTS).splitlines(keepends=True)
    content = "".join([template.format("date", "v") + "\n", *rows[:30], "# 1 note\n", *rows[30:]])
    assert read(content).target.tolist() == VOLTS[::-1]
    assert "newest first" in caplog.text and "skips" not in caplog.text


# What the table's notes say of the files that leave a choice.
CHOICES = {
    "readmemb.mem": {"radix": 2},
    "readmemb_signed.data": {"radix": 2, "signed": 16},
    "arduino_ide2.txt": {"column": 2},
    "teraterm_stamp2.log": {"column": 2},
    "stamp_then_commas.txt": {"column": 2},
    "arduino_alternate.txt": {"column": "Temp"},
    "arduino_alternate2.txt": {"column": "Temperature"},
    "long_stacked.csv": {"series": "a"},
    "long_by_time.csv": {"series": "a"},
    "long_sensor.csv": {"series": "temp"},
}


def test_the_corpus_of_captures(corpus):
    folder = corpus / "data" / "captures"
    rows = list(csv.DictReader((folder / "expected.tsv").read_text().splitlines(), delimiter="\t"))
    assert rows
    for row in rows:
        words, path = shlex.split(row["options"]), folder / row["file"]
        given = list(zip(words[::2], words[1::2], strict=True))
        options = {flag[2:]: value for flag, value in given}
        options["missing"] = [value for flag, value in given if flag == "--missing"]
        if choices := CHOICES.get(row["file"], {}):
            with pytest.raises(InputError, match=".*".join(f"--{name}" for name in choices)):
                fis_hw.inspect(path, **options)
        found = fis_hw.inspect(path, **options, **choices).to_dict()
        for key in ("rows", "missing", "first", "last", "mean"):
            assert found[key] == pytest.approx(float(row[key]), rel=1e-8), (row["file"], key)


@pytest.mark.parametrize(
    "content, column",
    [
        (
            "t,name,v\n"
            + "".join(f"{n},{'wxyz'[n % 4] * 2},{n % 4 + n / 100}\n" for n in range(40)),
            "v",
        ),
        ("t,ch,v\n" + "".join(f"{n},{n % 4},{n % 4 + n / 100}\n" for n in range(40)), "v"),
        ("".join(f"Channel: {n % 4}, v: {n % 4 + n / 100}\n" for n in range(40)), "v"),
    ],
)
def test_channels_that_take_turns_are_never_joined(read, content, column):
    with pytest.raises(InputError, match="holds 4 series"):
        read(content, column=column)
    with pytest.raises(InputError, match="has no series nine"):
        read(content, column=column, series="nine")
    picked = read(content, column=column, series="xx" if "xx" in content else 1)
    assert picked.target == pytest.approx(1 + np.arange(1, 40, 4) / 100)


def test_each_probe_takes_its_sign_at_its_own_width_unless_it_is_plainly_unsigned(read, caplog):
    wave = np.rint(600 * np.sin(np.arange(40) / 3)).astype(int)
    rows = (
        f"{n},{n},0,{x % 4096:03x},{9 * x % 65536:04x},{2048 + x:03x}\n" for n, x in enumerate(wave)
    )
    head = "Sample in Buffer,Sample in Window,TRIGGER,a[11:0],b[15:0],c[11:0]\n"
    content = head + "Radix - UNSIGNED,UNSIGNED,UNSIGNED,HEX,HEX,HEX\n" + "".join(rows)
    series = read(content, column="a", exog="b,c", signed=12)
    assert series.values.T.tolist() == [wave.tolist(), (9 * wave).tolist(), (2048 + wave).tolist()]
    assert "--signed 16" in caplog.text and "stays unsigned" in caplog.text


def test_a_sign_apart_from_its_digits_counts(read):
    assert read("T: -  9.5 C\nT: + 10.5 C\nT: -  1.5 C\n" * 3).target[:3].tolist() == [
        -9.5,
        10.5,
        -1.5,
    ]


def test_a_meter_that_changes_its_range_is_refused(read):
    with pytest.raises(InputError, match="changes its unit: V, mV"):
        read("Value,Unit\n2.05,V\n1.2,V\n913,mV\n1.1,V\n")
