"""Scores a model and its baselines from every origin of a stretch of data."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from fis_hw.errors import InputError
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.loading import float_model
from fis_hw.model.leakage import refuse_leakage
from fis_hw.model.model import Model
from fis_hw.scoring.forecast import (
    clipped_feedback,
    forecast,
    forecast_all,
    has_history,
    in_batches,
    refuse_column,
    warn_of_clipped_feedback,
    warn_of_filled_history,
    with_full_histories,
)
from fis_hw.scoring.monitoring import all_outputs, inputs_of, interval_scores
from fis_hw.scoring.scores import BASELINES, Errors, Evaluation, Score, variance_of
from fis_hw.series.cells.options import Reading
from fis_hw.series.formats.sources import read_table
from fis_hw.series.reading import Data, read_rows, read_series
from fis_hw.series.series import Series
from fis_hw.series.table.columns import named_column
from fis_hw.series.windows import complete_origins, held_back_rows, values_ahead
from fis_hw.support.arrays import Floats, Ints
from fis_hw.support.options import DEFAULT_MAX_LAG
from fis_hw.support.progress import log
from fis_hw.support.text import counted, listed, printable

_FEWEST_FULL = 30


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

    def origins_for(self, model: Model) -> Ints:
        """Those with the model's whole history, unless that would leave only a few."""
        horizons = [output.horizon for output in model.outputs]
        longest = _scored_history(model)
        origins = self.origins(min(longest, DEFAULT_MAX_LAG), horizons)
        if longest <= DEFAULT_MAX_LAG:
            return origins
        with suppress(InputError):
            if len(full := self.origins(longest, horizons)) >= min(len(origins) / 2, _FEWEST_FULL):
                return full
        return origins

    def score(self, model: Model | FixedModel) -> Evaluation:
        source = float_model(model)
        refuse_leakage(source)
        if source.maps_rows:
            return score_rows(model, self.series, self.first_row)
        training, horizons = source.training, [output.horizon for output in source.outputs]
        lines, lag = training.baselines if training else {}, _persistence_lag(horizons)
        origins = self.origins_for(source)
        self._warn_of_gaps(source, origins)
        if filled := int((~has_history(self.series, origins, model.history)).sum()):
            warn_of_filled_history(model, self.series, filled)
        history = max([model.history, lag + 1, *(line.history for line in lines.values())])
        series, places = with_full_histories(self.series, origins, history)
        whole = has_history(
            self.series, origins, lines["filter"].history if "filter" in lines else 1
        )
        columns = [output.column or 0 for output in source.outputs]
        truths = {column: self.series.measured(column) for column in columns}

        forecasters: dict[str, tuple[Callable[[Floats], Floats], int]] = {
            "model": (lambda x: model.evaluate(x[:, -len(source.columns) :]), model.history),
            "persistence": (lambda x: x[:, columns, lag], lag + 1),
            **{name: (line.evaluate, line.history) for name, line in lines.items()},
        }
        squares, sizes = np.zeros((2, len(forecasters), len(horizons)))
        counts, clipped = np.zeros(len(horizons), np.int64), 0
        for batch in in_batches(
            np.arange(len(origins)), history * len(series.names) + len(horizons)
        ):
            pairs = zip(columns, horizons, strict=True)
            actual = np.column_stack([values_ahead(truths[c], origins[batch], h) for c, h in pairs])
            counts += (~np.isnan(actual)).sum(axis=0)
            found = {
                name: forecast(*each, series, places[batch]) for name, each in forecasters.items()
            }
            if "filter" in found and "linear" in found:
                # Where the filter lacks its long history, it is the short one.
                found["filter"] = np.where(whole[batch, None], found["filter"], found["linear"])
            clipped += clipped_feedback(model, found["model"])
            misses = np.abs(np.array(list(found.values())) - actual)
            squares += np.nansum(misses**2, axis=1)
            sizes += np.nansum(misses, axis=1)

        warn_of_clipped_feedback(model, clipped)
        variances = {c: variance_of(truth[self.first_row :]) for c, truth in truths.items()}
        scores = {}
        for index, output in enumerate(source.outputs):
            count, variance = int(counts[index]), variances[columns[index]]
            errors = {
                name: Errors.of(squares[i, index] / count, sizes[i, index] / count, variance)
                for i, name in enumerate(forecasters)
            }
            baselines = {name: errors.get(name) for name in BASELINES}
            scores[output.name] = Score(output.horizon, count, errors["model"], **baselines)
        trained = training.rows_within(self.series.target) if training else range(0)
        overlap = range(max(trained.start, self.first_row), trained.stop)
        intervals = alarms = None
        if source.monitor:
            values = all_outputs(model, inputs_of(source, self.series), origins)
            intervals = interval_scores(source, self.series, origins, values)
            if source.monitor.alarm:
                alarms = tuple(
                    int(row) for row in origins[values[:, -1] > 0] if row >= self.first_row
                )
        return Evaluation(len(self.rows), len(overlap), scores, filled, intervals, alarms)

    def _warn_of_gaps(self, model: Model, origins: Ints) -> None:
        horizons = [output.horizon for output in model.outputs]
        history = max(_scored_history(model), _persistence_lag(horizons) + 1)
        first_origin = max(min(history - 1, origins[0]), self.first_row - min(horizons))
        if left_out := len(self.series) - first_origin - len(origins):
            log.warning("left %s with a gap out of the scores.", counted(left_out, "window"))


def read_backtest(model: Model, data: Data, holdout: float | None, reading: Reading) -> Backtest:
    """The last `holdout` of the data, or all of it."""
    if model.maps_rows:
        series = read_with_outputs(model, data, reading)
    else:
        refuse_column(model, reading)
        series = read_series(
            data, expected=model.scored_columns, words=model.scored_words, **reading
        )
    return Backtest(series, len(series) - (held_back_rows(series, holdout) or len(series)))


def _scored_history(model: Model) -> int:
    """What the model and its linear baseline read."""
    linear = model.training.linear if model.training else None
    return max(model.history, linear.history if linear else 1)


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
