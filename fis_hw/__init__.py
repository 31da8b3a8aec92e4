"""From a time series to a verified FPGA forecaster. The names in `__all__` are the public API."""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from fis_hw.errors import CheckError, InputError

if TYPE_CHECKING:
    from fis_hw.api.exploring import explore
    from fis_hw.api.exporting import export
    from fis_hw.api.generating import component, generate
    from fis_hw.api.inspecting import inspect
    from fis_hw.api.loading import load
    from fis_hw.api.many import train_many
    from fis_hw.api.quantizing import quantize
    from fis_hw.api.reloading import reload
    from fis_hw.api.reporting import report
    from fis_hw.api.running import run
    from fis_hw.api.scoring import evaluate, explain, predict
    from fis_hw.api.synthesis import synth
    from fis_hw.api.training import train
    from fis_hw.api.verifying import doctor, verify

__all__ = [
    "CheckError",
    "InputError",
    "component",
    "doctor",
    "evaluate",
    "explain",
    "explore",
    "export",
    "generate",
    "inspect",
    "load",
    "predict",
    "quantize",
    "reload",
    "report",
    "run",
    "synth",
    "train",
    "train_many",
    "verify",
]

# Imported on first use, so that `fis-hw --help` needn't wait for NumPy.
_HOMES = {
    "component": "generating",
    "doctor": "verifying",
    "evaluate": "scoring",
    "explain": "scoring",
    "explore": "exploring",
    "export": "exporting",
    "generate": "generating",
    "inspect": "inspecting",
    "load": "loading",
    "predict": "scoring",
    "quantize": "quantizing",
    "reload": "reloading",
    "report": "reporting",
    "run": "running",
    "synth": "synthesis",
    "train": "training",
    "train_many": "many",
    "verify": "verifying",
}


class _Package(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'fis_hw' has no attribute {name!r}")
        return getattr(import_module(f"fis_hw.api.{_HOMES[name]}"), name)

    def __setattr__(self, name: str, value: object) -> None:
        # Importing the subpackage `train` would otherwise replace the function `train`.
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return list(__all__)


sys.modules[__name__].__class__ = _Package
