"""Fits a model to a series: `train`."""

from dataclasses import dataclass
from typing import Any, Self

from fis_hw.api.monitoring import with_monitor
from fis_hw.api.retraining import Retraining
from fis_hw.files.atomic import PathLike
from fis_hw.model.model import Model
from fis_hw.model.part import Part
from fis_hw.scoring.backtest import Backtest, refuse_both
from fis_hw.scoring.forecast import refuse_column
from fis_hw.scoring.scores import Evaluation
from fis_hw.series.cells.options import Reading, take_reading
from fis_hw.series.reading import Data, read_like, read_series
from fis_hw.series.series import Series
from fis_hw.series.windows import check_holdout, held_back_rows
from fis_hw.support.arguments import checked_arguments
from fis_hw.support.arrays import Floats
from fis_hw.support.options import DEFAULT_MAX_LAG
from fis_hw.support.progress import log
from fis_hw.support.text import counted, format_table, listed, printable
from fis_hw.support.threads import serial_blas
from fis_hw.train.fitting import fit_model
from fis_hw.train.methods import choose_method
from fis_hw.train.options import TrainOptions
from fis_hw.train.problem import Problem
from fis_hw.train.settings import Settings

_MOST_LAGS_SHOWN = 16


@dataclass(frozen=True, eq=False)
class Trained:
    """A model, its scores on any held-back rows, and the data's `values[row, model column]`.

    `known` holds the rows that it was trained on.
    """

    model: Model
    evaluation: Evaluation | None
    values: Floats
    backtest: Backtest | None
    known: Series

    def to_dict(self) -> dict[str, Any]:
        """`lags` are the target's, and `exog_lags` the other columns', by column name."""
        model = self.model
        each = [part for part in model.parts for _ in range(part.output_count)]
        if model.strategy == "recursive":
            each *= len(model.outputs)
        parts = dict(zip((output.name for output in model.outputs), each, strict=True))
        targets = {output.name: model.target_of(output) for output in model.outputs}
        exog = model.scored_columns[len(model.targets) == 1 :]

        def lags(part: Part, column: str) -> list[int]:
            return [tap.lag for tap in part.taps if model.columns[tap.column].name == column]

        return {
            "method": model.method,
            "strategy": model.strategy,
            "lags": {name: lags(part, targets[name]) for name, part in parts.items()},
            "exog_lags": {
                column: {
                    name: lags(part, column) * (column != targets[name])
                    for name, part in parts.items()
                }
                for column in exog
            },
            "rules": {name: part.rule_count for name, part in parts.items()},
            "evaluation": self.evaluation and self.evaluation.to_dict(),
        }

    def __str__(self) -> str:
        summary, training = self.to_dict(), self.model.training
        lags = {"own lags" if len(self.model.targets) > 1 else "lags": summary["lags"]}
        lags |= {f"lags of {printable(name)}": each for name, each in summary["exog_lags"].items()}
        rows = [["output", "rules", *lags]] + [
            [name, str(rules), *(_in_short(each[name]) for each in lags.values())]
            for name, rules in summary["rules"].items()
        ]
        how = self.model.method
        if self.model.strategy == "recursive":
            rows, how = rows[:2], f"{how}, with each forecast fed back for the next"
        on = (
            f" on {counted(training.rows, 'row')} of {listed(self.model.targets)}"
            if training
            else ""
        )
        text = f"Trained{on}, by method {how}:\n{format_table(rows, '<>' + '<' * len(lags))}"
        if added := self.model.output_names[len(self.model.outputs) :]:
            text += f"\nIt also gives {listed(added)}."
        return f"{text}\n\n{self.evaluation}" if self.evaluation else text


def _in_short(lags: list[int]) -> str:
    if len(lags) > _MOST_LAGS_SHOWN:
        return f"{len(lags)} from {lags[0]} to {lags[-1]}"
    return ",".join(map(str, lags)) or "-"


