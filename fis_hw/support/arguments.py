"""The check of a public function's arguments against its annotations.

It refuses a value of the wrong kind, and leaves limits and a list's items to each option's own
check. Unlike the libraries for this job, it takes NumPy's numbers and arrays for Python's.
"""

import functools
import inspect
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, ParamSpec, TypeVar, Union, Unpack, get_args, get_origin

import numpy as np

from fis_hw.errors import InputError
from fis_hw.support.text import printable

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


def _is_flag(value: object) -> bool:
    return isinstance(value, np.bool_) or (isinstance(value, Integral) and value in (0, 1))


def _is_list(value: object) -> bool:
    return np.iterable(value) and not isinstance(value, str | bytes | bytearray | Mapping)


def _is_text(value: object) -> bool:
    return isinstance(value, str) and "\0" not in value


_KINDS: dict[object, tuple[str, Callable[[Any], bool]]] = {
    bool: ("True or False", _is_flag),
    int: ("a whole number", lambda v: isinstance(v, Integral) and not isinstance(v, bool)),
    float: ("a number", lambda v: isinstance(v, Real) and not isinstance(v, bool)),
    str: ("text", _is_text),
    os.PathLike: ("a path", lambda v: isinstance(v, os.PathLike) and _is_text(os.fspath(v))),
    **dict.fromkeys((Iterable, Sequence, tuple), ("a list", _is_list)),
}


def checked_arguments(
    forwards_to: Callable[..., object] | None = None, **others: object
) -> Callable[[Callable[Parameters, Result]], Callable[Parameters, Result]]:
    """A decorator that raises InputError for an argument of the wrong type.

    A function's `**keywords` are those of the one that it `forwards_to`, or as `others` has them.
    """

    def decorate(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
        parameters = inspect.signature(function).parameters
        hints = (_hints(forwards_to) if forwards_to else {}) | others | _hints(function)
        required = [name for name, own in parameters.items() if own.default is own.empty]
        positional = [n for n, own in parameters.items() if own.kind is own.POSITIONAL_OR_KEYWORD]

        @functools.wraps(function)
        def checked(*args: Parameters.args, **keywords: Parameters.kwargs) -> Result:
            for name, value in [*zip(parameters, args, strict=False), *keywords.items()]:
                if name in hints and (value is not None or name in required):
                    # Every message names an option as the command line does.
                    flag = name if name in positional else "--" + name.replace("_", "-")
                    _check(flag, value, hints[name])
            return function(*args, **keywords)

        return checked

    return decorate


def _check(name: str, value: object, hint: object) -> None:
    options = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    kinds = [get_origin(each) or each for each in options if each is not NoneType]
    # Data may be anything that NumPy takes, and its reader says what is wrong with it.
    if complex in kinds and not isinstance(value, str | os.PathLike):
        return
    tests = dict(
        _KINDS.get(kind) or _instance_of(kind)
        for kind in kinds
        if kind in _KINDS or complex not in kinds
    )
    if not any(fits(value) for fits in tests.values()):
        shown = printable(reprlib.repr(value))
        raise InputError(f"{name} must be {' or '.join(tests)}, not {shown}.")


def _instance_of(kind: Any) -> tuple[str, Callable[[Any], bool]]:
    return f"a {kind.__name__}", lambda value: isinstance(value, kind)


def _hints(function: Callable[..., object]) -> dict[str, object]:
    hints: dict[str, object] = {}
    for name, own in inspect.signature(function).parameters.items():
        if get_origin(own.annotation) is Unpack:
            hints |= get_args(own.annotation)[0].__annotations__
        elif own.kind is not own.VAR_KEYWORD and own.annotation is not own.empty:
            hints[name] = own.annotation
    return hints
