import pytest

from fis_hw import InputError
from fis_hw.files.ledger import LEDGER, write_folder


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != LEDGER)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_our_files_are_replaced_and_stale_ones_removed(tmp_path):
    write_folder(tmp_path, {"a": "1", "sub/b": "1", "edited": "1"})
    (tmp_path / "edited").write_text("mine")
    (tmp_path / "notes").write_text("mine")
    write_folder(tmp_path, {"a": "2"})
    assert contents(tmp_path)["sub/b"] == "1"
    write_folder(tmp_path, {"a": "3"}, stale=lambda name: True)
    assert contents(tmp_path) == {"a": "3", "edited": "mine", "notes": "mine"}


def test_a_file_of_the_user_stops_the_whole_write(tmp_path):
    write_folder(tmp_path, {"a": "1"})
    (tmp_path / "README.md").write_text("mine")
    with pytest.raises(InputError, match="didn't write it"):
        write_folder(tmp_path, {"a": "2", "README.md": "ours"})
    assert contents(tmp_path) == {"a": "1", "README.md": "mine"}


def test_a_file_that_cannot_be_staged_stops_the_whole_write(tmp_path):
    write_folder(tmp_path, {"a": "1"})
    (tmp_path / "sub").write_text("mine")
    with pytest.raises(InputError, match="cannot write"):
        write_folder(tmp_path, {"a": "2", "sub/b": "2"})
    assert contents(tmp_path) == {"a": "1", "sub": "mine"}


def test_every_edit_is_kept(tmp_path, caplog):
    for edit in ("first", "second"):
        write_folder(tmp_path, {"a": "ours"})
        (tmp_path / "a").write_text(edit)
    write_folder(tmp_path, {"a": "ours"})
    assert contents(tmp_path) == {"a": "ours", "a.1.bak": "first", "a.2.bak": "second"}
    assert "a.2.bak" in caplog.text


@pytest.mark.parametrize("name", ["../x", "{outside}/x", "link/x", "", "a\nb"])
def test_no_name_leads_out_of_the_folder(tmp_path, name):
    folder = tmp_path / "core"
    folder.mkdir()
    (folder / "link").symlink_to(tmp_path)
    with pytest.raises(InputError, match="inside"):
        write_folder(folder, {name.format(outside=tmp_path): "text"})
    assert not (tmp_path / "x").exists()


def test_a_damaged_ledger_protects_everything(tmp_path):
    write_folder(tmp_path, {"a": "1"})
    (tmp_path / LEDGER).write_text("{")
    with pytest.raises(InputError, match="not valid JSON"):
        write_folder(tmp_path, {"a": "2"})
    assert contents(tmp_path) == {"a": "1"}
