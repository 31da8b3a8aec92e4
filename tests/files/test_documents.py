from typing import ClassVar, Literal

import pytest

from fis_hw import InputError
from fis_hw.files.documents import Document

START = b'{"kind": "fis-hw note", "format": '


class Note(Document):
    noun: ClassVar[str] = "note"
    kind: Literal["fis-hw note"] = "fis-hw note"
    format: Literal[1] = 1
    rows: tuple[tuple[float, ...], ...] = ()


def test_every_bit_of_a_number_survives(tmp_path):
    note = Note(rows=[[0.1 + 0.2, 5e-324], [], [-1e308]])
    Note().save(tmp_path / "note.json")
    note.save(tmp_path / "note.json")
    assert Note.load(tmp_path / "note.json") == note


def test_only_our_own_files_are_replaced(tmp_path):
    path = tmp_path / "settings.json"
    path.write_text('{"kind": "mine"}')
    with pytest.raises(InputError, match="didn't write it"):
        Note().save(path)
    assert path.read_text() == '{"kind": "mine"}'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not valid JSON"),
        (b"\x80\x04pickle", "not valid JSON"),
        pytest.param(b"[" * 100_000, "nested too deeply", id="deep"),
        (b"[]", "JSON object"),
        (b"{}", "is not a note"),
        (b'{"kind": "fis-hw model"}', "but a fis-hw model"),
        (START + b"true}", "no format version"),
        (START + b"2}", "Upgrade"),
        (START + b'1, "rows": [[1, NaN]]}', "damaged note: rows.0.1"),
        (START + b'1, "rows": [[1e999]]}', "damaged note: rows.0.0"),
        (START + b'1, "\\u001b[2J": 1}', r"damaged note: \\x1b"),
    ],
)
def test_damage_gets_one_message(tmp_path, content, message):
    (tmp_path / "note.json").write_bytes(content)
    with pytest.raises(InputError, match=message):
        Note.load(tmp_path / "note.json")
