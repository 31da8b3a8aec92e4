import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fis_hw

MINIMISE = """
import logging
import numpy as np
from fis_hw.train.optimisers.rprop import rprop
logging.basicConfig(level=logging.INFO)
ones = np.ones(1)
print(rprop(lambda x: (x[0], ones), ones, lower=ones / 4, upper=ones).error)
"""


def run(folder, **variables):
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    done = subprocess.run(
        [sys.executable, "-c", MINIMISE],
        cwd=folder,
        env=environment | variables,
        capture_output=True,
        text=True,
    )
    assert done.stdout == "0.25\n", done.stderr
    return done.stderr


@pytest.mark.slow
def test_the_notice_comes_only_when_compiling(tmp_path):
    assert run(tmp_path, NUMBA_CACHE_DIR=str(tmp_path)).count("This happens once") == 1
    assert run(tmp_path, NUMBA_CACHE_DIR=str(tmp_path)) == ""


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    copy = tmp_path / "fis_hw"
    shutil.copytree(
        Path(fis_hw.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__")
    )
    # A file in a folder's place stops even root, which permissions don't.
    for package in copy.glob("train/**/__init__.py"):
        (blocked := package.with_name("__pycache__")).touch()
    assert "NUMBA_CACHE_DIR" in run(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
