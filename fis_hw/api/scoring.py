"""Uses a trained model: `predict`, `evaluate` and `explain`."""

from typing import Unpack

from fis_hw.api.backtest import Backtest, refuse_both
from fis_hw.api.destinations import check_destination
from fis_hw.api.evaluation import Evaluation
from fis_hw.api.explanation import Explanation
from fis_hw.api.forecasting import read_for, read_for_scores
from fis_hw.api.loading import ModelSource, float_model, resolve
from fis_hw.api.prediction import Prediction, check_holds_forecasts, output_names, predict_series
from fis_hw.files.atomic import PathLike, write_atomically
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
    CSV file to write.
    """
    forecaster = resolve(model)
    if output is not None:
        check_destination(output, model, data)
        check_holds_forecasts(output, output_names(forecaster))
    series = read_for(float_model(forecaster), data, reading)
    prediction = predict_series(forecaster, series, rolling=rolling)
    if output is not None:
        write_atomically(output, f"{prediction}\n")
        log.info("Wrote %s to %s.", counted(len(prediction.origins), "forecast"), output)
    return prediction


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
    separate series `test`.
    """
    refuse_both(holdout, test)
    forecaster = resolve(model)
    series = read_for_scores(float_model(forecaster), data, reading)
    if test is not None:
        series = read_for_scores(float_model(forecaster), test, reading)
    held_back = held_back_rows(series, holdout) or len(series)
    return Backtest(series, len(series) - held_back).score(forecaster)


def explain(model: ModelSource) -> Explanation:
    """The model's rules in words, in the data's units."""
    return Explanation(float_model(resolve(model)))
