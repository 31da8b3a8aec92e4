"""From a time series to a verified FPGA forecaster. The names in `__all__` are the public API."""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from fis_hw.errors import CheckError, InputError

if TYPE_CHECKING:
    from fis_hw.api.doctor import doctor
    from fis_hw.api.evaluate import evaluate
    from fis_hw.api.explain import explain
    from fis_hw.api.explore.command import explore
    from fis_hw.api.export import export
    from fis_hw.api.generate import component, generate
    from fis_hw.api.inspect import inspect
    from fis_hw.api.many.command import train_many
    from fis_hw.api.predict import predict
    from fis_hw.api.quantize import quantize
    from fis_hw.api.reload import reload
    from fis_hw.api.report import report
    from fis_hw.api.run import run
    from fis_hw.api.synth import synth
    from fis_hw.api.train import train
    from fis_hw.api.verify import verify
    from fis_hw.fixedpoint.loading import load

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
    "component": "api.generate",
    "doctor": "api.doctor",
    "evaluate": "api.evaluate",
    "explain": "api.explain",
    "explore": "api.explore.command",
    "export": "api.export",
    "generate": "api.generate",
    "inspect": "api.inspect",
    "load": "fixedpoint.loading",
    "predict": "api.predict",
    "quantize": "api.quantize",
    "reload": "api.reload",
    "report": "api.report",
    "run": "api.run",
    "synth": "api.synth",
    "train": "api.train",
    "train_many": "api.many.command",
    "verify": "api.verify",
}


class _Package(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'fis_hw' has no attribute {name!r}")
        return getattr(import_module(f"fis_hw.{_HOMES[name]}"), name)

    def __setattr__(self, name: str, value: object) -> None:
        # Importing the subpackage `train` would otherwise replace the function `train`.
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return list(__all__)


sys.modules[__name__].__class__ = _Package
