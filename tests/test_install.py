"""The command works when installed outside the checkout, in a path with a space."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from support.tools import needs

CHECKOUT = Path(__file__).parents[1]
SOURCES = ("fis_hw", "sim", "templates", "pyproject.toml", "README.md")
PIP_OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir", "--quiet")


def call(*command, cwd):
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("GIT_", "PYTHONPATH"))}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_sources(target):
    target.mkdir()
    for name in SOURCES:
        if (CHECKOUT / name).is_dir():
            shutil.copytree(
                CHECKOUT / name, target / name, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copy(CHECKOUT / name, target)
    return target


def wheel(source):
    call(sys.executable, "-m", "build", "--wheel", "--no-isolation", cwd=source)
    return str(next(source.glob("dist/*.whl")))


def git_url(source):
    needs("git")
    author = ("-c", "user.name=test", "-c", "user.email=test@localhost")
    for arguments in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "Test"]):
        call("git", *arguments, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.slow
@pytest.mark.parametrize("package", [wheel, git_url])
def test_run_works_when_installed(tmp_path, package):
    needs("icarus", "ghdl")
    home = tmp_path / "my project"
    home.mkdir()
    call(sys.executable, "-m", "venv", "--without-pip", "my env", cwd=home)
    python = home / "my env/bin/python"
    # Borrow the dependencies. A path file doesn't bring the editable install along.
    (site,) = home.glob("my env/lib/*/site-packages")
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    source = copy_sources(tmp_path / "source")
    install = ("install", *PIP_OFFLINE, "--ignore-installed", package(source))
    call(python, "-m", "pip", *install, cwd=home)
    shutil.rmtree(source)
    where = call(python, "-c", "import fis_hw.sim; print(fis_hw.sim.__file__)", cwd=home)
    assert Path(where.strip()).is_relative_to(site)

    shutil.copy(CHECKOUT / "examples/el_nino.csv", home / "my data.csv")
    command = home / "my env/bin/fis-hw"
    small = "--method", "cluster", "--lags", "0,2", "--rules", "2", "--tolerance", "0.01"
    printed = call(command, "run", "my data.csv", "-o", "my core", *small, cwd=home)
    for words in ("Verilog in icarus", "VHDL in ghdl", "Verification passed"):
        assert words in printed
    manifest = json.loads((home / "my core/manifest.json").read_text())
    for name in ("Makefile", "README.md", "sim/bench.py", *manifest["verilog"], *manifest["vhdl"]):
        assert (home / "my core" / name).is_file()
