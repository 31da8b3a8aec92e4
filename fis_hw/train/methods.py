"""The table of training methods, and what all of them share."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from typing import NamedTuple

from fis_hw.errors import InputError
from fis_hw.model.model import AnyPart, Model, Output
from fis_hw.model.part import Tap
from fis_hw.model.provenance import Training, block_checksums
from fis_hw.series.series import Series
from fis_hw.series.windows import latest_stretch
from fis_hw.support.threads import at_most, serial_blas
from fis_hw.train.baseline import fit_autoregression
from fis_hw.train.problem import Problem
from fis_hw.train.settings import Settings


class Method(NamedTuple):
    """A module of this package with a function `fit_<module>`, and the options that it takes.

    `options` lists only those that some method has no use for.
    """

    module: str
    options: tuple[str, ...]

    def fit(self, problem: Problem, settings: Settings) -> Sequence[AnyPart]:
        """Parts that give one output for each of the problem's horizons, in order."""
        fit = getattr(import_module(f"{__package__}.{self.module}"), f"fit_{self.module}")
        with at_most(settings.jobs):
            return tuple(fit(problem, settings))


METHODS = {
    "auto": Method("auto", ("rules", "strategy")),
    "cluster": Method("cluster", ("rules", "strategy", "cluster", "tuner")),
    "wang-mendel": Method("wang_mendel", ("strategy", "tuner")),
    "cfts": Method("cfts", ("rules", "strategy")),
    "ncstar": Method("ncstar", ("rules", "strategy", "search")),
    "granular": Method("granular", ("rules",)),
}
DEFAULT_METHOD = "auto"

_EXCERPT_ROWS = 512
_EXCERPT_HISTORIES = 4


def choose_method(name: str | None, given: Sequence[str] = ()) -> str:
    """The method's name, provided that it has a use for each of the options `given`."""
    if name is None:
        name = DEFAULT_METHOD
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"there is no method {name!r}.\nChoose from: {', '.join(METHODS)}.")
    for option in given:
        takers = [each for each, method in METHODS.items() if option in method.options]
        if takers and name not in takers:
            raise InputError(
                f"method {name} has no use for --{option}.\n"
                f"Leave it out, or give --method {' or '.join(takers)}."
            )
    return name


def fit_model(problem: Problem, series: Series, method: str, settings: Settings) -> Model:
    """Train on a problem that was made from `series`."""
    if settings.strategy == "recursive":
        one_step = replace(settings, horizons=range(1, 2))
        parts = METHODS[method].fit(problem.for_horizons(one_step.horizons), one_step)
    else:
        parts = METHODS[method].fit(problem, settings)
    reads_target = any(tap.column == 0 for part in parts for tap in part.taps)
    first = 0 if reads_target else 1
    target = problem.columns[0]
    shortest = _EXCERPT_HISTORIES * problem.history
    excerpt = latest_stretch(series.values, shortest=shortest, longest=max(shortest, _EXCERPT_ROWS))
    with serial_blas:
        linear = fit_autoregression(problem)
    return Model(
        method=method,
        strategy=settings.strategy,
        columns=problem.columns[first:],
        outputs=tuple(
            Output(name=f"h{horizon}", low=target.low, high=target.high, horizon=horizon)
            for horizon in problem.horizons
        ),
        parts=tuple(
            part.replace(taps=[Tap(column - first, lag) for column, lag in part.taps])
            for part in parts
        ),
        training=Training(
            target=target.name,
            target_is_input=reads_target,
            rows=len(series),
            checksums=block_checksums(series.target, len(series)),
            linear=linear,
            excerpt=excerpt[:, first:].tolist(),
        ),
    )
