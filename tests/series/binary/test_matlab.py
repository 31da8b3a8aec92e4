"""MATLAB's files of versions 4 and 7.3 read as the same content does in version 5."""

import itertools
import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io.matlab
from scipy.sparse import csc_matrix
from support.text_files.captures import hdf5, mat, tdms, written

from fis_hw import InputError
from fis_hw.series.reading import read_table

A, B = np.random.default_rng(0).normal(size=(2, 1, 6))
TIME = np.arange(6)[None] / 100


def cells(*values, shape=(1, -1)):
    array = np.empty(len(values), object)
    for place, value in enumerate(values):
        array[place] = value
    return array.reshape(shape)


def structures(*rows, shape=(1, -1)):
    array = np.empty(len(rows), [(name, object) for name in rows[0]])
    for place, row in enumerate(rows):
        array[place] = tuple(row.values())
    return array.reshape(shape)


def mat73(variables, edit=None):
    """The layout in which MATLAB saves version 7.3."""
    numbers = itertools.count()

    def references(file, array):
        made = [put(file.require_group("#refs#"), str(next(numbers)), v).ref for v in array.T.flat]
        return np.array(made, h5py.ref_dtype).reshape(array.T.shape)

    def put(group, name, value):
        marks = {}
        if isinstance(value, csc_matrix):
            item, kind, marks = group.create_group(name), "double", {"sparse": value.shape[0]}
            item.update(data=value.data, ir=value.indices, jc=value.indptr)
        elif isinstance(value, str):
            item, kind = group.create_dataset(name, data=np.uint16([*map(ord, value)])), "char"
        elif isinstance(value, dict) or value.dtype.names:
            item, kind = group.create_group(name), "struct"
            fields = list(value) if isinstance(value, dict) else value.dtype.names
            letters = cells(*(np.frombuffer(field.encode(), "S1") for field in fields))[0]
            item.attrs.create("MATLAB_fields", letters, dtype=h5py.vlen_dtype("S1"))
            for field in fields:
                if isinstance(value, dict):
                    put(item, field, value[field])
                else:
                    item[field] = references(group.file, value[field])
        else:
            kinds = {"O": "cell", "b": "logical", "i": "int16"}
            kind, data = kinds.get(value.dtype.kind, "double"), value.T
            if not value.size:
                data, marks = np.uint64(value.shape), {"empty": 1}
            elif kind == "cell":
                data = references(group.file, value)
            elif kind == "logical":
                data = data.astype(np.uint8)
            elif value.dtype.kind == "c":
                data = data.copy().view([("real", "f8"), ("imag", "f8")])
            item = group.create_dataset(name, data=data)
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        item.attrs.update({f"MATLAB_{mark}": each for mark, each in marks.items()})
        return item

    def write(file):
        with h5py.File(file, "w", userblock_size=512) as top:
            for name, value in variables.items():
                put(top, name, value)
            if edit:
                edit(top)

    return b"MATLAB 7.3 MAT-file".ljust(512) + written(write)[512:]


def version4(variables):
    return written(lambda file: scipy.io.savemat(file, variables, format="4"))


@pytest.fixture
def outcome(saved, caplog):
    def outcome(content):
        caplog.clear()
        table = read_table(saved(content))
        values = [table.numbers(column).values.tolist() for column in range(len(table.names))]
        return table.names, values, caplog.messages

    return outcome


FLAT = {
    "matrices": {"m": np.r_[A, B], "square": A.reshape(2, 3)[:, :2], "tall": np.r_[A, B].T},
    "empty": {"none": np.zeros((0, 3)), "y": A},
    "text and integers": {"note": "hello", "y": np.int16(100 * A)},
    "complex": {"iq": A + 1j * B, "y": A},
    "sparse": {"s": csc_matrix(np.eye(3)), "y": A},
}
NESTED = {
    "logical": {"on": A > 0},
    "cells": {"c": cells(A, "text", np.zeros((0, 0)), B, cells(B, A), A + B, shape=(2, 3))},
    "one cell": {"c": cells(A), "d": cells({"x": B})},
    "fields in order": {"s": {"z": A, "in": {"y": B, "c": cells(A, B)}, "a": B}},
    "a structure of cells": {"s": {"c": cells(A, B), "d": cells(B, A)}},
    "structure arrays": {"r": structures(*({"z": n * A, "g": {"y": n * B}} for n in (1, 2)))},
    "a matrix of structures": {"r": structures(*({"z": n * A} for n in range(6)), shape=(2, 3))},
}


@pytest.mark.parametrize("case", [*FLAT, *NESTED])
def test_version_73(outcome, case):
    variables = (FLAT | NESTED)[case]
    assert outcome(mat73(variables)) == outcome(mat(variables))


@pytest.mark.parametrize("case", FLAT)
def test_version_4(outcome, case):
    assert outcome(version4(FLAT[case])) == outcome(mat(FLAT[case]))


@pytest.mark.parametrize("name", ["testdouble_4.2c_SOL2.mat", "testhdf5_7.4_GLNX86.mat"])
def test_files_that_matlab_wrote(read, name):
    path = Path(scipy.io.matlab.__file__).parent / "tests" / "data" / name
    assert read(path.read_bytes()).target == pytest.approx(np.arange(9) * np.pi / 4)


def test_a_negative_size_in_version_4_is_refused(read):
    content = version4({"y": A})
    with pytest.raises(InputError, match="damaged"):
        read(content + struct.pack("<5i", 0, -3, 1, 0, 4) + b"abc\0")


def test_an_object_is_left_out(read, caplog):
    def add(top):
        top["tt"] = np.uint32([[0xDD000000, 2, 1, 1, 1, 1]])
        top["tt"].attrs.update(MATLAB_class=np.bytes_("timetable"), MATLAB_object_decode=3)

    assert read(mat73({"y": A}, add)).names == ("y",)
    assert "objects" in caplog.text
    with pytest.raises(InputError, match="only times"):
        read(mat73({"t": TIME}, add))


def test_a_cell_that_holds_itself_is_refused(read):
    def loop(top):
        top["c"][0, 0] = top["c"].ref

    with pytest.raises(InputError, match="nests cells"):
        read(mat73({"c": cells(A, B)}, loop))


def test_version_73_leads_to_no_other_file(read, tmp_path, caplog):
    (tmp_path / "other.h5").write_bytes(hdf5({"x": B}))
    link = h5py.ExternalLink(str(tmp_path / "other.h5"), "x")
    assert read(mat73({"s": {"y": A}}, lambda top: top["s"].update(x=link))).names == ("s.y",)
    assert "kept in other files: s/x" in caplog.text


def npz(variables):
    return written(lambda file: np.savez(file, **variables))


@pytest.mark.parametrize(
    ("save", "lost"),
    [
        *((save, A + 1j * B) for save in (mat, version4, mat73, npz, hdf5)),
        *((save, np.ones((2, 2, 6))) for save in (mat, mat73, npz, hdf5)),
        (lambda variables: tdms(**{name: v[0] for name, v in variables.items()}), A + 1j * B),
        (mat, csc_matrix(A)),
        (npz, cells(A, B)),
    ],
)
def test_the_time_never_stands_in_for_what_was_left_out(read, save, lost):
    content = save({"t": TIME, "y": lost})
    with pytest.raises(InputError, match="only times or other axes"):
        read(content)
    assert read(content, column="t").target.tolist() == TIME[0].tolist()
