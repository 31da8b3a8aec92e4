"""A model's scores and a stretch of its forecasts, as a core's folder keeps them."""

from collections.abc import Iterator
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, model_validator

from fis_hw.files.documents import Document, Extended, Record, checksum
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.loading import float_model
from fis_hw.model.model import Model
from fis_hw.scoring.backtest import Backtest
from fis_hw.scoring.forecast import forecast_all
from fis_hw.scoring.monitoring import all_outputs, inputs_of
from fis_hw.scoring.scores import Evaluation, IntervalScore, Score
from fis_hw.series.series import Series
from fis_hw.series.windows import complete_origins
from fis_hw.support.arrays import Floats

MAX_TRACES = 3
MAX_TRACE_ROWS = 240
FORECASTERS = {
    "model": "model",
    "persistence": "persistence",
    "linear": "linear autoregression",
    "filter": "linear filter",
}


class ScoredRows(Extended):
    """A stretch of forecasts. `forecast[i]` is the forecast of `truth[i]`, which is row `first_row
    + i`. None is a gap.

    `low` and `high` are its bounds, if it has any.
    """

    optional: ClassVar[tuple[str, ...]] = ("low", "high")
    output: str
    first_row: NonNegativeInt
    truth: tuple[float | None, ...] = Field(min_length=1, max_length=MAX_TRACE_ROWS)
    forecast: tuple[float | None, ...]
    low: tuple[float | None, ...] | None = None
    high: tuple[float | None, ...] | None = None

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if {len(each or self.forecast) for each in (self.truth, self.low, self.high)} != {
            len(self.forecast)
        }:
            raise ValueError("a trace must have one forecast for each row")
        return self


class Watch(Record):
    """All the scored rows of one column, thinned to the `rows` that stand out and the alarms."""

    column: str
    rows: tuple[NonNegativeInt, ...] = Field(min_length=1)
    values: tuple[float | None, ...]
    residuals: tuple[float | None, ...]
    surprises: tuple[float | None, ...]

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if {len(self.values), len(self.residuals), len(self.surprises)} != {len(self.rows)}:
            raise ValueError("a watch must have one value of each kind for each row")
        return self


class Scores(Document, Extended):
    """Saved scores. `scores` are on `rows` rows, of which the model was trained on `trained_rows`.

    They are the core's own if `bit_true`, and otherwise the float model's.

    The `traces` are bit-true if the model is in fixed point. `error_fixed` is then their largest
    distance from the float model, as a share of the range, input rounding and clipping included.
    """

    noun: ClassVar[str] = "list of scores"
    optional: ClassVar[tuple[str, ...]] = ("intervals", "alarms", "watches")
    kind: Literal["fis-hw scores"] = "fis-hw scores"
    format: Literal[1] = 1
    sha256: str = Field(pattern="^[0-9a-f]{64}$")
    rows: int = Field(ge=1)
    trained_rows: NonNegativeInt
    scores: dict[str, Score] = Field(min_length=1)
    traces: tuple[ScoredRows, ...] = Field(max_length=MAX_TRACES)
    error_fixed: NonNegativeFloat | None
    bit_true: bool = False
    filled: NonNegativeInt = 0
    intervals: dict[str, IntervalScore] | None = None
    alarms: tuple[NonNegativeInt, ...] | None = None
    watches: tuple[Watch, ...] | None = None

    @model_validator(mode="after")
    def _check_traces(self) -> Self:
        if any(trace.output not in self.scores for trace in self.traces):
            raise ValueError("a trace names an output that has no score")
        return self

    @property
    def rmse(self) -> dict[str, list[float]]:
        """By output, for the model and for each baseline that it has."""
        found = {name: [getattr(s, name) for s in self.scores.values()] for name in FORECASTERS}
        return {name: [e.rmse for e in errors] for name, errors in found.items() if all(errors)}


