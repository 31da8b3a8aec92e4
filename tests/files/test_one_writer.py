"""A folder has one writer at a time, and a write that is killed is finished or undone."""

import subprocess
import sys
import threading
from pathlib import Path

import pytest

import fis_hw
from fis_hw.files.atomic import write_atomically
from fis_hw.files.ledger import LEDGER, claimed, write_folder

pytest.importorskip("fcntl")

FIXED = Path(__file__).parents[1] / "samples/format1/auto.fixed.json"
OLD, NEW = {"a": "1", "sub/b": "1", "stale": "1"}, {"a": "2", "sub/b": "2", "added": "2"}
# Ends at once, as a kill does, before so many of the calls that change the disk.
KILLED = """
import os, sys
from fis_hw.files.atomic import write_atomically
from fis_hw.files.ledger import write_folder
left = int(sys.argv[2])
def count(event, _):
    global left
    if event in ("os.rename", "os.remove", "os.rmdir") and (left := left - 1) < 0:
        os._exit(9)
sys.addaudithook(count)
"""


def killed(folder, steps, write):
    return subprocess.run([sys.executable, "-c", KILLED + write, folder, str(steps)]).returncode


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != LEDGER)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


@pytest.mark.slow
def test_a_write_killed_at_any_step_leaves_one_whole_set(tmp_path):
    outcomes, write = [], f"write_folder(sys.argv[1], {NEW}, stale=lambda name: True)"
    for steps in range(20):
        write_folder(folder := tmp_path / str(steps), OLD)
        if not killed(folder, steps, write):
            break
        with claimed(folder):
            outcomes.append(contents(folder))
        # The ledger is true too: nothing counts as the user's, or as edited.
        write_folder(folder, OLD, stale=lambda name: True)
        assert contents(folder) == OLD
    undone = outcomes.count(OLD)
    assert outcomes == [OLD] * undone + [NEW] * (steps - undone)
    assert 0 < undone < steps - 4 < 15


def test_the_next_write_removes_an_abandoned_file(tmp_path):
    assert killed(tmp_path / "m", 0, "write_atomically(sys.argv[1], 'lost')")
    assert list(contents(tmp_path).values()) == ["lost"]
    write_atomically(tmp_path / "m", "kept")
    assert contents(tmp_path) == {"m": "kept"}


def in_a_thread(work):
    outcome = []

    def attempt():
        try:
            outcome.append(work())
        except fis_hw.InputError as error:
            outcome.append(error)

    (thread := threading.Thread(target=attempt)).start()
    return thread, outcome


def test_a_second_writer_is_refused_and_a_reader_waits(tmp_path):
    fis_hw.generate(FIXED, tmp_path, hdl="vhdl", name="first", cycles=1)
    with claimed(tmp_path, fills=True):
        writer, refusal = in_a_thread(lambda: fis_hw.generate(FIXED, tmp_path, name="second"))
        writer.join()
        reader, report = in_a_thread(lambda: fis_hw.report(tmp_path))
        reader.join(2)
        assert not report
    reader.join()
    assert "another fis-hw command is using" in str(refusal[0])
    assert "first" in report[0].path.read_text()
