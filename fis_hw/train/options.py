"""The options of `train`. This imports nothing heavy, so the help text can read it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from fis_hw.support.limits import LEAST_RATE, MAX_HORIZON, MAX_LAG, MAX_RULES
from fis_hw.support.options import (
    CLUSTER,
    DEFAULT_FALSE_ALARMS,
    DEFAULT_HORIZON,
    DEFAULT_MAX_LAG,
    DEFAULT_SEED,
    DEFAULT_TUNERS,
    EXOG_HELP,
    HOLDOUT_HELP,
    REGIME_SEARCH,
    STRATEGY,
    TUNER,
    OneOf,
    fraction,
    whole,
)
from fis_hw.support.records import Options, option, whole_from
from fis_hw.train.methods import METHOD

Columns = str | Sequence[str | int] | None

_MAX_JOBS, _MAX_SEED = 4096, 2**64 - 1
_TUNERS = ", ".join(f"{tuner} for method {method}" for method, tuner in DEFAULT_TUNERS.items())


def _jobs(flag: str, given: object) -> int | None:
    # -1 is how joblib and scikit-learn ask for every processor.
    return None if isinstance(given, Integral) and given == -1 else whole(flag, given, 1, _MAX_JOBS)


def _one_of(choices: OneOf, lead: str) -> Any:
    text = f"{lead}{choices}.  [default: {choices.default}]"
    return option(
        "NAME", text, default=choices.default, parse=lambda _, name: choices.checked(name)
    )


@dataclass(frozen=True, kw_only=True)
class TrainOptions(Options):
    exog: Columns = option("A,B", EXOG_HELP)
    targets: Columns = option("X,Y,Z", "Forecast each of these columns from all of them.")
    method: str | None = option("NAME", f"{METHOD}.  [default: {METHOD.default}]")
    cluster: str = _one_of(CLUSTER, "For method cluster: ")
    tuner: str | None = option(
        "NAME", f"{TUNER}.  [default: {_TUNERS}]", parse=lambda _, given: TUNER.checked(given)
    )
    search: str = _one_of(REGIME_SEARCH, "For method ncstar: ")
    max_lag: int | None = option(
        "M",
        f"Choose among lags 0 (the newest sample) to M-1.  [default: {DEFAULT_MAX_LAG}; for auto "
        f"and additive, a fifth of the rows, up to {MAX_LAG}]",
        parse=whole_from(1, MAX_LAG),
    )
    lags: str | Iterable[int] | None = option("0,2,7", "Use just these lags, with no search.")
    horizon: int | None = option(
        "H",
        "Forecast 1 to H rows ahead. 0 estimates the present from --exog.  "
        f"[default: {DEFAULT_HORIZON}]",
        parse=whole_from(0, MAX_HORIZON),
    )
    horizons: str | int | Iterable[int] | None = option(
        "1,8,24", "Forecast just these numbers of rows ahead."
    )
    strategy: str = option(
        "NAME",
        "direct fits each horizon; recursive fits one step and feeds it back.  "
        f"[default: {STRATEGY.default}]",
        default=STRATEGY.default,
        parse=lambda _, given: STRATEGY.checked(given),
    )
    rules: int | None = option("N", "Use just N rules, or rule bases if additive.")
    max_rules: int | None = option(
        "N", "Try up to N rules.  [default: set by the method]", parse=whole_from(1, MAX_RULES)
    )
    interval: float | None = option(
        "SHARE",
        "Add bounds that hold this share of the true values, such as 0.9.",
        parse=fraction(0.5, 0.999, "For 90%, give 0.9.", ""),
    )
    alarm: bool = option(
        "", "Add surprise and alarm, which judge the newest sample.", default=False
    )
    false_alarms: float | None = option(
        "SHARE",
        f"False alarms for each normal sample.  [default: {DEFAULT_FALSE_ALARMS:g}]",
        parse=fraction(LEAST_RATE, 0.02, "For one in 1,000 samples, give 0.001.", ""),
    )
    holdout: float | None = option("FRACTION_OR_ROWS", HOLDOUT_HELP)
    seed: int = option(
        "N",
        f"The same seed gives the same files.  [default: {DEFAULT_SEED}]",
        default=DEFAULT_SEED,
        parse=whole_from(0, _MAX_SEED),
    )
    jobs: int | None = option(
        "N", "Train on N processors. It changes no result.  [default: all]", parse=_jobs
    )
