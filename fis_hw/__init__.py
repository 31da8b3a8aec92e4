"""From a time series to a verified FPGA forecaster. `__init__.pyi` lists the public API."""

import sys
from importlib import import_module
from types import ModuleType

import lazy_loader

__version__ = "0.1.0"

# Each name is imported on first use, so that `fis-hw --help` needn't wait for NumPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


class _Package(ModuleType):
    def __reduce__(self) -> tuple[object, ...]:
        """By name, as joblib and Dask send a plain module."""
        return import_module, (self.__name__,)

    def __setattr__(self, name: str, value: object) -> None:
        # Importing the subpackage `train` would otherwise replace the function `train`.
        if not (name in __all__ and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
