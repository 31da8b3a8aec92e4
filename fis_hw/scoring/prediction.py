"""Forecasts, and the CSV file that holds them."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fis_hw.errors import InputError
from fis_hw.files.destinations import FileKind
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.loading import float_model
from fis_hw.model.model import Model
from fis_hw.scoring.forecast import least_history, warn_of_filled_history
from fis_hw.scoring.monitoring import all_outputs
from fis_hw.series.series import Series
from fis_hw.series.windows import complete_origins
from fis_hw.support.arrays import Floats, Ints
from fis_hw.support.progress import log
from fis_hw.support.text import counted, printable

_VALUES_AT_ONCE = 1 << 14


@dataclass(frozen=True, eq=False)
class Prediction:
    """The result of `predict`. `values[i, o]` is output o, forecast from the history that ends at
    row `origins[i]`.

    It is NaN, and null in JSON, where an imported model has no rule that fires and no default.
    """

    outputs: tuple[str, ...]
    origins: Ints
    values: Floats
    # How many forecasts rest on a history that was filled in.
    filled: int = 0

    def to_dict(self) -> dict[str, Any]:
        return {
            "outputs": list(self.outputs),
            "origins": self.origins.tolist(),
            "values": np.where(np.isnan(self.values), None, self.values).tolist(),  # type: ignore[call-overload]
        } | ({"filled": self.filled} if self.filled else {})

    def __str__(self) -> str:
        """CSV, with every digit that the values have."""
        return "".join(_pieces(self))


def csv_bytes(prediction: Prediction) -> bytes:
    """The CSV file. A long one is never held twice."""
    file = io.BytesIO()
    file.writelines(piece.encode() for piece in _pieces(prediction))
    file.write(b"\n")
    return file.getvalue()


def _pieces(prediction: Prediction) -> Iterator[str]:
    yield _header(prediction.outputs)
    line = "\n%d" + ",%r" * len(prediction.outputs)
    rows = max(1, _VALUES_AT_ONCE // len(prediction.outputs))
    for start in range(0, len(prediction.origins), rows):
        some = slice(start, start + rows)
        table = np.column_stack([prediction.origins[some], prediction.values[some]])
        yield line * len(table) % tuple(table.ravel().tolist())


def predict_series(model: Model | FixedModel, series: Series, *, rolling: bool) -> Prediction:
    source = float_model(model)
    least = least_history(source)
    needs = f"a forecast needs {counted(least, 'row')} in a row"
    if len(series) < least:
        raise InputError(
            f"{series.source} is too short: it has {counted(len(series), 'row')}, and {needs}."
        )
    origins = _origins(source, series, least)
    full = origins if least == model.history else _origins(source, series, model.history)
    if not len(origins):
        raise InputError(f"{series.source} has too many gaps: {needs}.")
    if not rolling and not source.maps_rows:
        if origins[-1] != len(series) - 1:
            raise InputError(
                f"{series.source} has a gap in its last {counted(least, 'row')}, "
                "which the forecast needs.\n"
                "Fill it, or use --rolling to forecast from every row with a full history."
            )
        origins = origins[-1:]
    else:
        origins, history = (full, model.history) if len(full) else (origins, least)
        if left_out := len(series) - history + 1 - len(origins):
            log.warning("left out %s with a gap in the history.", counted(left_out, "forecast"))
    if filled := len(origins) * (origins[-1] not in full[-1:]):
        warn_of_filled_history(model, series, filled)
    if _estimates_its_own_input(source) and not source.monitor:
        series = series.with_past(0)
    return Prediction(
        tuple(source.output_names), origins, all_outputs(model, series, origins), filled
    )


def _origins(model: Model, series: Series, history: int) -> Ints:
    if not np.isnan(series.values).any():
        return np.arange(history - 1, len(series))
    if not _estimates_its_own_input(model):
        return complete_origins(series.values, history)
    # The present value of the target is what is asked for, so it may well be missing.
    past_known = complete_origins(series.values[:, :1], history - 1) + 1
    return np.intersect1d(complete_origins(series.values[:, 1:], history), past_known)


def _estimates_its_own_input(model: Model) -> bool:
    """Whether the model gives the target's present value from, among others, its past ones."""
    lags = [tap.lag for part in model.parts for tap in part.taps if tap.column == 0]
    reads_target = model.training is not None and model.training.target_is_input
    return reads_target and model.outputs[0].horizon == 0 and min(lags, default=0) > 0


def forecast_file(model: Model) -> FileKind:
    usual = r"origin(,h\d+(_low|_high)?)+(,surprise,alarm)?"
    return FileKind(rf"({re.escape(_header(tuple(model.output_names)))}|{usual})\n")


def _header(outputs: tuple[str, ...]) -> str:
    # A spreadsheet takes a cell that starts with one of these for a formula.
    names = [re.sub(r"^(?=\s*[=+@-])", "'", printable(name)) for name in outputs]
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(["origin", *names])
    return line.getvalue()
