"""The options of training, checked. Messages name them as the command line does."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Integral

from fis_hw.errors import InputError
from fis_hw.model.model import Model
from fis_hw.support.limits import MAX_HORIZON, MAX_LAG, MAX_RULES
from fis_hw.support.options import (
    CLUSTER,
    DEFAULT_HORIZON,
    DEFAULT_MAX_LAG,
    DEFAULT_MAX_RULES,
    DEFAULT_SEED,
    REGIME_SEARCH,
    STRATEGY,
    TUNER,
    optional_whole,
    whole,
)

_MAX_JOBS = 4096
_MAX_SEED = 2**64 - 1


@dataclass(frozen=True)
class Settings:
    """`lags` are on offer, or all taken if `lags_fixed`. `rule_counts` are tried in order.

    A method with defaults of its own can tell from `max_lag_given` and `max_rules_given` whether
    the user set those limits. `jobs` limits the threads, and has no effect on the model.
    `like` is the model of a core whose form the new one must have.
    """

    lags: tuple[int, ...]
    lags_fixed: bool
    horizons: range
    rule_counts: range
    rules_fixed: bool
    seed: int
    max_lag_given: bool = False
    max_rules_given: bool = False
    strategy: str = STRATEGY.default
    cluster: str = CLUSTER.default
    tuner: str | None = None
    search: str = REGIME_SEARCH.default
    like: Model | None = field(default=None, repr=False, compare=False)
    jobs: int | None = field(default=None, repr=False, compare=False)

    @classmethod
    def from_options(
        cls,
        *,
        max_lag: int | None = None,
        lags: str | Iterable[int] | None = None,
        horizon: int = DEFAULT_HORIZON,
        rules: int | None = None,
        max_rules: int | None = None,
        seed: int = DEFAULT_SEED,
        strategy: str | None = None,
        cluster: str | None = None,
        tuner: str | None = None,
        search: str | None = None,
        jobs: int | None = None,
    ) -> "Settings":
        lag_limit = optional_whole("--max-lag", max_lag, 1, MAX_LAG)
        rule_limit = optional_whole("--max-rules", max_rules, 1, MAX_RULES)
        if lags is None:
            offered = tuple(range(lag_limit or DEFAULT_MAX_LAG))
        else:
            offered = _parse_lags(lags, lag_limit or MAX_LAG)
        if rules is None:
            counts = range(1, (rule_limit or DEFAULT_MAX_RULES) + 1)
        else:
            count = whole("--rules", rules, 1, rule_limit or MAX_RULES)
            counts = range(count, count + 1)
        farthest = whole("--horizon", horizon, 0, MAX_HORIZON)
        return cls(
            lags=offered,
            lags_fixed=lags is not None,
            horizons=range(min(farthest, 1), farthest + 1),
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
        )

    @property
    def history(self) -> int:
        return self.lags[-1] + 1


def _checked_jobs(jobs: int | None) -> int | None:
    # -1 is how joblib and scikit-learn ask for every processor.
    every = jobs is None or (isinstance(jobs, Integral) and jobs == -1)
    return None if every else whole("--jobs", jobs, 1, _MAX_JOBS)


def _parse_lags(lags: str | Iterable[int], limit: int) -> tuple[int, ...]:
    given: list[int] = []
    if isinstance(lags, str):
        if re.fullmatch(r"\s*-?\d{1,9}\s*(,\s*-?\d{1,9}\s*)*", lags):
            given = [int(lag) for lag in lags.split(",")]
    elif isinstance(lags, Iterable):
        given = list(lags)
    if not given:
        raise InputError(f"--lags must list whole numbers, such as 0,2,7, not {lags!r}.")
    return tuple(sorted({whole("each of --lags", lag, 0, limit - 1) for lag in given}))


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
