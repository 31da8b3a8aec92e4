"""Fits a model to a series: `train`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Unpack

from fis_hw.api.backtest import Backtest, refuse_both
from fis_hw.api.destinations import check_destination
from fis_hw.api.evaluation import Evaluation
from fis_hw.api.tables import format_table
from fis_hw.arrays import Floats
from fis_hw.files.atomic import PathLike
from fis_hw.files.documents import check_replaceable
from fis_hw.model.model import Model
from fis_hw.progress import log
from fis_hw.series.holdout import held_back_rows
from fis_hw.series.options import Reading
from fis_hw.series.reading import Data, read_series
from fis_hw.series.text import counted, printable
from fis_hw.train.methods import choose_method, fit_model
from fis_hw.train.problem import Problem
from fis_hw.train.settings import Settings


@dataclass(frozen=True, eq=False)
class Trained:
    """A model, its scores on any held-back rows, and all the data's `values[row, column]`."""

    model: Model
    evaluation: Evaluation | None
    values: Floats

    def to_dict(self) -> dict[str, Any]:
        each = [part for part in self.model.parts for _ in range(part.output_count)]
        parts = dict(zip((output.name for output in self.model.outputs), each, strict=True))
        return {
            "method": self.model.method,
            "lags": {name: [tap.lag for tap in part.taps] for name, part in parts.items()},
            "rules": {name: part.rule_count for name, part in parts.items()},
            "evaluation": self.evaluation and self.evaluation.to_dict(),
        }

    def __str__(self) -> str:
        summary, training = self.to_dict(), self.model.training
        rows = [["output", "rules", "lags"]] + [
            [name, str(summary["rules"][name]), ",".join(map(str, lags))]
            for name, lags in summary["lags"].items()
        ]
        on = (
            f" on {counted(training.rows, 'row')} of {printable(training.target)}"
            if training
            else ""
        )
        text = f"Trained{on}, by method {self.model.method}:\n{format_table(rows, '<><')}"
        return f"{text}\n\n{self.evaluation}" if self.evaluation else text


def train(
    data: Data,
    output: PathLike | None = None,
    *,
    method: str | None = None,
    max_lag: int | None = None,
    lags: str | Iterable[int] | None = None,
    horizon: int = 1,
    rules: int | None = None,
    max_rules: int | None = None,
    holdout: float | None = None,
    test: Data | None = None,
    seed: int = 0,
    **reading: Unpack[Reading],
) -> Model:
    """Fit a model that forecasts 1 to `horizon` rows ahead, and save it if `output` is given.

    `data` is a CSV file, an array or a list; NaN marks a gap. Lags are chosen from 0 (the newest
    sample) to `max_lag` - 1 unless `lags` names them, and the rule count from 1 to `max_rules`
    unless `rules` does. Training never sees the last `holdout` (a fraction or a number of rows) or
    the separate series `test`; give `evaluate` the same option for the scores.
    """
    # The parameters are exactly those of train_and_score.
    options = dict(locals())
    return train_and_score(**options.pop("reading"), **options).model


def train_and_score(
    data: Data,
    output: PathLike | None = None,
    *,
    method: str | None = None,
    holdout: float | None = None,
    test: Data | None = None,
    **options: Any,
) -> Trained:
    """`train`, with the scores and the data as well. `options` are its other keywords."""
    reading: Any = {name: options.pop(name) for name in Reading.__annotations__ if name in options}
    method, settings = choose_method(method), Settings.from_options(**options)
    refuse_both(holdout, test)
    if output is not None:
        check_destination(output, data, test)
        check_replaceable(output)

    series = read_series(data, **reading)
    known = series.head(len(series) - held_back_rows(series, holdout))
    problem = Problem(known, settings)
    backtest = Backtest(series, len(known)) if len(known) < len(series) else None
    if test is not None:
        backtest = Backtest(read_series(test, expected=series.names, **reading))
    if backtest:
        # Too few rows to score are refused before the long work, not after it.
        backtest.origins(settings.history, settings.horizons)

    model = fit_model(problem, known, method, settings)
    evaluation = backtest.score(model) if backtest else None
    if output is not None:
        model.save(output)
        log.info("Wrote %s.", output)
    return Trained(model, evaluation, series.values)
