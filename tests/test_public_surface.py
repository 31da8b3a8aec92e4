"""What a program may rely on."""

import pickle
import subprocess
import sys
import typing
from importlib.metadata import version
from pkgutil import resolve_name

import pytest

import fis_hw
from fis_hw.train.methods import METHODS

RELEASED = """CheckError InputError component doctor evaluate explain explore export generate
inspect load predict quantize reload report run synth train train_many verify"""


def test_released_names_stay():
    assert set(RELEASED.split()) <= set(fis_hw.__all__)
    assert all(callable(getattr(fis_hw, name)) for name in fis_hw.__all__)


@pytest.mark.parametrize("name", [name for name in fis_hw.__all__ if name.islower()])
def test_what_a_function_returns_can_be_named(name):
    returned = getattr(fis_hw, name).__annotations__["return"]
    for kind in typing.get_args(returned) or [returned]:
        assert getattr(fis_hw, kind.__name__) is kind


def test_the_version_is_the_installed_one(cli):
    assert cli("--version") == (0, f"fis-hw {version('fis-hw')}\n", "")


def test_the_help_loads_nothing_heavy():
    script = "import sys, fis_hw.cli; sys.exit(bool({'numpy', 'pydantic'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize("name", METHODS)
def test_every_method_has_its_trainer(name):
    assert callable(resolve_name(METHODS[name].trainer))


def test_the_package_can_be_sent_to_a_worker():
    assert pickle.loads(pickle.dumps(fis_hw)) is fis_hw
