"""Scores a model and its baselines from every origin of a stretch of data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fis_hw.errors import InputError
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.loading import float_model
from fis_hw.model.model import Model
from fis_hw.scoring.forecast import (
    clipped_feedback,
    forecast,
    forecast_all,
    in_batches,
    warn_of_clipped_feedback,
)
from fis_hw.scoring.scores import Errors, Evaluation, Score, variance_of
from fis_hw.series.cells.options import Reading
from fis_hw.series.formats.sources import read_table
from fis_hw.series.reading import Data, read_rows, read_series
from fis_hw.series.series import Series
from fis_hw.series.table.columns import named_column
from fis_hw.series.windows import complete_origins, held_back_rows, values_ahead
from fis_hw.support.arrays import Floats, Ints
from fis_hw.support.progress import log
from fis_hw.support.text import counted, listed, printable


def refuse_both(holdout: object, test: object) -> None:
    if holdout and test is not None:
        raise InputError("--holdout and --test both name the rows to score.\nGive one of them.")


@dataclass(frozen=True)
class Backtest:
    """The rows of `series` from `first_row` on are forecast. Histories may reach back further."""

    series: Series
    first_row: int = 0

    @property
    def rows(self) -> range:
        return range(self.first_row, len(self.series))

    @property
    def scored_values(self) -> Floats:
        return self.series.values[self.first_row :]

    def origins(self, history: int, horizons: Sequence[int]) -> Ints:
        """The rows to forecast from. Every horizon must have something to be scored on."""
        lag = _persistence_lag(horizons)
        history = max(history, lag + 1)
        origins = self.series.without_foresight(complete_origins(self.series.values, history))
        # A value filled in just before the one to estimate was drawn from it.
        origins = self.series.without_foresight(origins - lag) + lag
        origins = origins[origins >= self.first_row - min(horizons)]
        for horizon in horizons:
            if np.isnan(values_ahead(self.series.target, origins, horizon)).all():
                raise InputError(
                    f"{counted(len(self.rows), 'row')} of {self.series.source} can't score horizon "
                    f"{horizon}: that takes {counted(history, 'row')} without a gap, and a value "
                    f"{counted(horizon, 'row')} later.\n"
                    + ("Raise --holdout." if self.first_row else "Give a longer series.")
                )
        return origins

    def score(self, model: Model | FixedModel) -> Evaluation:
        source = float_model(model)
        if source.maps_rows:
            return score_rows(model, self.series, self.first_row)
        training, horizons = source.training, [output.horizon for output in source.outputs]
        linear = training.linear if training else None
        lag = _persistence_lag(horizons)
        history = max(model.history, linear.history if linear else 1, lag + 1)
        origins = self.origins(history, horizons)
        first_origin = max(history - 1, self.first_row - min(horizons))
        if left_out := len(self.series) - first_origin - len(origins):
            log.warning("left %s with a gap out of the scores.", counted(left_out, "window"))

        forecasters: list[tuple[Callable[[Floats], Floats], int]] = [
            (lambda windows: model.evaluate(windows[:, -len(source.columns) :]), model.history),
            (lambda windows: windows[:, 0, lag:], lag + 1),
        ]
        forecasters += [(linear.evaluate, linear.history)] if linear else []
        squares, sizes = np.zeros((2, len(forecasters), len(horizons)))
        counts, clipped = np.zeros(len(horizons), np.int64), 0
        for batch in in_batches(origins, history * len(source.columns) + len(horizons)):
            actual = np.column_stack([values_ahead(self.series.target, batch, h) for h in horizons])
            counts += (~np.isnan(actual)).sum(axis=0)
            for index, (evaluate, rows) in enumerate(forecasters):
                values = forecast(evaluate, rows, self.series, batch)
                clipped += 0 if index else clipped_feedback(model, values)
                misses = np.abs(values - actual)
                squares[index] += np.nansum(misses**2, axis=0)
                sizes[index] += np.nansum(misses, axis=0)

        warn_of_clipped_feedback(model, clipped)
        variance = variance_of(self.series.target[self.first_row :])
        scores = {}
        for index, output in enumerate(source.outputs):
            count = int(counts[index])
            errors = [
                Errors.of(square / count, size / count, variance)
                for square, size in zip(squares[:, index], sizes[:, index], strict=True)
            ]
            scores[output.name] = Score(
                output.horizon, count, errors[0], errors[1], errors[2] if linear else None
            )
        trained = training.rows_within(self.series.target) if training else range(0)
        overlap = range(max(trained.start, self.first_row), trained.stop)
        return Evaluation(len(self.rows), len(overlap), scores)


def read_backtest(model: Model, data: Data, holdout: float | None, reading: Reading) -> Backtest:
    """The last `holdout` of the data, or all of it."""
    if model.maps_rows:
        series = read_with_outputs(model, data, reading)
    else:
        series = read_series(data, expected=model.scored_columns, **reading)
    return Backtest(series, len(series) - (held_back_rows(series, holdout) or len(series)))


def _persistence_lag(horizons: Sequence[int]) -> int:
    """Persistence repeats the newest value known. At horizon 0, that is the one before."""
    return 0 if min(horizons) else 1


def read_with_outputs(model: Model, data: Data, reading: Reading) -> Series:
    """The model's input columns, and then the columns that are named as its outputs."""
    outputs = [output.name for output in model.outputs]
    table = read_table(data, **reading)
    if any(named_column(table, name) is None for name in outputs):
        raise InputError(
            f"{table.source} has nothing to score this imported model against.\n"
            f"Give it a column named as each output ({listed(outputs)}), or use predict."
        )
    return read_rows(data, [*model.scored_columns, *outputs], **reading)


def score_rows(model: Model | FixedModel, series: Series, first_row: int) -> Evaluation:
    """Score the rows from `first_row` on of a series that `read_with_outputs` gave."""
    source = float_model(model)
    inputs, wanted = np.hsplit(series.values[first_row:], [len(source.columns)])
    rows = complete_origins(inputs, 1)
    given = forecast_all(model, Series(series.source, source.scored_columns, inputs), rows)
    scores = {}
    for output, ours, theirs in zip(source.outputs, given.T, wanted[rows].T, strict=True):
        known = ~np.isnan(ours - theirs)
        if not known.any():
            raise InputError(f"no row of {series.source} can score {printable(output.name)}.")
        if left_out := len(inputs) - int(known.sum()):
            log.warning(
                "left %s out of the scores of %s, for a gap or because no rule fired.",
                counted(left_out, "row"),
                printable(output.name),
            )
        misses = np.abs(ours - theirs)[known]
        errors = Errors.of(np.mean(misses**2), misses.mean(), variance_of(theirs[known]))
        scores[output.name] = Score(0, len(misses), errors, None, None)
    return Evaluation(len(inputs), 0, scores)
