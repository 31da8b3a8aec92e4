import runpy
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples/from_numpy.py"


def test_an_array_becomes_a_verified_core_in_under_ten_lines(tmp_path, monkeypatch, capsys):
    assert len(EXAMPLE.read_text().splitlines()) < 10
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit) as stop:
        runpy.run_path(str(EXAMPLE))
    assert stop.value.code == 0
    assert (tmp_path / "build/wave/verilog/wave.v").is_file()
    assert "beats persistence" in capsys.readouterr().out
