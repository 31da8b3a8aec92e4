"""Forecast errors by horizon, beside those of the baselines, and how they read."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from statistics import fmean
from typing import Any

import numpy as np
from pydantic import NonNegativeFloat, NonNegativeInt

from fis_hw.support.arrays import Floats
from fis_hw.support.text import counted, figure, format_table, listed, percent, printable, spans

# A mean squared error that is 1% lower.
_CLEAR_LEAD = 0.99**0.5
_ALARMS_SHOWN = 12
_TINY = 1e-300
BASELINES = {
    "persistence": "persistence",
    "linear": "the linear autoregression",
    "filter": "the linear filter",
}


@dataclass(frozen=True)
class Errors:
    """A forecaster's errors. `nmse` is the mean squared error over the scored rows' variance, or
    None if that is 0.
    """

    nmse: NonNegativeFloat | None
    rmse: NonNegativeFloat
    mae: NonNegativeFloat

    @classmethod
    def of(cls, mean_square: float, mean_size: float, variance: float) -> "Errors":
        nmse = float(mean_square) / variance if variance else np.inf
        return cls(nmse if nmse < np.inf else None, float(mean_square) ** 0.5, float(mean_size))


def variance_of(values: Floats) -> float:
    """Gaps aside, and exactly 0 for equal values."""
    return float(np.nanvar(values - np.nanmin(values)))


@dataclass(frozen=True)
class Score:
    """One output's errors. All forecasters are scored on the same `forecasts`.

    An imported model has no baselines, and one that was saved without a filter has no `filter`.
    """

    horizon: NonNegativeInt
    forecasts: NonNegativeInt
    model: Errors
    persistence: Errors | None
    linear: Errors | None
    filter: Errors | None = None


@dataclass(frozen=True)
class IntervalScore:
    """The share of the true values inside, the mean width and the interval score, and the same of a
    constant width. `target` is the share that was asked for.
    """

    target: float
    coverage: float
    width: float
    score: float
    constant_coverage: float
    constant_width: float
    constant_score: float


@dataclass(frozen=True)
class Evaluation:
    """The result of `evaluate`. `scores` by output name, over `rows` rows, of which `trained_rows`
    were trained on.

    `filled` forecasts rest on a history that was filled in. A model with a monitor has
    `intervals` by output name, or the rows of its `alarms`.
    """

    rows: int
    trained_rows: int
    scores: dict[str, Score]
    filled: int = 0
    intervals: dict[str, IntervalScore] | None = None
    alarms: tuple[int, ...] | None = None

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value is not None}

    def __str__(self) -> str:
        return self.text("model")

    def text(self, subject: str, ideal: "Evaluation | None" = None) -> str:
        """`subject` names what was scored, and `ideal` holds the scores of its float model."""
        lines = [self._heading(), self._table(subject), *self._verdicts(subject)]
        lines += [filling_note(self.filled)] * bool(self.filled)
        if ideal and self._has_several_targets:
            ratio = fmean(
                (ours.model.rmse + _TINY) / (theirs.model.rmse + _TINY)
                for ours, theirs in zip(self.scores.values(), ideal.scores.values(), strict=True)
            )
            lines.append(f"Its RMSE is {ratio:.3f} times the float model's, in the mean.")
        elif ideal:
            ours, theirs = figure(rmse_of(self)), figure(rmse_of(ideal))
            lines.append(f"Its RMSE over all outputs is {ours}, and the float model's {theirs}.")
        return "\n".join([*lines, *self._monitoring()])

    def _monitoring(self) -> Iterator[str]:
        if self.intervals:
            rows = [
                ["", "interval", "", "", "constant", "", ""],
                ["output", *["coverage", "width", "score"] * 2],
            ]
            for name, each in self.intervals.items():
                own = f"{each.coverage:.1%}", figure(each.width), figure(each.score)
                constant = figure(each.constant_width), figure(each.constant_score)
                rows.append([printable(name), *own, f"{each.constant_coverage:.1%}", *constant])
            yield f"\nIntervals meant to cover {percent(each.target)}. A lower score is better:"
            yield format_table(rows, "<>>>>>>")
        if self.alarms is not None:
            shown = ", ".join(map(str, self.alarms[:_ALARMS_SHOWN])) + ", ..." * (
                len(self.alarms) > _ALARMS_SHOWN
            )
            where = f", at row{'s' * (len(self.alarms) > 1)} {shown} (from 0)" * bool(self.alarms)
            yield f"\n{counted(len(self.alarms), 'alarm')} in {counted(self.rows, 'row')}{where}."

    @property
    def _has_several_targets(self) -> bool:
        horizons = [score.horizon for score in self.scores.values() if score.persistence]
        return len(set(horizons)) < len(horizons)

    def _places(self, outputs: list[str]) -> str:
        if self._has_several_targets:
            return listed(outputs)
        horizons = [self.scores[output].horizon for output in outputs]
        return f"horizon{'s' * (len(horizons) > 1)} {spans(horizons)}"

    def _heading(self) -> str:
        heading = f"Forecast errors on {counted(self.rows, 'row')}"
        if not self.trained_rows:
            return heading + ":"
        share = "all" if self.trained_rows == self.rows else f"{self.trained_rows:,}"
        return (
            f"{heading}. The model was trained on {share} of them, so these scores flatter it.\n"
            "For honest ones, give both train and evaluate the same --holdout."
        )

    def _table(self, subject: str) -> str:
        scores = self.scores.values()
        names = [name for name in ("model", *BASELINES) if all(getattr(s, name) for s in scores)]
        errors = [[getattr(score, name) for name in names] for score in scores]
        rows = [
            ["", "", subject, "", "", *(cell for name in names[1:] for cell in (name, ""))],
            ["output", "forecasts", "NMSE", "RMSE", "MAE", *["NMSE", "RMSE"] * len(names[1:])],
        ]
        for (output, score), row in zip(self.scores.items(), errors, strict=True):
            cells = [figure(value) for e in row for value in (e.nmse, e.rmse)]
            cells.insert(2, figure(score.model.mae))
            rows.append([printable(output), f"{score.forecasts:,}", *cells])
        if len(errors) > 1 and all(row[0].nmse is not None for row in errors):
            means = (fmean(e.nmse for e in column) for column in zip(*errors, strict=True))
            rows.append(["mean", "", *(cell for mean in means for cell in (figure(mean), ""))])
            rows[-1].insert(3, "")
        return format_table(rows, "<>>" + ">>" * len(names))

    def _verdicts(self, subject: str) -> list[str]:
        verdicts, unit = [], "output" if self._has_several_targets else "horizon"
        for field, title in BASELINES.items():
            baselines = [getattr(score, field) for score in self.scores.values()]
            if None in baselines:
                continue
            pairs = list(zip(self.scores.items(), baselines, strict=True))
            lost, close = (
                [name for (name, own), other in pairs if own.model.rmse >= lead * other.rmse]
                for lead in (1, _CLEAR_LEAD)
            )
            several = len(self.scores) > 1
            if not close:
                verdicts.append(f"The {subject} beats {title}{f' at every {unit}' * several}.")
            elif not lost:
                where = f" at {self._places(close)}" * several
                verdicts.append(
                    f"The {subject} leads {title} by under 1%{where}, which says little."
                )
            elif len(lost) == len(self.scores):
                verdicts.append(
                    f"The {subject} does not beat {title}{f' at any {unit}' * several}."
                )
            else:
                verdicts.append(f"The {subject} does not beat {title} at {self._places(lost)}.")
        return verdicts


def filling_note(filled: int) -> str:
    return (
        f"The history of {counted(filled, 'forecast')} was too short and was filled in, which a "
        "core doesn't do. Score a longer series, or use --holdout."
    )


def rmse_of(evaluation: Evaluation, forecaster: str = "model") -> float:
    """Over all horizons, each with the same weight."""
    errors = (getattr(score, forecaster) for score in evaluation.scores.values())
    return float(fmean(each.rmse**2 for each in errors) ** 0.5)
