"""Forecasts with a model: `predict`."""

from typing import Unpack

import numpy as np

from fis_hw.files.atomic import PathLike
from fis_hw.fixedpoint.fixed import FixedModel, decode
from fis_hw.fixedpoint.jumps import jump_misses
from fis_hw.fixedpoint.loading import ModelSource, float_model, resolve
from fis_hw.model.model import Model
from fis_hw.scoring.forecast import (
    clipped_feedback,
    read_for,
    warn_of_clipped_feedback,
    warn_of_clipped_samples,
)
from fis_hw.scoring.prediction import Prediction, csv_bytes, forecast_file, predict_series
from fis_hw.series.cells.options import Reading
from fis_hw.series.reading import Data
from fis_hw.support.arguments import checked_arguments
from fis_hw.support.arrays import Floats
from fis_hw.support.progress import log
from fis_hw.support.text import counted, listed, percent


@checked_arguments()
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
    CSV file to write. An imported model maps every row to its outputs. History that is missing
    before the newest 12 rows is filled in, with a warning.
    """
    forecaster = resolve(model)
    file = forecast_file(float_model(forecaster))
    if output is not None:
        file.check(output, model, data)
    series = read_for(float_model(forecaster), data, reading)
    prediction = predict_series(forecaster, series, rolling=rolling)
    oldest = max(0, prediction.origins[0] + 1 - forecaster.history)
    _warn_of_stand_ins(forecaster, series.values[oldest:])
    warn_of_clipped_feedback(forecaster, clipped_feedback(forecaster, prediction.values))
    if output is not None:
        file.write(output, csv_bytes(prediction))
        log.info("Wrote %s to %s.", counted(len(prediction.origins), "forecast"), output)
    return prediction


def _warn_of_stand_ins(model: Model | FixedModel, values: Floats) -> None:
    """Say where a result rests on a clipped sample, or is a default."""
    if isinstance(model, FixedModel):
        warn_of_clipped_samples(model, values)
    source = float_model(model)
    if source.maps_rows:
        rows = values[~np.isnan(values).any(axis=1), :, None]
        if isinstance(model, FixedModel):
            # The core's rules see the samples as its ports carry them.
            rows = decode(model.inputs, model.encode(rows))
        silent = np.any([part.silent(part.select(rows)) for part in source.parts], axis=0)
        if count := int(silent.sum()):
            log.warning("no rule fires on %s, so the default stands there.", counted(count, "row"))
        if isinstance(model, FixedModel) and model.jumps:
            _warn_of_jumps(model, values)


def _warn_of_jumps(fixed: FixedModel, values: Floats) -> None:
    rows = np.flatnonzero(~np.isnan(values).any(axis=1))
    misses = jump_misses(fixed, fixed.encode(values[rows, :, None]))
    if len(missed := rows[misses > fixed.tolerance]):
        log.warning(
            "the output jumps at %s, where the core misses the tolerance by up to %s of the range. "
            "Row numbers, counted from 0: %s.",
            *(counted(len(missed), "row"), percent(np.nanmax(misses)), listed([*map(str, missed)])),
        )
