"""The choices, defaults and checks that options share, on the command line and in the API alike.

This module imports nothing heavy, so that `fis-hw --help` answers at once.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from fis_hw.errors import InputError
from fis_hw.support.text import printable


@dataclass(frozen=True)
class OneOf:
    """An option that takes one of some names, in any case. The first is the usual one."""

    option: str
    names: tuple[str, ...]

    @property
    def default(self) -> str:
        return self.names[0]

    def checked(self, given: object) -> str:
        if given is None:
            return self.default
        if not isinstance(given, str) or given.strip().lower() not in self.names:
            raise InputError(f'--{self.option} must be {self}, not "{printable(str(given))}".')
        return given.strip().lower()

    def optional(self, given: object) -> str | None:
        return None if given is None else self.checked(given)

    def several(self, given: str | Iterable[str] | None) -> tuple[str, ...]:
        """The distinct names of a comma-separated text, or of a list."""
        parts = given.split(",") if isinstance(given, str) else [] if given is None else [*given]
        return tuple(dict.fromkeys(self.checked(str(part)) for part in parts or [""]))

    def __str__(self) -> str:
        return " or ".join(filter(None, [", ".join(self.names[:-1]), self.names[-1]]))


GAPS = OneOf("gaps", ("skip", "interpolate"))
ROW_ORDER = OneOf("order", ("oldest-first", "newest-first"))
SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "spaces": " ", "none": ""}
SEPARATOR = OneOf("separator", tuple(SEPARATORS))
DECIMAL_MARKS = {"point": ".", "comma": ","}
DECIMAL = OneOf("decimal", tuple(DECIMAL_MARKS))
RADIX = OneOf("radix", ("2", "10", "16"))
EACH = OneOf("each", ("column", "file", "series"))

CLUSTER = OneOf("cluster", ("icfa-f", "icfa", "sc", "hcm", "fcm", "gk", "gg"))
TUNER = OneOf("tuner", ("rprop", "lm", "scg"))
DEFAULT_TUNERS = {"cluster": "rprop", "wang-mendel": "lm"}
REGIME_SEARCH = OneOf("search", ("memetic", "grid", "box"))
STRATEGY = OneOf("strategy", ("direct", "recursive"))
DEFAULT_MAX_LAG = 12
DEFAULT_MAX_RULES = 16
DEFAULT_HORIZON = 1
DEFAULT_SEED = 0
DEFAULT_FALSE_ALARMS = 1e-4
DEFAULT_HOLDOUT = 0.2

DEFAULT_TOLERANCE = 0.001
TOLERANCES = (1e-9, 0.5)
EXOG_HELP = "More input columns, by name or position."
HOLDOUT_HELP = "Hold back the end of the data, and score on it."
RELOADABLE_HELP = "Let retrained models load into the core, over AXI4-Lite."
HDL = OneOf("hdl", ("verilog", "vhdl"))
SIM = OneOf("sim", ("icarus", "ghdl", "verilator", "amaranth"))

EXPLORED_LOSSES = (0.1, 0.02, 0.004)
DEFAULT_VALIDATION = 0.25
DEFAULT_ROUTES = 5

_PREFIXES = {"k": 1e3, "K": 1e3, "M": 1e6}


def whole(option: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{option} must be a whole number from {low} to {high}, not {value!r}.")
    return int(value)


def optional_whole(option: str, value: object, low: int, high: int) -> int | None:
    return None if value is None else whole(option, value, low, high)


def is_positive(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < math.inf


def fraction(low: float, high: float, hint: str, noun: str = "a fraction ") -> Callable[..., float]:
    """The check of a number from `low` to `high`."""

    def checked(flag: str, given: Any) -> float:
        if not (is_positive(given) and low <= given <= high):
            raise InputError(
                f"{flag} must be {noun}from {low:g} to {high:g}, not {given!r}.\n{hint}"
            )
        return float(given)

    return checked


def checked_rate(given: float | str | None) -> float | None:
    """Samples a second."""
    rate = given
    if isinstance(given, str):
        factor = _PREFIXES.get(given[-1:])
        try:
            rate = float(given[:-1]) * factor if factor else float(given)
        except ValueError:
            rate = math.nan
    if rate is not None and not is_positive(rate):
        raise InputError(f"--rate must be samples a second, such as 48k or 2.5M, not {given!r}.")
    return None if rate is None else float(rate)


def checked_clock(given: float | None) -> float | None:
    if given is not None and not (is_positive(given) and given < 1e4):
        raise InputError(f"--clock must be in MHz, such as 12, not {given!r}.")
    return None if given is None else float(given)


def name_of(meaning: object, names: Mapping[str, object]) -> str:
    return next(name for name, each in names.items() if each == meaning)
