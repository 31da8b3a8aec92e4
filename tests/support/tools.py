"""What tests need from the machine."""

import os
import shutil

import pytest
from fis_hw.sim.tools import NEEDS, lacking
from support.other_engines import has_octave

JUDGES = ("fuzzylite", "octave", "avr-gcc", "simavr")
may_use_judges = True


def needs(*tools):
    """Skip the test unless every tool is there. In CI, fail it.

    A tool is a simulator (icarus, ghdl, verilator), or else the name of a program.
    """
    for tool in tools:
        assert may_use_judges or tool not in JUDGES, "mark this test as slow"
        missing = lacking(tool) if tool in NEEDS else None if shutil.which(tool) else tool
        if tool == "octave" and not has_octave():
            missing = "Octave and its fuzzy-logic-toolkit"
        if missing:
            stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
            stop(f"needs {missing}")
