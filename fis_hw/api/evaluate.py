"""Scores a model on data: `evaluate`."""

from typing import Unpack

from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.loading import ModelSource, float_model, resolve
from fis_hw.scoring.backtest import Backtest, read_with_outputs, refuse_both, score_rows
from fis_hw.scoring.forecast import read_for_scores, warn_of_clipped_samples
from fis_hw.scoring.scores import Evaluation
from fis_hw.series.cells.options import Reading
from fis_hw.series.holdout import held_back_rows
from fis_hw.series.reading import Data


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
