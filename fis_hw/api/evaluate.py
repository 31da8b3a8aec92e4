"""Scores a model on data: `evaluate`."""

from typing import Unpack

from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.loading import ModelSource, float_model, resolve
from fis_hw.scoring.backtest import read_backtest, refuse_both
from fis_hw.scoring.forecast import warn_of_clipped_samples
from fis_hw.scoring.scores import Evaluation
from fis_hw.series.cells.options import Reading
from fis_hw.series.reading import Data
from fis_hw.support.arguments import checked_arguments
from fis_hw.support.progress import log


@checked_arguments()
def evaluate(
    model: ModelSource,
    data: Data,
    *,
    holdout: float | None = None,
    test: Data | None = None,
    **reading: Unpack[Reading],
) -> Evaluation:
    """Score the model by horizon, beside persistence, a linear autoregression and a long filter.

    All of `data` is scored, or its last `holdout` (a fraction or a number of rows), or else the
    separate series `test`. An imported model is scored on the columns named as its outputs.
    """
    refuse_both(holdout, test)
    forecaster = resolve(model)
    source = float_model(forecaster)
    backtest = read_backtest(source, data, holdout, reading)
    if test is not None:
        log.warning("only the rows of --test are scored, and none of %s.", backtest.series.source)
        backtest = read_backtest(source, test, None, reading)
    if isinstance(forecaster, FixedModel):
        inputs = (
            slice(len(source.columns)) if source.maps_rows else slice(-len(source.columns), None)
        )
        warn_of_clipped_samples(forecaster, backtest.scored_values[:, inputs])
    return backtest.score(forecaster)
