"""Lines a stretch of forecasts up with the truth, and packs it with the scores."""

import numpy as np

from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.loading import float_model
from fis_hw.model.model import Model
from fis_hw.scoring.backtest import Backtest, read_with_outputs, score_rows
from fis_hw.scoring.forecast import forecast_all, read_for_scores
from fis_hw.scoring.saved import MAX_TRACE_ROWS, MAX_TRACES, Scores, Trace, checksum
from fis_hw.scoring.scores import Evaluation
from fis_hw.series.cells.options import Reading
from fis_hw.series.holdout import held_back_rows
from fis_hw.series.reading import Data
from fis_hw.series.series import Series
from fis_hw.series.windows import complete_origins
from fis_hw.support.arrays import Floats


def read_backtest(model: Model, data: Data, holdout: float | None, reading: Reading) -> Backtest:
    """The last `holdout` of the data, or all of it."""
    series = (read_with_outputs if model.maps_rows else read_for_scores)(model, data, reading)
    return Backtest(series, len(series) - (held_back_rows(series, holdout) or len(series)))


def scores_on(model: Model | FixedModel, backtest: Backtest) -> Scores:
    source = float_model(model)
    if source.maps_rows:
        return packed(model, score_rows(source, backtest.series, backtest.first_row), backtest)
    return packed(model, backtest.score(source), backtest)


def packed(model: Model | FixedModel, evaluation: Evaluation, backtest: Backtest | None) -> Scores:
    traces, error = _traces(model, backtest) if backtest else ([], None)
    return Scores(
        sha256=checksum(model), traces=tuple(traces), error_fixed=error, **evaluation.to_dict()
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
        truths = np.broadcast_to(series.target[:, None], (len(series), len(horizons)))
        origins = backtest.origins(model.history, horizons)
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
                truth=_with_gaps(truths[start:end, index]),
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
