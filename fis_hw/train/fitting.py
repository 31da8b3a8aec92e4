"""Runs a method, and makes a model of the parts that it gives."""

from collections.abc import Sequence
from dataclasses import replace
from pkgutil import resolve_name
from typing import Any, TypeVar, cast

from fis_hw.model.leakage import refuse_leakage
from fis_hw.model.model import Model
from fis_hw.model.part import Output, Part, Tap
from fis_hw.model.provenance import Autoregression, Provenance, block_checksums
from fis_hw.series.series import Series
from fis_hw.series.windows import latest_stretch
from fis_hw.support.options import DEFAULT_MAX_LAG
from fis_hw.support.threads import at_most
from fis_hw.train.baseline import fit_autoregression, fit_filter, stacked
from fis_hw.train.methods import METHODS
from fis_hw.train.problem import Problem, swapped
from fis_hw.train.settings import Settings

_STORED_ROWS = 512
_STORED_HISTORIES = 4

_Tapped = TypeVar("_Tapped", Part, Autoregression)


def fit_model(problem: Problem, series: Series, method: str, settings: Settings) -> Model:
    """Train on a problem that was made from `series`, for one target after another."""
    parts: list[Part] = []
    lines, filters, outputs = [], [], []
    with at_most(settings.jobs):
        for column, target in enumerate(problem.columns[: series.targets or 1]):
            own = problem.for_target(column) if column else problem
            order, like = swapped(len(problem.columns), column), settings
            if settings.like and series.targets:
                own, like = _as_in_the_core(own, settings, column, order)
            lines.append(_renumbered(fit_autoregression(own), order))
            filters.append(_renumbered(fit_filter(own), order))
            parts += [_renumbered(part, order) for part in _fit_parts(own, method, like)]
            outputs += [
                Output(
                    name=f"{target.name}_" * bool(series.targets) + f"h{horizon}",
                    low=target.low,
                    high=target.high,
                    code=target.code,
                    horizon=horizon,
                    column=column if series.targets else None,
                )
                for horizon in problem.horizons
            ]
    taps = [tap for part in parts for tap in part.taps]
    reads_target = bool(series.targets) or any(tap.column == 0 for tap in taps)
    # A monitor needs the target to know the errors, even if no rule reads it.
    reads_target |= settings.monitors and problem.horizons[0] > 0
    if settings.like and settings.like.training:
        reads_target = settings.like.training.target_is_input
    first = 0 if reads_target else 1
    history = max(problem.history, *(tap.lag + 1 for tap in taps))
    shortest = min(_STORED_HISTORIES * history, history + _STORED_ROWS)
    longest = _STORED_ROWS + history - min(history, DEFAULT_MAX_LAG)
    excerpt = latest_stretch(series.values, shortest=shortest, longest=max(shortest, longest))
    model = Model(
        method=method,
        strategy=cast(Any, settings.strategy),
        columns=problem.columns[first:],
        outputs=tuple(outputs),
        parts=tuple(_renumbered(part, range(-first, len(problem.columns))) for part in parts),
        training=Provenance(
            target=problem.columns[0].name,
            target_is_input=reads_target,
            rows=len(series),
            checksums=block_checksums(series.target, len(series)),
            linear=stacked(lines),
            filter=stacked(filters),
            excerpt=excerpt[:, first:].tolist(),
            truths=None if reads_target else excerpt[:, 0].tolist(),
        ),
    )
    refuse_leakage(model)
    return model


def _fit_parts(problem: Problem, method: str, settings: Settings) -> Sequence[Part]:
    if settings.strategy == "recursive":
        problem, settings = problem.for_horizons((1,)), replace(settings, horizons=(1,))
    return cast(Sequence[Part], resolve_name(METHODS[method].trainer)(problem, settings))


def _as_in_the_core(
    problem: Problem, settings: Settings, column: int, order: Sequence[int]
) -> tuple[Problem, Settings]:
    """Each of a core's targets has taps and rules of its own."""
    pieces = [
        each for each in cast(Model, settings.like).split() if each.outputs[0].column == column
    ]
    parts = [_renumbered(piece.parts[0], order) for piece in pieces]
    most = max(part.rule_count for part in parts)
    counts = range(most if settings.rules_fixed else 1, most + 1)
    taps = sorted({tap for part in parts for tap in part.taps})
    return problem.for_taps(taps), replace(settings, like=pieces[0], rule_counts=counts)


def _renumbered(tapped: _Tapped, columns: Sequence[int]) -> _Tapped:
    return tapped.replace(taps=[Tap(columns[column], lag) for column, lag in tapped.taps])
