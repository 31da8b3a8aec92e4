"""The options of training, checked. Messages name them as the command line does."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from fis_hw.errors import InputError
from fis_hw.model.model import Model
from fis_hw.model.monitor.alarm import LEAST_RATE
from fis_hw.support.limits import MAX_HORIZON, MAX_LAG, MAX_RULES
from fis_hw.support.options import (
    CLUSTER,
    DEFAULT_FALSE_ALARMS,
    DEFAULT_HORIZON,
    DEFAULT_MAX_LAG,
    DEFAULT_MAX_RULES,
    DEFAULT_SEED,
    REGIME_SEARCH,
    STRATEGY,
    TUNER,
    is_positive,
    optional_whole,
    whole,
)

_MAX_JOBS = 4096
_COVERAGES, _RATES = (0.5, 0.999), (LEAST_RATE, 0.02)
_MAX_SEED = 2**64 - 1


@dataclass(frozen=True)
class Settings:
    """`lags` are on offer, or all taken if `lags_fixed`. `rule_counts` are tried in order.

    A method with defaults of its own can tell from `max_lag_given` and `max_rules_given` whether
    the user set those limits. `jobs` limits the threads, and has no effect on the model.
    `like` is the model of a core whose form the new one must have. `false_alarms` is None
    without an alarm.
    """

    lags: tuple[int, ...]
    lags_fixed: bool
    horizons: tuple[int, ...]
    rule_counts: range
    rules_fixed: bool
    seed: int
    max_lag_given: bool = False
    max_rules_given: bool = False
    strategy: str = STRATEGY.default
    cluster: str = CLUSTER.default
    tuner: str | None = None
    search: str = REGIME_SEARCH.default
    interval: float | None = None
    false_alarms: float | None = None
    like: Model | None = field(default=None, repr=False, compare=False)
    jobs: int | None = field(default=None, repr=False, compare=False)

    @classmethod
    def from_options(
        cls,
        *,
        max_lag: int | None = None,
        lags: str | Iterable[int] | None = None,
        horizon: int | None = None,
        horizons: str | int | Iterable[int] | None = None,
        rules: int | None = None,
        max_rules: int | None = None,
        seed: int = DEFAULT_SEED,
        strategy: str | None = None,
        cluster: str | None = None,
        tuner: str | None = None,
        search: str | None = None,
        jobs: int | None = None,
        interval: float | None = None,
        alarm: bool | None = None,
        false_alarms: float | None = None,
    ) -> "Settings":
        lag_limit = optional_whole("--max-lag", max_lag, 1, MAX_LAG)
        rule_limit = optional_whole("--max-rules", max_rules, 1, MAX_RULES)
        if lags is None:
            offered = tuple(range(lag_limit or DEFAULT_MAX_LAG))
        else:
            offered = _whole_numbers("--lags", lags, "0,2,7", (lag_limit or MAX_LAG) - 1)
        if rules is None:
            counts = range(1, (rule_limit or DEFAULT_MAX_RULES) + 1)
        else:
            count = whole("--rules", rules, 1, rule_limit or MAX_RULES)
            counts = range(count, count + 1)
        return cls(
            lags=offered,
            lags_fixed=lags is not None,
            horizons=_checked_horizons(horizon, horizons, STRATEGY.checked(strategy)),
            rule_counts=counts,
            rules_fixed=rules is not None,
            seed=whole("--seed", seed, 0, _MAX_SEED),
            max_lag_given=max_lag is not None,
            max_rules_given=max_rules is not None,
            strategy=STRATEGY.checked(strategy),
            cluster=CLUSTER.checked(cluster),
            tuner=TUNER.optional(tuner),
            search=REGIME_SEARCH.checked(search),
            jobs=_checked_jobs(jobs),
            interval=_share("--interval", interval, _COVERAGES, "For 90%, give 0.9."),
            false_alarms=_checked_rate(bool(alarm), false_alarms),
        )

    @property
    def monitors(self) -> bool:
        return bool(self.interval or self.false_alarms)

    @property
    def history(self) -> int:
        return self.lags[-1] + 1


def _checked_jobs(jobs: int | None) -> int | None:
    # -1 is how joblib and scikit-learn ask for every processor.
    every = jobs is None or (isinstance(jobs, Integral) and jobs == -1)
    return None if every else whole("--jobs", jobs, 1, _MAX_JOBS)


def _share(option: str, given: float | None, ends: tuple[float, float], hint: str) -> float | None:
    if given is not None and not (is_positive(given) and ends[0] <= given <= ends[1]):
        raise InputError(
            f"{option} must be from {ends[0]:g} to {ends[1]:g}, not {given!r}.\n{hint}"
        )
    return None if given is None else float(given)


def _checked_rate(alarm: bool, given: float | None) -> float | None:
    rate = _share("--false-alarms", given, _RATES, "For one in 1,000 samples, give 0.001.")
    if rate and not alarm:
        raise InputError("--false-alarms is about --alarm.\nGive --alarm too.")
    return (rate or DEFAULT_FALSE_ALARMS) if alarm else None


def _checked_horizons(
    farthest: int | None, listed: str | int | Iterable[int] | None, strategy: str
) -> tuple[int, ...]:
    if listed is None:
        farthest = whole(
            "--horizon", DEFAULT_HORIZON if farthest is None else farthest, 0, MAX_HORIZON
        )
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
