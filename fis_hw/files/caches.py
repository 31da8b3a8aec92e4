"""Somewhere for WebAssembly tools to cache their compiled code, which they fail without."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fis_hw.errors import InputError
from fis_hw.files.destinations import check_folder
from fis_hw.support.progress import log

_VARIABLES = ("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "LOCALAPPDATA")


@contextmanager
def cache_folder() -> Iterator[None]:
    """Where the user's cache can't be written, programs started inside get a temporary one."""
    usual = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    try:
        check_folder(Path(usual), usual)
    except InputError:
        log.info("%s can't be written, so the tools are compiled anew each time.", usual)
    else:
        yield
        return
    before = {name: os.environ[name] for name in _VARIABLES if name in os.environ}
    with tempfile.TemporaryDirectory(prefix="fis-hw-") as folder:
        os.environ.update(dict.fromkeys(_VARIABLES, folder))
        try:
            yield
        finally:
            for name in _VARIABLES:
                del os.environ[name]
            os.environ.update(before)
