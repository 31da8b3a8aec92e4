"""A model's scores and a stretch of its forecasts, as a core's folder keeps them."""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, model_validator

from fis_hw.files.documents import Document, Record, checksum
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.loading import float_model
from fis_hw.model.model import Model
from fis_hw.scoring.backtest import Backtest
from fis_hw.scoring.forecast import forecast_all
from fis_hw.scoring.scores import Evaluation, Score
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


class Trace(Record):
    """`forecast[i]` is the forecast of `truth[i]`, which is row `first_row + i`. None is a gap."""

    output: str
    first_row: NonNegativeInt
    truth: tuple[float | None, ...] = Field(min_length=1, max_length=MAX_TRACE_ROWS)
    forecast: tuple[float | None, ...]

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if len(self.truth) != len(self.forecast):
            raise ValueError("a trace must have one forecast for each row")
        return self


class Scores(Document):
    """`scores` are on `rows` rows, of which the model was trained on `trained_rows`.

    They are the core's own if `bit_true`, and otherwise the float model's.

    The `traces` are bit-true if the model is in fixed point. `error_fixed` is then their largest
    distance from the float model, as a share of the range, input rounding and clipping included.
    """

    noun: ClassVar[str] = "list of scores"
    kind: Literal["fis-hw scores"] = "fis-hw scores"
    format: Literal[1] = 1
    sha256: str = Field(pattern="^[0-9a-f]{64}$")
    rows: int = Field(ge=1)
    trained_rows: NonNegativeInt
    scores: dict[str, Score] = Field(min_length=1)
    traces: tuple[Trace, ...] = Field(max_length=MAX_TRACES)
    error_fixed: NonNegativeFloat | None
    bit_true: bool = False
    filled: NonNegativeInt = 0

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
        bit_true=isinstance(model, FixedModel),
        **evaluation.to_dict(),
    )


def _traces(model: Model | FixedModel, backtest: Backtest) -> tuple[list[Trace], float | None]:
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
    forecasts = forecast_all(model, given, origins)

    traces = []
    for index in sorted(set(np.linspace(0, len(horizons) - 1, MAX_TRACES).astype(int))):
        rows = origins + horizons[index]
        shown = (start <= rows) & (rows < end)
        aligned = np.full(end - start, np.nan)
        aligned[rows[shown] - start] = forecasts[shown, index]
        traces.append(
            Trace(
                output=source.outputs[index].name,
                first_row=start,
                truth=_with_gaps(
                    truths[
                        start:end, index if source.maps_rows else source.outputs[index].column or 0
                    ]
                ),
                forecast=_with_gaps(aligned),
            )
        )
    if not isinstance(model, FixedModel):
        return traces, None
    spans = [output.span for output in source.outputs]
    return traces, float(np.max(np.abs(forecasts - forecast_all(source, given, origins)) / spans))


def _with_gaps(values: Floats) -> tuple[float | None, ...]:
    # The last digits of a sum can differ from one machine to the next.
    return tuple(None if np.isnan(value) else float(f"{value:.12g}") for value in values)
