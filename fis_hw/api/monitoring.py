"""Adds an interval and an alarm to a trained model: `--interval` and `--alarm`.

A model's errors on its own training rows flatter it. So a trial model is trained alike on the
first three quarters, and its errors on the rest calibrate both.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fis_hw.errors import InputError
from fis_hw.model.leakage import own_truth
from fis_hw.model.model import Model
from fis_hw.model.monitor.alarm import Alarm
from fis_hw.model.monitor.interval import MOST_WEIGHT, Band, Interval, Premise
from fis_hw.model.monitor.measures import Measures, Watched
from fis_hw.model.monitor.monitor import Monitor, known_target, target_column
from fis_hw.model.part import Tap
from fis_hw.scoring.monitoring import trace_along
from fis_hw.series.series import Series
from fis_hw.series.windows import complete_origins, values_ahead
from fis_hw.support.arrays import Bools, Ints
from fis_hw.support.progress import collecting, log
from fis_hw.support.text import counted, listed
from fis_hw.support.threads import serial_blas
from fis_hw.train.monitor.bands import Misses, fit_band
from fis_hw.train.monitor.symptoms import fit_alarm
from fis_hw.train.settings import Settings

_SEEN_SHARE = 0.75
_MOST_ROWS, _FEWEST_ROWS = 200_000, 10
_MOST_TAPS = 8
_MOST_OPTIMISM = 2.0


def with_monitor(fit: Callable[[Series], Model], series: Series, settings: Settings) -> Model:
    """`fit` trains a model on some of the series."""
    model = fit(series)
    if not settings.monitors:
        return model
    split = len(series) - math.ceil((1 - _SEEN_SHARE) * min(len(series), _MOST_ROWS))
    log.info("Training again on the first %s, to calibrate on the rest", counted(split, "row"))
    try:
        with collecting():
            trial = fit(series.head(split))
    except InputError as error:
        cause = str(error).splitlines()[0]
        raise InputError(
            f"calibration holds back a quarter of the rows, and then {cause}\nGive more rows."
        ) from error
    with serial_blas:
        return _Calibration(model, trial, series, split, settings).monitored()


class _Calibration:
    def __init__(
        self, model: Model, trial: Model, series: Series, split: int, settings: Settings
    ) -> None:
        self._model, self._series, self._settings = model, series, settings
        self._origins: Ints = complete_origins(series.values, max(model.history, trial.history))[
            -_MOST_ROWS:
        ]
        self._split = int(np.searchsorted(self._origins, split))
        self._like = settings.like.monitor if settings.like else None
        newest = {Tap(column, 0) for column in range(len(model.columns))}
        read = sorted({tap for part in model.parts for tap in part.taps}, key=lambda tap: tap[::-1])
        self._taps = read[:_MOST_TAPS]
        if not (self._split and self._split < len(self._origins)):
            raise self._too_few(0, _FEWEST_ROWS)
        taps = {*newest, *self._taps, *(self._like.taps if self._like else ())}
        offset = len(series.names) - len(model.columns)
        placed = [Tap(column + offset, lag) for column, lag in taps]
        self._traces = []
        for each in (model, trial):
            trace = trace_along(each, series, self._origins, placed)
            samples = {tap: trace.samples[place] for tap, place in zip(taps, placed, strict=True)}
            self._traces.append(replace(trace, samples=samples))
        self._warm = self._traces[0].warm
        self._require(self._warm, _FEWEST_ROWS)
        self._watched = tuple(map(self._typical, range(len(model.columns))))
        self._measures = [
            [Measures(trace, *each) for each in enumerate(self._watched)] for trace in self._traces
        ]

    def monitored(self) -> Model:
        coverage, rate = self._settings.interval, self._settings.false_alarms
        interval = None
        if coverage:
            bands = (self._band(output, coverage) for output in range(len(self._model.outputs)))
            interval = Interval(coverage=coverage, bands=tuple(bands))
        alarm = self._alarm(rate) if rate else None
        return self._model.replace(
            monitor=Monitor(watched=self._watched, interval=interval, alarm=alarm)
        )

    def _require(self, usable: Bools, needed: int) -> None:
        if (count := min(usable[: self._split].sum(), usable[self._split :].sum())) < needed:
            raise self._too_few(int(count), needed)

    def _too_few(self, count: int, needed: int) -> InputError:
        rows = 4 * (needed + self._model.history + self._model.outputs[-1].horizon)
        return InputError(
            f"calibration needs {needed:,} errors in the last quarter of the rows, and as many "
            f"before. {self._series.source} gives {count:,}.\nGive more rows: {rows:,} without a "
            f"gap will do{', or lower --interval' * (needed > _FEWEST_ROWS)}."
        )

    def _typical(self, column: int) -> Watched:
        model = self._model
        own = (i for i in range(len(model.outputs)) if target_column(model, i) == column)
        output = min(own, key=lambda i: model.outputs[i].horizon, default=None)
        raw = Measures(self._traces[0], column, Watched(output=output))
        error, level, motion = (
            float(each[self._warm].mean()) for each in (raw.miss, raw.sample, raw.step)
        )
        return Watched(
            output=output, error=error * (output is not None), level=level, motion=motion
        )

    def _band(self, position: int, coverage: float) -> Band:
        output, target = self._model.outputs[position], known_target(self._model, position)
        truth = values_ahead(
            self._series.measured(output.column or 0), self._origins, output.horizon
        )
        truth[~self._warm] = np.nan
        self._require(
            ~np.isnan(truth), max(_FEWEST_ROWS, math.ceil(coverage / (1 - coverage) - 1e-9))
        )
        final, trial = (
            Misses(
                trace,
                position,
                None if target is None else measures[target],
                np.abs(truth - trace.forecasts[:, position]),
            )
            for trace, measures in zip(self._traces, self._measures, strict=True)
        )
        offered: list[Premise] = ["forecast", *self._taps]
        if target is not None:
            offered += ["change", "error"]
        if self._like:
            offered = [each.premise for each in self._like.bands[position].rules]
        shape = self._settings.like or self._model
        span = shape.outputs[position].span
        steepest = {
            each: MOST_WEIGHT
            * (span / shape.columns[each.column].span if isinstance(each, Tap) else 1)
            for each in offered
            if each != own_truth(self._model, position)
        }
        return fit_band(final, trial, self._split, coverage, steepest, take_all=bool(self._like))

    def _alarm(self, rate: float) -> Alarm:
        unseen, optimism = (
            self._warm & (np.arange(len(self._warm)) >= self._split),
            list[float | None](),
        )
        for watched, final, trial in zip(self._watched, *self._measures, strict=True):
            ratio = trial.miss[unseen].mean() / (final.miss[unseen].mean() or np.inf)
            optimism.append(
                None if watched.output is None else float(np.clip(ratio, 1, _MOST_OPTIMISM))
            )
        alarm = fit_alarm(self._model.columns, self._measures[0], optimism, self._warm, rate)
        if blind := [
            self._model.columns[symptom.column].name
            for symptom in alarm.signs
            if symptom.edge is None
        ]:
            log.warning(
                "%s stands still in the training rows too, so the alarm can't tell if it is stuck.",
                listed(blind),
            )
        return alarm
