"""Fixtures that every test folder shares."""

import os
from pathlib import Path
from typing import NamedTuple

import pytest
from support import tools

from fis_hw.verification import folder as verification


class Outcome(NamedTuple):
    status: int
    stdout: str
    stderr: str


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    seen = set()
    for item in items:
        if item.get_closest_marker("sweep") and item.function in seen:
            item.add_marker(pytest.mark.slow)
        seen.add(item.function)


@pytest.fixture(autouse=True)
def judges_are_for_slow_tests(request, monkeypatch):
    """`make test` doesn't install them."""
    monkeypatch.setattr(tools, "may_use_judges", bool(request.node.get_closest_marker("slow")))


@pytest.fixture(scope="session")
def corpus():
    """The folder of public data sets and models whose licences keep them out of the project."""
    folder = os.environ.get("FIS_HW_CORPUS")
    if not folder:
        pytest.skip("FIS_HW_CORPUS does not name the folder of benchmark data")
    return Path(folder)


@pytest.fixture
def cli(capfd):
    """Run `fis-hw` in this process: `cli("train", path, "-o", output)`."""
    from fis_hw.cli import main

    def run(*arguments):
        capfd.readouterr()
        status = 0
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code or 0
        return Outcome(status, *capfd.readouterr())

    return run


@pytest.fixture(scope="session", autouse=True)
def short_simulations():
    """Every scenario still runs, with a tenth of the samples. Gives the usual budget."""
    usual = verification.BUDGET
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(verification, "BUDGET", usual._replace(samples=400, clocks=10_000))
        yield usual


@pytest.fixture
def full_budget(short_simulations, monkeypatch):
    """Simulate as many samples as a user's verify does."""
    monkeypatch.setattr(verification, "BUDGET", short_simulations)
