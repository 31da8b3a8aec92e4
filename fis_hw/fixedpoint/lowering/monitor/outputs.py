"""Lowers a whole monitor: its outputs, their ports, and what they ask of the forecasts."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

from fis_hw.fixedpoint.graph.nodes import Node, gather
from fis_hw.fixedpoint.graph.ports import Port, bounds_of
from fis_hw.fixedpoint.lowering.context import Lowering
from fis_hw.fixedpoint.lowering.monitor.alarm import (
    alarm_codes,
    alarm_ports,
    most_sensitive,
    surprise_range,
)
from fis_hw.fixedpoint.lowering.monitor.interval import MEASURE_ERROR, OWN_ERROR, bounds
from fis_hw.fixedpoint.lowering.monitor.measures import Pool
from fis_hw.model.model import Model
from fis_hw.model.monitor.monitor import Monitor, target_column
from fis_hw.model.part import Output, Tap
from fis_hw.support.limits import MAX_PORT_BITS

# In output codes: what the rounding of the measures may cost one half-width.
_MEASURES_ERROR = 1 / 2
_WIDTH_ERROR = OWN_ERROR + _MEASURES_ERROR
# The least movement that isn't a stuck sensor is resolved in this many steps.
_MOTION_STEPS = 8
# A signed output is widened until it holds this much of the range beyond each end.
_BAND_HEADROOM = 0.5
# A reloadable core is exact enough for bands of this `gain`, however low its first model's is.
_RELOAD_GAIN = 4


class BoundsError(NamedTuple):
    """How far an interval's bound can be off. The defaults are those of a model without one.

    A bound is a forecast, plus a width that follows earlier forecasts' errors with some `gain`,
    plus the `rounding` of that width, in output codes.
    """

    gain: float = 0
    rounding: float = 0

    @classmethod
    def of(cls, model: Model, *, has_headroom: bool) -> Self:
        gains = _gains(model, has_headroom)
        return cls(max(gains), _WIDTH_ERROR) if gains else cls()

    def at(self, error: float, step: float) -> float:
        """Where the forecasts are off by `error`, and an output code is `step`."""
        return error * (1 + self.gain) + self.rounding * step

    def allowed(self, usual: float, step: float) -> float:
        """The error with which the bounds are as exact as if it and the step were both `usual`."""
        return usual + self.rounding * (usual - step) / (1 + self.gain)


def _gains(model: Model, has_headroom: bool) -> list[float]:
    bands = model.monitor.bands if model.monitor else ()
    return [max(band.gain, _RELOAD_GAIN * has_headroom) for band in bands]


def bounds_error(
    error: float, outputs: Sequence[Port], model: Model, *, has_headroom: bool = False
) -> float:
    """The most by which a bound is off if no forecast is off by more than `error`, or else that."""
    bands = zip(_gains(model, has_headroom), outputs, model.outputs, strict=False)
    errors = (
        BoundsError(gain, _WIDTH_ERROR).at(error, p.scale / own.span) for gain, p, own in bands
    )
    return max([error, *errors])


def lower_monitor(lowering: Lowering, model: Model) -> tuple[Node, tuple[Port, ...]]:
    """The codes that follow the forecasts, and their ports."""
    monitor, outputs, tolerance = model.monitor, lowering.outputs, lowering.lengths.tolerance
    assert monitor
    point = lowering.lengths.settle("point", _point(lowering, model, monitor))
    pool = Pool(lowering, model, monitor, point)
    parts, ports = [], []
    if monitor.interval:
        parts.append(bounds(pool, model, monitor.bands))
        ports += [
            port.replace(name=f"{port.name}_{end}") for port in outputs for end in ("low", "high")
        ]
    if monitor.alarm:
        ports += alarm_ports(outputs[0])
        allowed = tolerance * surprise_range(model, ports[-2], tolerance) / 16
        parts.append(alarm_codes(pool, model, monitor.alarm, allowed))
    axis = pool.axis("monitor", (port.name for port in ports))
    codes = gather(parts, axis, range(axis.size)).named("monitor", "The monitor's codes")
    return codes, tuple(ports)


def widened(outputs: Sequence[Port], model: Model) -> tuple[Port, ...]:
    """The forecasts' ports, with bits enough for an interval's bounds."""

    def holds(port: Port, own: Output) -> bool:
        headroom, (least, most) = _BAND_HEADROOM * own.span, bounds_of(port.limits)
        return (
            port.ends[0] <= max(own.low - headroom, least)
            and min(own.high + headroom, most) <= port.ends[1]
        )

    while (
        outputs[0].signed
        and outputs[0].bits < MAX_PORT_BITS
        and not all(map(holds, outputs, model.outputs))
    ):
        outputs = [port.replace(bits=port.bits + 1) for port in outputs]
    return tuple(outputs)


def _point(lowering: Lowering, model: Model, monitor: Monitor) -> int:
    """The fraction bits that the measures need, below the input's codes."""
    inputs, steps, has_headroom = lowering.inputs, [1.0], lowering.lengths.dense
    bands = zip(monitor.bands, _gains(model, has_headroom), lowering.outputs, strict=False)
    for output, (band, gain, port) in enumerate(bands):
        column = target_column(model, output)
        moved = gain * (port if column is None else inputs[column]).scale
        for rules in band.rules:
            if isinstance(rules.premise, Tap):
                moved += sum(map(abs, rules.slopes)) * inputs[rules.premise.column].scale
        steps.append(MEASURE_ERROR * moved / (_MEASURES_ERROR * port.scale))
    for symptom in monitor.alarm.signs if monitor.alarm else ():
        scale, span = inputs[symptom.column].scale, model.columns[symptom.column].span
        steps.append(2 * MEASURE_ERROR * scale / (lowering.lengths.tolerance * span))
        score = most_sensitive(model, inputs) if has_headroom else scale * abs(symptom.gain)
        steps.append(_MOTION_STEPS * score)
    return math.ceil(math.log2(max(steps)))
