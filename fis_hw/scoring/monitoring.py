"""Runs a model's interval and alarm along a series, and scores them."""

from collections.abc import Sequence

import numpy as np

from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.loading import float_model
from fis_hw.model.model import Model
from fis_hw.model.monitor.interval import interval_score
from fis_hw.model.monitor.measures import Trace, warm_rows
from fis_hw.model.part import Tap
from fis_hw.scoring.forecast import forecast_all, has_history, with_full_histories
from fis_hw.scoring.scores import IntervalScore
from fis_hw.series.series import Series
from fis_hw.series.windows import complete_origins, values_ahead
from fis_hw.support.arrays import Floats, Ints


def inputs_of(model: Model, series: Series) -> Series:
    """Without a target that the model doesn't read."""
    count = len(model.columns)
    return Series(series.source, series.names[-count:], series.values[:, -count:])


def trace_along(
    model: Model | FixedModel, series: Series, origins: Ints, taps: Sequence[Tap]
) -> Trace:
    """The `taps` are of the series' columns."""
    source = float_model(model)
    forecasts = forecast_all(model, inputs_of(source, series), origins)
    filled, places = with_full_histories(series, origins, 1 + max(lag for _, lag in taps))
    samples = {tap: filled.values[places - tap.lag, tap.column] for tap in taps}
    ahead = source.nearest_horizon
    # A history that had to be filled in, or that lacks its target, is no part of a record.
    whole = has_history(series, origins, model.history)
    warm = np.zeros(len(origins), dtype=np.bool_)
    warm[whole] = warm_rows(origins[whole], ahead)
    return Trace(samples, forecasts, warm, ahead)


def all_outputs(model: Model | FixedModel, inputs: Series, origins: Ints) -> Floats:
    """`y[origin, output]`, the monitor's included. It runs from the start of the series."""
    if not (monitor := float_model(model).monitor):
        return forecast_all(model, inputs, origins)
    rows = np.union1d(complete_origins(inputs.values[: origins[-1] + 1], model.history), origins)
    trace = trace_along(model, inputs, rows, monitor.taps)
    return np.hstack([trace.forecasts, model.monitored(trace)])[np.searchsorted(rows, origins)]


def interval_scores(
    model: Model, series: Series, origins: Ints, values: Floats
) -> dict[str, IntervalScore] | None:
    """`values` are all the outputs at those origins."""
    if not (model.monitor and (interval := model.monitor.interval)):
        return None
    scores, count = {}, len(model.outputs)
    for index, (output, band) in enumerate(zip(model.outputs, interval.bands, strict=True)):
        truth = values_ahead(series.measured(output.column or 0), origins, output.horizon)
        known = ~np.isnan(truth)
        forecast, low, high = values[known][:, [index, count + 2 * index, count + 2 * index + 1]].T
        truth, misses = truth[known], np.abs(truth[known] - forecast)
        # A bound that saturates leaves the band off its forecast.
        half, off_centre = (high - low) / 2, np.abs(truth - (high + low) / 2)
        scores[output.name] = IntervalScore(
            target=interval.coverage,
            coverage=float(np.mean((low <= truth) & (truth <= high))),
            width=float(2 * half.mean()),
            score=interval_score(half, off_centre, interval.coverage),
            constant_coverage=float(np.mean(misses <= band.constant)),
            constant_width=2 * band.constant,
            constant_score=interval_score(band.constant, misses, interval.coverage),
        )
    return scores
