"""Checks of option values. Messages name them as the command line does."""

from numbers import Integral

from fis_hw.errors import InputError


def whole(option: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{option} must be a whole number from {low} to {high}, not {value!r}.")
    return int(value)


def optional_whole(option: str, value: object, low: int, high: int) -> int | None:
    return None if value is None else whole(option, value, low, high)
