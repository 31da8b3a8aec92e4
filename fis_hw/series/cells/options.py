"""The keywords that say how to read data. Every function that reads data passes them on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Self, TypedDict

from fis_hw.errors import InputError
from fis_hw.series.cells.kinds import Markers
from fis_hw.support.limits import MAX_CODE_BITS
from fis_hw.support.options import (
    DECIMAL,
    DECIMAL_MARKS,
    GAPS,
    RADIX,
    ROW_ORDER,
    SEPARATOR,
    SEPARATORS,
    OneOf,
    optional_whole,
)
from fis_hw.support.text import printable

SPACES, UNSPLIT = SEPARATORS["spaces"], SEPARATORS["none"]


class Reading(TypedDict, total=False):
    # Several only where a model is trained for each.
    column: str | int | Iterable[str | int] | None
    missing: str | float | Iterable[str | float] | None
    gaps: str | None
    separator: str | None
    decimal: str | None
    header: int | None
    order: str | None
    sheet: str | int | None
    radix: int | str | None
    signed: int | None
    series: str | int | None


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
    radix: int | None
    signed: int | None
    series: str | int | None
    column: str | int | list[str | int] | None

    @classmethod
    def of(cls, reading: Reading) -> Self:
        for name in reading.keys() - Reading.__annotations__.keys():
            raise TypeError(f"unexpected keyword argument {name!r}")
        header = reading.get("header")
        if header is not None and not (_is_a(header, Integral) and header >= 0):
            raise InputError(f"--header must be a line number, or 0 for none, not {header!r}.")
        given, column = reading.get("radix"), reading.get("column")
        radix = None if given is None else int(RADIX.checked(str(given)))
        return cls(
            Markers(_marker_texts(reading.get("missing")), radix),
            GAPS.checked(reading.get("gaps")) == "interpolate",
            _mark(SEPARATOR, SEPARATORS, reading.get("separator")),
            _mark(DECIMAL, DECIMAL_MARKS, reading.get("decimal")),
            None if header is None else int(header),
            ROW_ORDER.optional(reading.get("order")),
            _name_or_position("--sheet", reading.get("sheet")),
            radix,
            optional_whole("--signed", reading.get("signed"), 0, MAX_CODE_BITS),
            _name_or_position("--series", reading.get("series")),
            names_or_positions("--column", column)
            if _is_many(column)
            else _name_or_position("--column", column),
        )


def _mark(option: OneOf, marks: dict[str, str], given: str | None) -> str | None:
    """A mark may be given by its name, or as it is."""
    as_it_is = given is None or (isinstance(given, str) and given in marks.values())
    return given if as_it_is else marks[option.checked(given)]


def _is_a(given: object, kind: Any) -> bool:
    return isinstance(given, kind) and not isinstance(given, bool)


def _is_many(given: object) -> bool:
    single = isinstance(given, str | bytes | bytearray | Mapping) or getattr(given, "ndim", 1) != 1
    return isinstance(given, Iterable) and not single


def _name_or_position(option: str, given: Any) -> Any:
    if given is not None and not _is_a(given, str | Integral):
        raise InputError(f"{option} takes a name or a position, not {printable(repr(given))}.")
    return int(given) if isinstance(given, Integral) else given


def names_or_positions(option: str, given: Any) -> list[str | int]:
    """One or several columns, as a list."""
    each = given if _is_many(given) else [given]
    return [_name_or_position(option, [one] if one is None else one) for one in each]


def _marker_texts(missing: Any) -> list[str]:
    markers = list(missing) if _is_many(missing) else [missing] * (missing is not None)
    if not all(_is_a(marker, str | Real) for marker in markers):
        raise InputError("--missing takes numbers or text.")
    return [str(marker) for marker in markers]


def take_reading(options: dict[str, Any]) -> Any:
    """Remove from `options` those that say how to read data, and return them."""
    return {name: options.pop(name) for name in Reading.__annotations__ if name in options}


def refuse_without_data(reading: Reading, data: object) -> None:
    if reading and data is None:
        raise InputError(f"--{next(iter(reading))} is about --data.\nGive --data too.")
