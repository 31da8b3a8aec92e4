"""Other platforms, full disks and unwritable folders."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support.tools import needs

import fis_hw
from fis_hw.train.problem import Problem

SMALL = ["--lags", "0,1", "--rules", "1", "--tolerance", "0.01"]

WITHOUT_POSIX = """
import os, signal, subprocess
for name in "killpg getpgid setsid fork mkfifo getuid geteuid sched_getaffinity fchmod".split():
    delattr(os, name)
for name in "SIGHUP SIGALRM SIGUSR1".split():
    delattr(signal, name)

def refuse(*_, **__):
    raise OSError(1314, "A required privilege is not held by the client")

os.symlink = os.link = refuse
start = subprocess.Popen.__init__

def plainly(self, *arguments, **options):
    assert not options.get("pass_fds") and not options.get("preexec_fn")
    start(self, *arguments, **options)

subprocess.Popen.__init__ = plainly
"""


@pytest.fixture
def data(tmp_path):
    np.savetxt(tmp_path / "data.csv", np.random.default_rng(0).normal(size=80).cumsum())
    return tmp_path / "data.csv"


def command(folder, *arguments, stdout=subprocess.PIPE, **environment):
    return subprocess.run(
        [sys.executable, "-m", "fis_hw", *map(str, arguments)],
        cwd=folder,
        env=os.environ | environment,
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
    )


@pytest.mark.slow
def test_the_whole_path_needs_nothing_that_windows_lacks(data, tmp_path):
    needs("icarus", "ghdl")
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text(WITHOUT_POSIX)
    arguments = "run", data, "-o", "core", *SMALL
    done = command(tmp_path, *arguments, PYTHONPATH=str(tmp_path / "site"))
    assert "Verification passed" in done.stdout, done.stderr


def test_a_name_beyond_the_code_page_is_printed(tmp_path):
    (tmp_path / "d.csv").write_text("\u6e29\u5ea6\n1\n2\n3\n", encoding="utf-8")
    done = command(tmp_path, "inspect", "d.csv", PYTHONIOENCODING="cp1252")
    assert done.returncode == 0 and "\\u6e29" in done.stdout


@pytest.mark.slow
def test_generate_works_with_no_home(data, tmp_path):
    fis_hw.quantize(fis_hw.train(data, lags="0", rules=1), tmp_path / "f.json")
    done = command(tmp_path, "generate", "f.json", "-o", "core", HOME=str(data), XDG_CACHE_HOME="")
    assert done.returncode == 0, done.stderr


@pytest.mark.sweep
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("options", [[], ["--json"], ["-o", "/dev/full"]])
def test_a_full_disk_is_one_message(data, tmp_path, options):
    fis_hw.train(data, tmp_path / "m.json", lags="0", rules=1)
    with Path("/dev/full").open("w") as full:
        done = command(tmp_path, "predict", "m.json", data, *options, stdout=full)
    assert done.returncode == 2
    assert done.stderr.count("\n") == 1 and "no space left" in done.stderr


def test_running_out_of_memory_is_one_message(cli, data, monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    monkeypatch.setattr(np, "column_stack", exhausted)
    status, _, stderr = cli("inspect", data)
    assert status == 2 and stderr.startswith("error: out of memory")


@pytest.mark.parametrize(
    "arguments",
    [
        "run data.csv -o locked",
        "run data.csv -o locked/new",
        "train data.csv -o locked/m.json",
        "explore data.csv -o locked",
        "train data.csv --each column -o locked",
        "train data.csv --each column -o models --holdout -1",
        "train data.csv --each column -o models --horizon 0",
        "run data.csv -o core --data absent.csv",
        "run data.csv -o core --hdl vhdl --samples 5",
        "run data.csv -o core --name stdint",
        "run data.csv -o core --name Aux",
    ],
)
def test_faults_are_found_before_training(cli, data, tmp_path, monkeypatch, arguments):
    touch = Path.touch

    def read_only(path, *rest):
        if "locked" in path.parts:
            raise OSError(30, "Read-only file system")
        touch(path, *rest)

    (tmp_path / "locked").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Path, "touch", read_only)
    monkeypatch.setattr(Problem, "__init__", lambda *_: pytest.fail("it began to train"))
    status, _, stderr = cli(*arguments.split())
    assert (status, stderr.count("error:")) == (2, 1)
