"""The same inputs give the same files, whatever else the machine has."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import fis_hw

FIXED = Path(__file__).parents[1] / "samples/format1/cluster.fixed.json"


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def generate(folder, *, before=(), **variables):
    command = [*before, sys.executable, "-m", "fis_hw", "generate", FIXED, "-o", folder]
    return subprocess.run(
        [*command, "--cycles", "4", "--name", "core"],
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs a shell")
def test_no_other_yosys_locale_or_hash_seed_matters(tmp_path):
    (other := tmp_path / "yosys").write_text("#!/bin/sh\necho 'Yosys 0.99 (git sha1 0)'\n")
    other.chmod(0o755)
    surroundings = {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}", "YOSYS": str(other)}
    surroundings |= {"AMARANTH_USE_YOSYS": "system", "LC_ALL": "C", "PYTHONHASHSEED": "7"}
    assert not generate(tmp_path / "there", **surroundings).returncode
    fis_hw.generate(FIXED, tmp_path / "here", cycles=4, name="core")
    assert contents(tmp_path / "there") == contents(tmp_path / "here")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits")
def test_a_failure_of_the_bundled_yosys_is_one_message(tmp_path):
    done = generate(tmp_path / "core", before=["sh", "-c", 'ulimit -f 40; exec "$@"', "sh"])
    assert (done.returncode, done.stderr.count("error:")) == (2, 1)
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "core").exists()
