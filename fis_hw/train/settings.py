"""The options of training, checked. Messages name them as the command line does."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral

from fis_hw.errors import InputError
from fis_hw.series.limits import MAX_HORIZON, MAX_LAG, MAX_RULES

DEFAULT_MAX_LAG = 12
DEFAULT_MAX_RULES = 16
_MAX_SEED = 2**64 - 1


@dataclass(frozen=True)
class Settings:
    """`lags` are on offer, or all taken if `lags_fixed`. `rule_counts` are tried in order."""

    lags: tuple[int, ...]
    lags_fixed: bool
    horizons: range
    rule_counts: range
    rules_fixed: bool
    seed: int

    @classmethod
    def from_options(
        cls,
        *,
        max_lag: int | None = None,
        lags: str | Iterable[int] | None = None,
        horizon: int = 1,
        rules: int | None = None,
        max_rules: int | None = None,
        seed: int = 0,
    ) -> "Settings":
        lag_limit = None if max_lag is None else _whole("--max-lag", max_lag, 1, MAX_LAG)
        rule_limit = None if max_rules is None else _whole("--max-rules", max_rules, 1, MAX_RULES)
        if lags is None:
            offered = tuple(range(lag_limit or DEFAULT_MAX_LAG))
        else:
            offered = _parse_lags(lags, lag_limit or MAX_LAG)
        if rules is None:
            counts = range(1, (rule_limit or DEFAULT_MAX_RULES) + 1)
        else:
            count = _whole("--rules", rules, 1, rule_limit or MAX_RULES)
            counts = range(count, count + 1)
        return cls(
            lags=offered,
            lags_fixed=lags is not None,
            horizons=range(1, _whole("--horizon", horizon, 1, MAX_HORIZON) + 1),
            rule_counts=counts,
            rules_fixed=rules is not None,
            seed=_whole("--seed", seed, 0, _MAX_SEED),
        )

    @property
    def history(self) -> int:
        return self.lags[-1] + 1


def _whole(option: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{option} must be a whole number from {low} to {high}, not {value!r}.")
    return int(value)


def _parse_lags(lags: str | Iterable[int], limit: int) -> tuple[int, ...]:
    given: list[int] = []
    if isinstance(lags, str):
        if re.fullmatch(r"\s*-?\d{1,9}\s*(,\s*-?\d{1,9}\s*)*", lags):
            given = [int(lag) for lag in lags.split(",")]
    elif isinstance(lags, Iterable):
        given = list(lags)
    if not given:
        raise InputError(f"--lags must list whole numbers, such as 0,2,7, not {lags!r}.")
    return tuple(sorted({_whole("each of --lags", lag, 0, limit - 1) for lag in given}))