def packed(model: Model | FixedModel, evaluation: Evaluation, backtest: Backtest) -> Scores:
    traces, error = _traces(model, backtest)
    return Scores(
        sha256=checksum(model),
        traces=tuple(traces),
        error_fixed=error,
        watches=None if evaluation.alarms is None else tuple(_watches(model, backtest)),
        bit_true=isinstance(model, FixedModel),
        **evaluation.to_dict(),
    )


def _traces(model: Model | FixedModel, backtest: Backtest) -> tuple[list[ScoredRows], float | None]:
    """The newest rows, for the first, the middle and the last output."""
    source, series = float_model(model), backtest.series
    horizons = [output.horizon for output in source.outputs]
    if source.maps_rows:
        inputs, truths = np.hsplit(series.values, [len(source.columns)])
        origins = complete_origins(inputs, 1)
    else:
        inputs = series.values[:, -len(source.columns) :]
        truths = np.column_stack([series.measured(i) for i in range(len(series.names))])
        origins = backtest.origins_for(source)
    end = min(len(series), int(origins[-1]) + min(horizons) + 1)
    start = max(backtest.first_row, end - MAX_TRACE_ROWS)
    origins = origins[origins >= start - max(horizons)]
    given = Series(series.source, tuple(column.name for column in source.columns), inputs)
    values, count = all_outputs(model, given, origins), len(horizons)
    has_bounds = bool(source.monitor and source.monitor.interval)
    traces = []
    for index in sorted(set(np.linspace(0, len(horizons) - 1, MAX_TRACES).astype(int))):
        rows = origins + horizons[index]
        shown = (start <= rows) & (rows < end)
        own = [index, *[count + 2 * index, count + 2 * index + 1] * has_bounds]
        aligned = np.full((end - start, len(own)), np.nan)
        aligned[rows[shown] - start] = values[shown][:, own]
        traces.append(
            ScoredRows(
                output=source.outputs[index].name,
                first_row=start,
                truth=_with_gaps(
                    truths[
                        start:end, index if source.maps_rows else source.outputs[index].column or 0
                    ]
                ),
                **dict(zip(("forecast", "low", "high"), map(_with_gaps, aligned.T), strict=False)),
            )
        )
    if not isinstance(model, FixedModel):
        return traces, None
    spans = [output.span for output in source.outputs]
    return traces, float(
        np.max(np.abs(values[:, :count] - forecast_all(source, given, origins)) / spans)
    )


def _watches(model: Model | FixedModel, backtest: Backtest) -> Iterator[Watch]:
    """Of the first few columns that are forecast, or else of the first inputs."""
    source = float_model(model)
    assert source.monitor
    inputs, origins = inputs_of(source, backtest.series), backtest.origins_for(source)
    values = all_outputs(model, inputs, origins)
    watched = list(enumerate(source.monitor.watched))
    for column, each in ([w for w in watched if w[1].output is not None] or watched)[:MAX_TRACES]:
        expected = np.full(len(inputs) + source.nearest_horizon, np.nan)
        if each.output is not None:
            expected[origins + source.nearest_horizon] = values[:, each.output]
        samples = inputs.values[origins, column]
        table = np.column_stack([samples, samples - expected[origins], values[:, -2]])
        kept = set(np.flatnonzero(values[:, -1])[:MAX_TRACE_ROWS].tolist())
        for some in np.array_split(np.arange(len(table)), min(len(table), MAX_TRACE_ROWS)):
            own = np.nan_to_num(table[some])
            kept.update(some[[*own.argmax(axis=0), *own.argmin(axis=0)[:2]]].tolist())
        shown = sorted(kept)
        series, residuals, surprises = map(_with_gaps, table[shown].T)
        name, rows = source.columns[column].name, origins[shown].tolist()
        yield Watch(column=name, rows=rows, values=series, residuals=residuals, surprises=surprises)


def _with_gaps(values: Floats) -> tuple[float | None, ...]:
    # The last digits of a sum can differ from one machine to the next.
    return tuple(None if np.isnan(value) else float(f"{value:.12g}") for value in values)
