"""The check of a public function's arguments against its annotations.

It refuses a value of the wrong kind, and leaves limits and a list's items to each option's own
check. Unlike the libraries for this job, it takes NumPy's numbers and arrays for Python's.
"""

import functools
import inspect
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from inspect import Parameter
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, ParamSpec, TypeVar, Union, Unpack, get_args, get_origin, is_typeddict

import numpy as np

from fis_hw.errors import InputError
from fis_hw.support.records import flag_of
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
    *records: Any, **others: object
) -> Callable[[Callable[Parameters, Result]], Callable[Parameters, Result]]:
    """A decorator that raises InputError for an argument of the wrong type.

    A function's `**keywords` are the options of the `records`, which its signature then lists. A
    record may also be a TypedDict. `others` gives some of those another type.
    """

    def decorate(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
        signature = inspect.signature(function)
        own = {n: p for n, p in signature.parameters.items() if p.kind is not p.VAR_KEYWORD}
        rest = [p.annotation for p in signature.parameters.values() if p.kind is p.VAR_KEYWORD]
        for record in (
            *records,
            *(get_args(each)[0] for each in rest if get_origin(each) is Unpack),
        ):
            for name, (hint, default) in _keywords(record).items():
                keyword = Parameter(name, Parameter.KEYWORD_ONLY, default=default)
                own.setdefault(name, keyword.replace(annotation=others.get(name, hint)))

        @functools.wraps(function)
        def checked(*args: Parameters.args, **keywords: Parameters.kwargs) -> Result:
            for name, value in [*zip(own, args, strict=False), *keywords.items()]:
                if not (known := own.get(name)):
                    raise TypeError(
                        f"{function.__name__}() got an unexpected keyword argument {name!r}"
                    )
                is_left_out = value is None and known.default is not known.empty
                if known.annotation is not known.empty and not is_left_out:
                    # Every message names an option as the command line does.
                    flag = flag_of(name) if known.kind is known.KEYWORD_ONLY else name
                    _check(flag, value, known.annotation)
            return function(*args, **keywords)

        checked.__signature__ = signature.replace(parameters=[*own.values()])  # type: ignore[attr-defined]
        return checked

    return decorate


def _keywords(record: Any) -> dict[str, tuple[object, object]]:
    """The type and the default of each."""
    if is_typeddict(record):
        return {name: (hint, None) for name, hint in record.__annotations__.items()}
    return {name: (each.given, each.default) for name, each in record.declared().items()}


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
