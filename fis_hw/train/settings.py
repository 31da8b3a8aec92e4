"""The options of training, checked. Messages name them as the command line does."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, Self

from fis_hw.errors import InputError
from fis_hw.model.model import Model
from fis_hw.support.limits import MAX_HORIZON, MAX_LAG, MAX_RULES
from fis_hw.support.options import (
    DEFAULT_FALSE_ALARMS,
    DEFAULT_HORIZON,
    DEFAULT_MAX_LAG,
    DEFAULT_MAX_RULES,
    whole,
)
from fis_hw.train.options import TrainOptions

# The order in which the fingerprints of saved batches list them.
_FINGERPRINTED = (
    "lags lags_fixed horizons rule_counts rules_fixed seed max_lag_given max_rules_given strategy "
    "cluster tuner search interval false_alarms"
)
# These change no model, or are told by the above, by the plan or by the data.
_IMPLIED = "exog targets method max_lag horizon rules max_rules alarm holdout jobs"


@dataclass(frozen=True, kw_only=True, repr=False)
class Settings(TrainOptions):
    """The options of training, with what follows from them.

    `lags` are on offer, or all taken if `lags_fixed`. `rule_counts` are tried in order. `like` is
    the model of a core whose form the new one must have. `false_alarms` is None without an alarm.
    """

    lags: tuple[int, ...] = ()
    horizons: tuple[int, ...] = ()
    lags_fixed: bool
    rule_counts: range
    like: Model | None = field(default=None, compare=False)

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        own = TrainOptions.of(keywords)
        if own.false_alarms and not own.alarm:
            raise InputError("--false-alarms is about --alarm.\nGive --alarm too.")
        offered = tuple(range(own.max_lag or DEFAULT_MAX_LAG))
        if own.lags is not None:
            offered = _whole_numbers("--lags", own.lags, "0,2,7", (own.max_lag or MAX_LAG) - 1)
        counts = range(1, (own.max_rules or DEFAULT_MAX_RULES) + 1)
        if own.rules is not None:
            count = whole("--rules", own.rules, 1, own.max_rules or MAX_RULES)
            counts = range(count, count + 1)
        derived: dict[str, Any] = {
            "lags": offered,
            "lags_fixed": own.lags is not None,
            "horizons": _checked_horizons(own.horizon, own.horizons, own.strategy),
            "rule_counts": counts,
            "false_alarms": (own.false_alarms or DEFAULT_FALSE_ALARMS) if own.alarm else None,
        }
        return cls(**vars(own) | derived)

    def __repr__(self) -> str:
        """All that the model depends on. A later option counts only where it is given."""
        known = f"{_FINGERPRINTED} {_IMPLIED}".split()
        later = (n for n, own in self.declared().items() if getattr(self, n) != own.default)
        names = [*_FINGERPRINTED.split(), *(name for name in later if name not in known)]
        return f"Settings({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    @property
    def rules_fixed(self) -> bool:
        return self.rules is not None

    @property
    def max_lag_given(self) -> bool:
        return self.max_lag is not None

    @property
    def max_rules_given(self) -> bool:
        return self.max_rules is not None

    @property
    def monitors(self) -> bool:
        return bool(self.interval or self.false_alarms)

    @property
    def history(self) -> int:
        return self.lags[-1] + 1


def _checked_horizons(
    farthest: int | None, listed: str | int | Iterable[int] | None, strategy: str
) -> tuple[int, ...]:
    if listed is None:
        farthest = DEFAULT_HORIZON if farthest is None else farthest
        return tuple(range(min(farthest, 1), farthest + 1))
    if farthest is not None:
        raise InputError("--horizon and --horizons both say what to forecast.\nGive one of them.")
    given = [listed] if isinstance(listed, int | Integral) else listed
    horizons = _whole_numbers("--horizons", given, "1,8,24", MAX_HORIZON)
    if horizons[0] == 0 and len(horizons) > 1:
        raise InputError("--horizons can't mix 0, the present, with forecasts.\nTrain two models.")
    if strategy == "recursive" and len(horizons) < horizons[-1]:
        raise InputError(
            "--strategy recursive gives every horizon on its way, and --horizons skips some.\n"
            f"Give --horizon {horizons[-1]}, or leave out --strategy."
        )
    return horizons


def _whole_numbers(option: str, given: Any, example: str, highest: int) -> tuple[int, ...]:
    numbers: list[int] = []
    if isinstance(given, str):
        if re.fullmatch(r"\s*-?\d{1,9}\s*(,\s*-?\d{1,9}\s*)*", given):
            numbers = [int(each) for each in given.split(",")]
    elif isinstance(given, Iterable):
        numbers = list(given)
    if not numbers:
        raise InputError(f"{option} must list whole numbers, such as {example}, not {given!r}.")
    return tuple(sorted({whole(f"each of {option}", each, 0, highest) for each in numbers}))


def check_inputs(settings: Settings, *, has_exog: bool) -> None:
    if settings.horizons[0] == 0 and not has_exog:
        raise InputError(
            "--horizon 0 estimates the present value from other columns.\n"
            "Name them with --exog, or give --horizon 1 or more."
        )
    if settings.strategy == "recursive" and has_exog:
        raise InputError(
            "--strategy recursive would need future values of the --exog columns.\n"
            "Leave out one of the two options."
        )