@dataclass(frozen=True)
class TrainingPlan:
    """All that decides a model and its scores, apart from the data."""

    method: str
    settings: Settings
    holdout: float | None

    @classmethod
    def checked(cls, options: dict[str, Any], test: object) -> Self:
        settings = Settings.of(options)
        # Every method is direct unless told otherwise.
        given = [name for name, value in options.items() if value is not None]
        if settings.strategy == "direct" and "strategy" in given:
            given.remove("strategy")
        method, holdout = choose_method(settings.method, given), settings.holdout
        refuse_both(holdout, test)
        check_holdout(0 if holdout is None else holdout)
        # 20 and 20.0 are one plan.
        return cls(method, settings, float(holdout) if type(holdout) is int else holdout)

    def follow(
        self, series: Series, test: Series | None, core: Retraining | None = None
    ) -> Trained:
        settings = self.settings
        known = series.head(len(series) - held_back_rows(series, self.holdout))
        problem = None if core else Problem(known, settings)
        backtest = held_back_test(series, len(known), test, settings)
        if core:
            model = core.fit(known, self.method, settings)
        else:

            def fit(rows: Series) -> Model:
                own = problem if problem and rows is known else Problem(rows, settings)
                return fit_model(own, rows, self.method, settings)

            model = with_monitor(fit, known, settings)
        with serial_blas:
            evaluation = backtest.score(model) if backtest else None
        return Trained(model, evaluation, series.values[:, -len(model.columns) :], backtest, known)


@checked_arguments(TrainOptions, Reading)
def train(
    data: Data,
    output: PathLike | None = None,
    *,
    test: Data | None = None,
    core: PathLike | None = None,
    **options: Any,
) -> Model:
    """Fit a model that forecasts 1 to `horizon` rows ahead, and save it if `output` is given.

    `data` is a file, an array, a list or a pandas object; NaN marks a gap. Lags are chosen from
    0 (the newest sample) to `max_lag` - 1 unless `lags` names them, and the rule count from 1 to
    `max_rules` unless `rules` does. Training never sees the last `holdout` (a fraction or a number
    of rows) or the separate series `test`; give `evaluate` the same option for the scores.

    `horizons` lists just those wanted, and `targets` several columns to forecast in one model.
    `exog` names more input columns, and `horizon=0` estimates the present value from them. The
    `strategy` "recursive" fits one step and feeds its forecasts back. `cluster`, `tuner` and
    `search` choose among the variants of a `method`. `jobs` limits the threads, and changes no
    result. `core` names a reloadable core's folder: the model takes its columns, lags, shape and
    limits from there, and is checked to load into it.

    `interval` adds bounds that hold that share of the true values. `alarm` adds an alarm, which is
    false for about the share `false_alarms` of normal samples.
    """
    return train_and_score(data, output, test=test, core=core, **options).model


def train_and_score(
    data: Data,
    output: PathLike | None = None,
    *,
    test: Data | None = None,
    core: PathLike | None = None,
    **options: Any,
) -> Trained:
    """`train`, with the scores and the data as well."""
    reading, exog, targets = take_reading(options), options.get("exog"), options.get("targets")
    retraining = None if core is None else Retraining(core)
    if retraining:
        options = retraining.options(options)
        refuse_column(retraining.shape, reading)
    plan = TrainingPlan.checked(options, test)
    if output is not None:
        Model.file_kind().check(output, data, test)
    expected = retraining.shape.scored_columns if retraining else ()
    words = retraining.shape.scored_words if retraining else ()
    series = read_series(
        data, exog=exog, targets=targets, expected=expected, words=words, **reading
    )
    scored = None if test is None else read_like(series, test, reading)
    trained = plan.follow(series, scored, retraining)
    if output is not None:
        trained.model.save(output)
        log.info("Wrote %s.", output)
    return trained


def held_back_test(
    series: Series, known_rows: int, test: Series | None, settings: Settings
) -> Backtest | None:
    """The rows to score on. Too few are refused before the long work, not after it."""
    if test is None and known_rows == len(series):
        return None
    backtest = Backtest(series, known_rows) if test is None else Backtest(test)
    backtest.origins(min(settings.history, DEFAULT_MAX_LAG), settings.horizons)
    return backtest
