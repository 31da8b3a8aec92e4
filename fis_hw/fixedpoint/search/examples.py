"""Windows of real data with what followed them, and what a core's rounding costs on those."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from fis_hw.fixedpoint.fixed import limited_forecasts
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.model.model import Model
from fis_hw.series.series import Series
from fis_hw.series.windows import complete_origins, values_ahead
from fis_hw.support.arrays import Bools, Floats

FEWEST_ROWS = 8
_MOST_ROWS, _LEAST_KEPT, _MOST_CELLS = 12_000, 2000, 8_000_000
# A row that the float model misses by this many times its 90th percentile may be a glitch. It
# would hide all that happens on the other rows.
_GLITCH = 10
# As a squared share of the range. Below this, a model counts as exact.
_LEAST_ERROR = 1e-24


@dataclass(frozen=True, eq=False)
class Examples:
    """Real data with its outcomes. `windows[row, column, lag]`, and `truths[row, output]`, which is
    NaN where it isn't known.
    """

    windows: Floats
    truths: Floats

    @classmethod
    def of(cls, model: Model, series: Series | None = None) -> Self:
        """From a series as it is read for scoring, or else from the stored training sample."""
        training, width = model.training, len(model.columns)
        if series:
            values = series.values[:, :width] if model.maps_rows else series.values[:, -width:]
            known = np.column_stack([series.measured(i) for i in range(len(series.names))])
        else:
            values = np.array(training.excerpt if training else []).reshape(-1, width)
            known = np.full_like(values, np.nan)
            if training and (training.truths or training.target_is_input):
                known = np.array(training.truths)[:, None] if training.truths else values
        origins = complete_origins(values, model.history)
        most = min(_MOST_ROWS, max(_LEAST_KEPT, _MOST_CELLS // (width * model.history)))
        if len(origins) > most:
            origins = np.sort(np.random.default_rng(0).choice(origins, most, replace=False))
        if series and model.maps_rows:
            return cls(values[origins, :, None], known[origins, width:])
        windows = values[origins[:, None] - np.arange(model.history)].swapaxes(1, 2)
        truths = [values_ahead(known[:, o.column or 0], origins, o.horizon) for o in model.outputs]
        return cls(windows, np.column_stack(truths))

    def __len__(self) -> int:
        return len(self.windows)


class LossMetric:
    """Measures forecasts `[row, output]` against the float model's, which are `ideal`.

    With `outputs`, the float model saturates as those ports do.
    """

    def __init__(self, model: Model, examples: Examples, outputs: Sequence[Port] = ()) -> None:
        ideal, truths = limited_forecasts(model, examples.windows, outputs), examples.truths
        self.ideal, self._truths = ideal, truths
        self._spans = np.array([output.span for output in model.outputs])
        self._known = ~np.isnan(truths - ideal)
        self._known[:, self._known.sum(axis=0) < FEWEST_ROWS] = False
        misses = np.where(self._known, np.abs(ideal - truths), 0)
        limits = [
            np.quantile(own[known], 0.9) if known.any() else 0
            for own, known in zip(misses.T, self._known.T, strict=True)
        ]
        self._usual = self._known & (misses <= _GLITCH * np.array(limits))

    @property
    def is_blind(self) -> bool:
        return not self._known.any()

    @property
    def least_error(self) -> float:
        """The float model's lowest MSE on an output, as a squared share of the range."""
        return float(self._float_error(self._usual)[self._known.any(axis=0)].min())

    def loss(self, forecasts: Floats, *, glitches: bool = True) -> float:
        """The share by which the MSE rises, on the output where that is most."""
        rows = self._known if glitches else self._usual
        ratios = self._mean_square(forecasts - self._truths, rows) / self._float_error(rows)
        return float(ratios[rows.any(axis=0)].max() - 1) if rows.any() else 0.0

    def expected_loss(self, forecasts: Floats) -> float:
        """No less than the loss, nor than the rounding would add if luck were not on its side."""
        added = [
            self._mean_square(forecasts - self.ideal, rows) / self._float_error(rows)
            for rows in (self._known, self._usual)
        ]
        return max(self.loss(forecasts), added[0].max(), added[1].max() / 2)

    def _float_error(self, rows: Bools) -> Floats:
        return np.maximum(self._mean_square(self.ideal - self._truths, rows), _LEAST_ERROR)

    def _mean_square(self, errors: Floats, rows: Bools) -> Floats:
        squares = np.where(rows, errors / self._spans, 0) ** 2
        return squares.sum(axis=0) / np.maximum(rows.sum(axis=0), 1)
