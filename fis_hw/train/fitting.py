"""Runs a method, and makes a model of the parts that it gives."""

from dataclasses import replace
from pkgutil import resolve_name
from typing import Any, cast

from fis_hw.model.model import Model, Output
from fis_hw.model.part import Tap
from fis_hw.model.provenance import Provenance, block_checksums
from fis_hw.series.series import Series
from fis_hw.series.windows import latest_stretch
from fis_hw.support.threads import at_most
from fis_hw.train.baseline import fit_autoregression
from fis_hw.train.methods import METHODS
from fis_hw.train.problem import Problem
from fis_hw.train.settings import Settings

_EXCERPT_ROWS = 512
_EXCERPT_HISTORIES = 4


def fit_model(problem: Problem, series: Series, method: str, settings: Settings) -> Model:
    """Train on a problem that was made from `series`."""
    trainer = resolve_name(METHODS[method].trainer)
    with at_most(settings.jobs):
        linear = fit_autoregression(problem)
        if settings.strategy == "recursive":
            one_step = replace(settings, horizons=range(1, 2))
            parts = trainer(problem.for_horizons(one_step.horizons), one_step)
        else:
            parts = trainer(problem, settings)
    reads_target = any(tap.column == 0 for part in parts for tap in part.taps)
    if settings.like and settings.like.training:
        reads_target = settings.like.training.target_is_input
    first = 0 if reads_target else 1
    target = problem.columns[0]
    shortest = _EXCERPT_HISTORIES * problem.history
    excerpt = latest_stretch(series.values, shortest=shortest, longest=max(shortest, _EXCERPT_ROWS))
    return Model(
        method=method,
        strategy=cast(Any, settings.strategy),
        columns=problem.columns[first:],
        outputs=tuple(
            Output(name=f"h{horizon}", low=target.low, high=target.high, horizon=horizon)
            for horizon in problem.horizons
        ),
        parts=tuple(
            part.replace(taps=[Tap(column - first, lag) for column, lag in part.taps])
            for part in parts
        ),
        training=Provenance(
            target=target.name,
            target_is_input=reads_target,
            rows=len(series),
            checksums=block_checksums(series.target, len(series)),
            linear=linear,
            excerpt=excerpt[:, first:].tolist(),
            truths=None if reads_target else excerpt[:, 0].tolist(),
        ),
    )
