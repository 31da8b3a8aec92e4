"""Runs a model along a series."""

import re
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fis_hw.errors import InputError
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.loading import float_model
from fis_hw.model.model import Model
from fis_hw.model.wording import quantity
from fis_hw.series.cells.options import Reading
from fis_hw.series.reading import Data, read_rows, read_series
from fis_hw.series.series import Series
from fis_hw.series.windows import complete_origins, cut_windows
from fis_hw.support.arrays import Bools, Floats, Ints
from fis_hw.support.options import DEFAULT_MAX_LAG
from fis_hw.support.progress import log
from fis_hw.support.text import counted, listed, printable
from fis_hw.support.threads import in_threads, serial_blas

_CELLS_AT_ONCE = 1 << 19


def read_for(model: Model, data: Data, reading: Reading) -> Series:
    """The columns of `data` that the model takes."""
    if model.maps_rows:
        return read_rows(data, model.scored_columns, **reading)
    refuse_column(model, reading)
    if model.training and not model.training.target_is_input:
        # `column` names the target, which must not stand in for an input.
        reading = {**reading, "column": None}
    names, words = zip(*((column.name, column.code) for column in model.columns), strict=True)
    return _without_truths(model, read_series(data, expected=names, words=words, **reading))


def _without_truths(model: Model, series: Series) -> Series:
    """An input whose name is missing takes a column by order, but never the target."""
    truths = set(model.targets) - {own.name for own in model.columns}
    for column, name in zip(model.columns, series.names, strict=True):
        # A column without a name is called by its position.
        if name in truths and not re.fullmatch(r"value|column\d+", name):
            raise InputError(
                f"{series.source} has no column {printable(column.name)}, and {printable(name)} "
                "can't stand in for it: that is what the model estimates.\n"
                "Give each input a column with its name."
            )
    return series


def refuse_column(model: Model, reading: Reading) -> None:
    if len(model.targets) > 1 and reading.get("column") is not None:
        raise InputError(
            f"--column names one target, and the model has {listed(model.targets)}.\nLeave it out."
        )


def in_batches(origins: Ints, cells_each: int) -> Iterator[Ints]:
    """A few origins at a time, so that long series need little memory."""
    size = max(1, _CELLS_AT_ONCE // cells_each)
    return (origins[start : start + size] for start in range(0, len(origins), size))


def least_history(model: Model) -> int:
    """The newest rows that a forecast can't do without. Older ones can be filled in."""
    return min(model.history, DEFAULT_MAX_LAG)


def with_full_histories(series: Series, origins: Ints, history: int) -> tuple[Series, Ints]:
    """The series, filled in where the ascending origins lack old rows, and their places in it."""
    if has_history(series, origins, history).all():
        return series, origins
    return series.with_past(history), origins + history


def has_history(series: Series, origins: Ints, history: int) -> Bools:
    if not np.isnan(series.values).any():
        return origins >= history - 1
    return np.isin(origins, complete_origins(series.values, history), kind="table")


def warn_of_filled_history(model: Model | FixedModel, series: Series, count: int) -> None:
    log.warning(
        "the model wants %s in a row, and %s has fewer for %s. The rest is filled in, which may "
        "make forecasts worse.%s",
        *(counted(model.history, "row"), series.source, counted(count, "forecast")),
        " A core doesn't fill in: it gives other values, and flags them."
        * isinstance(model, FixedModel),
    )


def forecast_all(model: Model | FixedModel, series: Series, origins: Ints) -> Floats:
    """`y[origin, output]`. An imported model may give NaN where no rule fires."""
    source = float_model(model)
    series, origins = with_full_histories(series, origins, model.history)
    work = partial(forecast, model.evaluate, model.history, series, may_abstain=source.maps_rows)
    batches = list(in_batches(origins, model.history * len(series.names) + len(source.outputs)))
    if len(batches) == 1:
        return work(origins)
    values, done = np.empty((len(origins), len(source.outputs))), 0
    with serial_blas:
        for batch in in_threads(work, batches):
            values[done : done + len(batch)] = batch
            done += len(batch)
    return values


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
        values = evaluate(_windows(series.values, origins, history))
    if np.isinf(values).any() or (not may_abstain and np.isnan(values).any()):
        raise InputError(
            f"{series.source} lies too far outside the model's range for a forecast.\n"
            "Check that it is in the units of the training data."
        )
    return values


def _windows(values: Floats, origins: Ints, history: int) -> Floats:
    """`cut_windows`, with no copy where the origins, which ascend, are consecutive rows."""
    if not len(origins) or origins[-1] - origins[0] != len(origins) - 1:
        return cut_windows(values, origins, history)
    rows = values[origins[0] - history + 1 : origins[-1] + 1]
    return sliding_window_view(rows, history, axis=0)[:, :, ::-1]


def warn_of_clipped_samples(fixed: FixedModel, values: Floats) -> bool:
    """`values[row, column]` may have gaps. Returns whether any is clipped."""
    clipped = False
    for port, column in zip(fixed.inputs, values.T, strict=True):
        if count := np.count_nonzero(port.clips(column)):
            low, high = port.ends
            log.warning(
                "the core clips %s of %s: its port carries %s to %s. "
                "Quantize with a wider --input-range.",
                *(counted(int(count), "value"), printable(port.name)),
                *(quantity(end, high - low) for end in (low, high)),
            )
            clipped = True
    return clipped


def clipped_feedback(model: Model | FixedModel, forecasts: Floats) -> int:
    """How many rows of `forecasts[origin, output]` were fed back as less than they are."""
    source = float_model(model)
    if source.strategy != "recursive":
        return 0
    fed, (low, high) = forecasts[:, : len(source.outputs) - 1], source.feedback_range
    clipped = (fed < low) | (fed > high)
    if isinstance(model, FixedModel):
        clipped |= model.step_inputs[0].clips(fed)
    return int(clipped.any(axis=1).sum())


def warn_of_clipped_feedback(model: Model | FixedModel, count: int) -> None:
    if count:
        source = float_model(model)
        low, high = source.feedback_range
        if isinstance(model, FixedModel):
            low, high = np.clip(source.feedback_range, *model.step_inputs[0].ends)
        log.warning(
            "in %s, the feedback was clipped to %s to %s, which bends the later horizons. Train on "
            "data of this level, or with --strategy direct.",
            *(counted(count, "forecast"), quantity(low, high - low), quantity(high, high - low)),
        )
