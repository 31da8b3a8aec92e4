"""The keywords that say how to read data. Every function that reads data passes them on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Self, TypedDict

from fis_hw.errors import InputError
from fis_hw.series.cells.kinds import Markers
from fis_hw.support.text import printable

SPACES, UNSPLIT = " ", ""
SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "spaces": SPACES}
SEPARATORS["none"] = UNSPLIT
DECIMAL_MARKS = {"point": ".", "comma": ","}
_ORDERS = {name: name for name in ("oldest-first", "newest-first")}
_GAP_RULES = {name: name for name in ("skip", "interpolate")}


class Reading(TypedDict, total=False):
    column: str | int | None
    missing: str | float | Sequence[str | float] | None
    gaps: str | None
    separator: str | None
    decimal: str | None
    header: int | None
    order: str | None
    sheet: str | int | None


@dataclass(frozen=True)
class Choices:
    """`Reading`, checked. None leaves a choice to the reader."""

    markers: Markers
    interpolate: bool
    separator: str | None
    decimal: str | None
    header: int | None
    order: str | None
    sheet: str | int | None

    @classmethod
    def of(cls, reading: Reading) -> Self:
        for name in reading.keys() - Reading.__annotations__.keys():
            raise TypeError(f"unexpected keyword argument {name!r}")
        header = reading.get("header")
        if header is not None and (type(header) is not int or header < 0):
            raise InputError(f"--header must be a line number, or 0 for none, not {header!r}.")
        return cls(
            Markers(_marker_texts(reading.get("missing"))),
            _one_of(_GAP_RULES, "gaps", reading.get("gaps")) == "interpolate",
            _one_of(SEPARATORS, "separator", reading.get("separator")),
            _one_of(DECIMAL_MARKS, "decimal", reading.get("decimal")),
            header,
            _one_of(_ORDERS, "order", reading.get("order")),
            reading.get("sheet"),
        )


def name_of(value: str, names: dict[str, str]) -> str:
    return next(name for name, each in names.items() if each == value)


def _one_of(names: dict[str, str], option: str, given: object) -> str | None:
    if given is None:
        return None
    for name, value in names.items():
        if isinstance(given, str) and given.lower() in (name, value):
            return value
    *first, last = names
    raise InputError(
        f'--{option} must be {", ".join(first)} or {last}, not "{printable(str(given))}".'
    )


def _marker_texts(missing: object) -> list[str]:
    if missing is None:
        return []
    many = isinstance(missing, Iterable) and not isinstance(missing, str | bytes)
    markers = list(missing) if many else [missing]  # type: ignore[call-overload]
    if not all(isinstance(marker, str | Real) for marker in markers):
        raise InputError("--missing takes numbers or text.")
    return [str(marker) for marker in markers]
