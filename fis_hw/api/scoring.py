"""Uses a trained model: `predict`, `evaluate` and `explain`."""

from typing import Unpack

import numpy as np

from fis_hw.api.backtest import Backtest, refuse_both
from fis_hw.api.clipping import warn_of_clipped_samples
from fis_hw.api.destinations import check_destination
from fis_hw.api.evaluation import Evaluation
from fis_hw.api.explanation import Explanation
from fis_hw.api.forecasting import read_for, read_for_scores
from fis_hw.api.loading import ModelSource, float_model, resolve
from fis_hw.api.prediction import (
    Prediction,
    check_holds_forecasts,
    csv_bytes,
    output_names,
    predict_series,
)
from fis_hw.api.row_scores import read_with_outputs, score_rows
from fis_hw.arrays import Floats
from fis_hw.files.atomic import PathLike, write_atomically
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.model.model import Model
from fis_hw.progress import log
from fis_hw.series.holdout import held_back_rows
from fis_hw.series.options import Reading
from fis_hw.series.reading import Data
from fis_hw.series.text import counted


def predict(
    model: ModelSource,
    data: Data,
    output: PathLike | None = None,
    *,
    rolling: bool = False,
    **reading: Unpack[Reading],
) -> Prediction:
    """Forecast from the end of `data`, or with `rolling` from every row with a full history.

    A fixed-point model gives the hardware's exact values, in the data's units. `output` names a
    CSV file to write. An imported model maps every row to its outputs.
    """
    forecaster = resolve(model)
    if output is not None:
        check_destination(output, model, data)
        check_holds_forecasts(output, output_names(forecaster))
    series = read_for(float_model(forecaster), data, reading)
    prediction = predict_series(forecaster, series, rolling=rolling)
    _warn_of_stand_ins(forecaster, series.values[prediction.origins[0] + 1 - forecaster.history :])
    if output is not None:
        write_atomically(output, csv_bytes(prediction))
        log.info("Wrote %s to %s.", counted(len(prediction.origins), "forecast"), output)
    return prediction


def _warn_of_stand_ins(model: Model | FixedModel, values: Floats) -> None:
    """Say where a result rests on a clipped sample, or is a default."""
    if isinstance(model, FixedModel):
        warn_of_clipped_samples(model, values)
    source = float_model(model)
    if source.maps_rows:
        rows = values[~np.isnan(values).any(axis=1), :, None]
        silent = np.any([part.silent(part.select(rows)) for part in source.parts], axis=0)
        if count := int(silent.sum()):
            log.warning("no rule fires on %s, which get a default.", counted(count, "row"))


def evaluate(
    model: ModelSource,
    data: Data,
    *,
    holdout: float | None = None,
    test: Data | None = None,
    **reading: Unpack[Reading],
) -> Evaluation:
    """Score the model by horizon, beside persistence and a linear autoregression.

    All of `data` is scored, or its last `holdout` (a fraction or a number of rows), or else the
    separate series `test`. An imported model is scored on the columns named as its outputs.
    """
    refuse_both(holdout, test)
    forecaster = resolve(model)
    source = float_model(forecaster)
    read = read_with_outputs if source.maps_rows else read_for_scores
    series = read(source, data, reading)
    if test is not None:
        series = read(source, test, reading)
    first_row = len(series) - (held_back_rows(series, holdout) or len(series))
    if isinstance(forecaster, FixedModel) and not source.maps_rows:
        warn_of_clipped_samples(forecaster, series.values[first_row:, -len(source.columns) :])
    if source.maps_rows:
        return score_rows(forecaster, series, first_row)
    return Backtest(series, first_row).score(forecaster)


def explain(model: ModelSource) -> Explanation:
    """The model's rules in words, in the data's units."""
    return Explanation(float_model(resolve(model)))
