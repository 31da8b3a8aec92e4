"""Sets an alarm from normal data: where each symptom's edge lies, and how fast thresholds sink."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from fis_hw.model.monitor.alarm import (
    KINDS,
    LONGEST_QUIET,
    MOST_GAIN,
    NEED_FORECASTS,
    RISE,
    Alarm,
    Symptom,
)
from fis_hw.model.monitor.measures import Measures
from fis_hw.model.part import Column
from fis_hw.support.arrays import Bools, Floats

# The least distance from a symptom's centre to its edge, as a share of the column's range.
_LEAST_ERROR, _LEAST_SWING = 0.002, 0.01
# A sensor that stands still scores this much.
_STANDSTILL = 4
# A false alarm lifts the thresholds by about this much in all, over every symptom that it passes.
_LIFT = 1.85 * RISE
# The share of the time for which false alarms may silence the alarm.
_SILENCE = 0.1


def fit_alarm(
    columns: Sequence[Column],
    measures: Sequence[Measures],
    optimism: Sequence[float | None],
    warm: Bools,
    rate: float,
) -> Alarm:
    """`optimism` says how much larger each column's errors are on unseen rows, if it has any."""
    symptoms = [
        _sign(
            kind, position, getattr(own, KINDS[kind].measure)[warm], column.span, rate, factor or 1
        )
        for position, (column, own, factor) in enumerate(
            zip(columns, measures, optimism, strict=True)
        )
        for kind in KINDS
        if factor or kind not in NEED_FORECASTS
    ]
    active = sum(symptom.edge is not None for symptom in symptoms)
    quiet = min(LONGEST_QUIET, round(_SILENCE / rate))
    return Alarm(
        rate=rate, threshold=1, fall=rate * _LIFT / active, quiet=quiet, signs=tuple(symptoms)
    )


def _sign(
    kind: str, column: int, values: Floats, span: float, rate: float, optimism: float
) -> Symptom:
    low = float(np.quantile(values, rate, method="lower"))
    high = float(np.quantile(values, 1 - rate, method="higher"))
    edge: float | None
    if kind in NEED_FORECASTS:
        centre, edge = 0.0, max(high * optimism, _LEAST_ERROR * span)
    elif kind == "stuck":
        centre = low * _STANDSTILL / (_STANDSTILL - 1)
        edge = low if low >= (_STANDSTILL - 1) / MOST_GAIN * span else None
    else:
        centre = (low + high) / 2
        edge = centre + KINDS[kind].side * max(high - centre, _LEAST_SWING * span)
    return Symptom(kind=cast(Any, kind), column=column, centre=centre, edge=edge)
