"""Runs a model along a series."""

from collections.abc import Callable, Iterator

import numpy as np

from fis_hw.api.loading import float_model
from fis_hw.arrays import Floats, Ints
from fis_hw.errors import InputError
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.model.model import Model
from fis_hw.series.options import Reading
from fis_hw.series.reading import Data, read_rows, read_series
from fis_hw.series.series import Series
from fis_hw.series.windows import cut_windows

_CELLS_AT_ONCE = 1 << 20


def read_for(model: Model, data: Data, reading: Reading) -> Series:
    """The columns of `data` that the model takes."""
    if model.maps_rows:
        return read_rows(data, model.scored_columns, **reading)
    if model.training and not model.training.target_is_input:
        # `column` names the target, which must not stand in for an input.
        reading = {**reading, "column": None}
    return read_series(data, expected=[column.name for column in model.columns], **reading)


def read_for_scores(model: Model, data: Data, reading: Reading) -> Series:
    """The target, even if the model doesn't read it, and then the model's other columns."""
    return read_series(data, expected=model.scored_columns, **reading)


def in_batches(origins: Ints, cells_each: int) -> Iterator[Ints]:
    """A few origins at a time, so that long series need little memory."""
    size = max(1, _CELLS_AT_ONCE // cells_each)
    return (origins[start : start + size] for start in range(0, len(origins), size))


def forecast_all(model: Model | FixedModel, series: Series, origins: Ints) -> Floats:
    """`y[origin, output]`. An imported model may give NaN where no rule fires."""
    source = float_model(model)
    values = [
        forecast(model.evaluate, model.history, series, batch, may_abstain=source.maps_rows)
        for batch in in_batches(origins, model.history * len(series.names) + len(source.outputs))
    ]
    return np.vstack([np.empty((0, len(source.outputs))), *values])


def forecast(
    evaluate: Callable[[Floats], Floats],
    history: int,
    series: Series,
    origins: Ints,
    *,
    may_abstain: bool = False,
) -> Floats:
    """`y[origin, output]`, for origins that have a full history."""
    with np.errstate(over="ignore", invalid="ignore"):
        values = evaluate(cut_windows(series.values, origins, history))
    if np.isinf(values).any() or (not may_abstain and np.isnan(values).any()):
        raise InputError(
            f"{series.source} lies too far outside the model's range for a forecast.\n"
            "Check that it is in the units of the training data."
        )
    return values
