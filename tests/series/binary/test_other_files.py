"""WAV and .npy files, files that aren't read, and data of the wrong type."""

import io
import struct
import zipfile

import numpy as np
import pandas as pd
import pytest
from support.text_files.captures import SIGNED, wav, written

from fis_hw import InputError
from fis_hw.series.reading import read_series

SINE = np.sin(np.arange(600) / 15)


def with_length(content, length):
    start = content.index(b"data") + 4
    return content[:start] + struct.pack("<I", length) + content[start + 4 :]


@pytest.mark.parametrize(
    ("length", "warning"),
    [(0, ""), (0xFFFFFFFF, ""), (2, "longer"), (41, "longer"), (94, "longer"), (500, "shorter")],
)
def test_a_wav_file_with_a_wrong_length_is_read_whole(read, caplog, length, warning):
    assert read(with_length(wav([SIGNED], 2), length)).target.tolist() == SIGNED
    assert warning in caplog.text and bool(warning) == bool(caplog.text)


@pytest.mark.parametrize("tail", [b"cue \4\0\0\0abcd", b"TAG" + b"x" * 125, bytes(100), b"\1"])
def test_what_follows_the_samples_is_no_sound(read, caplog, tail):
    assert read(wav([SIGNED], 2) + tail).target.tolist() == SIGNED
    assert not caplog.text


@pytest.mark.filterwarnings("ignore:Stored array in format")
@pytest.mark.parametrize("names", [["ток", "Δp"], ["Höhe", "°C"], [f"f{n}" for n in range(900)]])
def test_the_names_of_npy_fields(read, names):
    array = np.zeros(3, [(name, "f4") for name in names])
    array[names[-1]] = [3, 1, 4]
    assert read(written(lambda f: np.save(f, array)), column=names[-1]).target.tolist() == [3, 1, 4]
    series = read(written(lambda f: np.savez(f, a=array)), column=names[-1])
    assert series.names == (f"a.{names[-1]}",)


def test_an_npz_file_in_another_compression_is_not_called_damaged(read):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("x.npy", written(lambda member: np.save(member, SINE)))
    with pytest.raises(InputError, match="other than deflate"):
        read(file.getvalue())


def packed_in_twelve_bits(codes):
    a, b = codes.astype(int).reshape(-1, 2).T
    return np.uint8(np.c_[a & 255, a >> 8 | b >> 8 << 4, b & 255])


@pytest.mark.parametrize(
    "samples",
    [
        packed_in_twelve_bits(970 + 20 * SINE),
        np.uint8(170 + 60 * SINE),
        np.int16(180 + 60 * SINE),
        np.int16(-257 + 100 * SINE),
        (2048 + 900 * SINE).astype(">u2"),
        np.int32(1000 * SINE),
        np.float32(SINE),
        np.rint(100 * SINE),
        np.random.default_rng(0).integers(256, size=300, dtype=np.uint8),
    ],
    ids=lambda samples: str(samples.dtype),
)
def test_raw_samples_are_called_a_binary_file(read, samples):
    with pytest.raises(InputError, match="is a binary file that fis-hw doesn't read"):
        read(samples.tobytes())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"CDF\x01" + bytes(40), "binary file.*NetCDF older.*\n.*nccopy"),
        (b"SQLite format 3\0", "binary file.*SQLite"),
        (written(pd.DataFrame({"v": SINE}).to_feather), "binary file.*Feather"),
        (b"$timescale 1ns $end\n$var wire 1 ! a $end\n$enddefinitions $end\n#0\n1!\n", "VCD"),
    ],
    ids=lambda each: "",
)
def test_well_known_formats_are_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        *("温度\n3\n1\n4\n".encode(e) for e in ("utf-16", "utf-32", "utf-32-be", "utf-32-le")),
        ("Показания прибора за сутки\n" * 40 + "ток\n3\n1\n4\n").encode("cp1251"),
        b"\xfe\x03\x91\x02\xe8\x81\xf0\xfc\nv: 3\nv: 1\nv: 4\n",
        b"3\0\0\0\n1\0\0\0\n4\0\0\0\n",
        b"$date,v\n2024-01-01,3\n2024-01-02,1\n2024-01-03,4\n",
    ],
    ids=lambda each: "",
)
def test_unusual_text_is_no_binary_file(read, content):
    assert read(content).target.tolist() == [3, 1, 4]


class Unconvertible:
    def __array__(self, *arguments, **options):
        raise RuntimeError


@pytest.mark.parametrize(
    "data",
    [
        *(None, 5, b"1,2", "a\0b", {"v": [1, 2]}, {1, 2}, iter([1, 2]), io.StringIO("1\n2\n")),
        *([], [[]], [[1, 2], [3]], [[[1, 2]]], [{}, {}], [1j, 2], np.zeros((3, 0))),
        *(np.zeros(3, [("v", "f4", 2)]), np.zeros(3, [("v", [("w", "f4")])]), np.zeros(3, "V4")),
        *(pd.DataFrame, pd.DataFrame(), pd.Series([[1], [2]]), pd.Series([1j, 2]), Unconvertible()),
    ],
    ids=lambda each: type(each).__name__,
)
def test_data_of_a_wrong_type_or_shape(data):
    with pytest.raises(InputError):
        read_series(data)
