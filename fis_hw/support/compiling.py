"""Compiles hot loops with Numba, once where a cache can be kept."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from fis_hw.support.progress import notice

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Notice(event.Listener):
    """Explains the wait. Numba sends this event only when its cache has nothing to offer."""

    cached = True
    _shown = False

    def on_start(self, happening: event.Event) -> None:
        module = happening.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("fis_hw.") and not self._shown:
            self._shown = True
            outlook = (
                "This happens once."
                if self.cached
                else "To keep them, set NUMBA_CACHE_DIR to a folder that you can write to."
            )
            notice(f"Compiling the numerical kernels. {outlook}")

    def on_end(self, happening: event.Event) -> None:
        pass


_notice = _Notice()
event.register("numba:compile", _notice)


def kernel(function: _Function) -> _Function:
    """Compile a function that threads can run side by side. Its sums may be vectorised."""
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"reassoc", "contract", "nsz", "nnan"},
    }
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # Neither the installation nor the user's cache folder can be written to.
        _notice.cached = False
        return cast(_Function, numba.njit(**options)(function))
