"""A model's interval and alarm together, and the outputs that they add."""

from collections.abc import Sequence
from typing import Protocol, Self

import numpy as np
from pydantic import model_validator

from fis_hw.files.documents import Record
from fis_hw.model.monitor.alarm import NEED_FORECASTS, Alarm
from fis_hw.model.monitor.interval import Band, Interval, Premise
from fis_hw.model.monitor.measures import Measures, Trace, Watched
from fis_hw.model.part import Column, Output, Tap
from fis_hw.model.provenance import Provenance
from fis_hw.support.arrays import Floats

SURPRISE, ALARM = "surprise", "alarm"


class Monitored(Protocol):
    """What a monitor needs to know of its model."""

    columns: tuple[Column, ...]
    outputs: tuple[Output, ...]
    training: Provenance | None

    @property
    def history(self) -> int: ...


class Monitor(Record):
    """An interval, an alarm or both. `watched` has an entry for each of the model's columns."""

    watched: tuple[Watched, ...]
    interval: Interval | None = None
    alarm: Alarm | None = None

    @model_validator(mode="after")
    def _check_symptoms(self) -> Self:
        if not (self.interval or self.alarm):
            raise ValueError("a monitor needs an interval or an alarm")
        for symptom in self.alarm.signs if self.alarm else ():
            if symptom.column >= len(self.watched) or (
                symptom.kind in NEED_FORECASTS and self.watched[symptom.column].output is None
            ):
                raise ValueError(
                    "a symptom names a column or a forecast that the model doesn't have"
                )
        return self

    def check_against(self, model: Monitored) -> None:
        if len(self.watched) != len(model.columns) or any(
            (each.output or 0) >= len(model.outputs) for each in self.watched
        ):
            raise ValueError("the monitor doesn't watch the model's columns")
        if any(column >= len(model.columns) or lag >= model.history for column, lag in self.taps):
            raise ValueError("the interval reads a sample that the model doesn't keep")
        if self.interval and len(self.bands) != len(model.outputs):
            raise ValueError("the interval doesn't have one band for each output")
        for output, band in enumerate(self.bands):
            target = known_target(model, output)
            reads = band.fast or band.slow or {"change", "error"} & {r.premise for r in band.rules}
            if (target is None and reads) or (
                target is not None and self.watched[target].output is None
            ):
                raise ValueError("a band follows errors that the model can't know")

    @property
    def bands(self) -> tuple[Band, ...]:
        return self.interval.bands if self.interval else ()

    @property
    def taps(self) -> list[Tap]:
        """The samples that it reads."""
        premises = (rules.premise for band in self.bands for rules in band.rules)
        newest = [Tap(column, 0) for column in range(len(self.watched))]
        return list(dict.fromkeys([*newest, *(p for p in premises if isinstance(p, Tap))]))

    def names(self, forecasts: Sequence[str]) -> list[str]:
        bounds = [f"{name}_{end}" for name in forecasts for end in ("low", "high")]
        return bounds * bool(self.interval) + [SURPRISE, ALARM] * bool(self.alarm)

    def measures(self, trace: Trace) -> list[Measures]:
        return [Measures(trace, column, each) for column, each in enumerate(self.watched)]

    def evaluate(self, model: Monitored, trace: Trace) -> Floats:
        """`[row, output]`, in the order of `names`."""
        columns, added = self.measures(trace), []
        for output, band in enumerate(self.bands):
            target = known_target(model, output)
            half = band.half_widths(trace, output, None if target is None else columns[target])
            added += [trace.forecasts[:, output] - half, trace.forecasts[:, output] + half]
        if self.alarm:
            scores = self.alarm.scores(columns, trace.warm)
            added += [scores.max(axis=1), self.alarm.alarms(scores, trace.warm).astype(float)]
        return np.column_stack(added)

    def with_columns(self, order: Sequence[int]) -> Self:
        """See `Model.with_columns`."""

        def moved(premise: Premise) -> Premise:
            return (
                Tap(order.index(premise.column), premise.lag)
                if isinstance(premise, Tap)
                else premise
            )

        interval, alarm = self.interval, self.alarm
        if interval:
            bands = [
                band.replace(
                    rules=[each.replace(premise=moved(each.premise)) for each in band.rules]
                )
                for band in interval.bands
            ]
            interval = interval.replace(bands=bands)
        if alarm:
            symptoms = [each.replace(column=order.index(each.column)) for each in alarm.signs]
            alarm = alarm.replace(signs=sorted(symptoms, key=lambda symptom: symptom.column))
        return self.replace(
            watched=[self.watched[c] for c in order], interval=interval, alarm=alarm
        )


def target_column(model: Monitored, output: int) -> int | None:
    """The input column that an output forecasts or estimates, if it is one."""
    is_input = model.training is not None and model.training.target_is_input
    return (model.outputs[output].column or 0) if is_input else None


def known_target(model: Monitored, output: int) -> int | None:
    """The column whose errors a band may follow. An estimate of the present follows none."""
    return target_column(model, output) if model.outputs[output].horizon else None
