"""Adds a model's monitor to its quantized forecasts.

A bound is a forecast, plus a width that follows earlier forecasts' errors. So for the bounds to
meet the tolerance, the forecasts must be some times more exact.
"""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.graph.nodes import gather
from fis_hw.fixedpoint.graph.ports import MAX_PORT_BITS, Port, bounds_of
from fis_hw.fixedpoint.graph.stored import StoredGraph
from fis_hw.fixedpoint.lowering.context import Lowering, WordLengths
from fis_hw.fixedpoint.monitor.alarm import alarm_ports, judgement, most_sensitive
from fis_hw.fixedpoint.monitor.interval import MEASURE_ERROR, OWN_ERROR, bounds
from fis_hw.fixedpoint.monitor.measures import Pool
from fis_hw.fixedpoint.monitor.tolerance import surprise_range
from fis_hw.fixedpoint.monitor.trial import tried_on_the_excerpt
from fis_hw.fixedpoint.port_choice import input_ports
from fis_hw.fixedpoint.quantizer import Request, out_of_reach, quantize
from fis_hw.model.model import Model, Output
from fis_hw.model.monitor.monitor import Monitor, target_column
from fis_hw.model.part import Tap
from fis_hw.support.options import DEFAULT_TOLERANCE
from fis_hw.support.progress import collecting
from fis_hw.support.text import percent

# In output codes: what the rounding of the measures may cost one half-width.
_MEASURES_ERROR = 1 / 2
# The least movement that isn't a stuck sensor is resolved in this many steps.
_MOTION_STEPS = 8
# A signed output is widened until it holds this much of the range beyond each end.
_BAND_ROOM = 0.5
_ATTEMPTS = 3
# A reloadable core is exact enough for bands of this `gain`, however low its first model's is.
_RELOAD_GAIN = 4


def quantize_monitored(model: Model, request: Request) -> FixedModel:
    """`quantize`, for a model that may have a monitor."""
    if not model.monitor:
        return quantize(model, request)
    tolerance, plain = request.tolerance or DEFAULT_TOLERANCE, model.replace(monitor=None)
    inputs = request.inputs or input_ports(
        model, tolerance=tolerance, bits=request.input_bits, spans=request.input_range
    )
    gains = _gains(model, request.reloadable)
    share = 1 / (1 + max(gains) + OWN_ERROR + _MEASURES_ERROR) if gains else 1
    request = replace(request, inputs=tuple(inputs))
    for attempt in range(_ATTEMPTS):
        with collecting() if attempt else nullcontext():
            forecasts = quantize(plain, request, share=share)
        reached = bounds_error(forecasts.tolerance, forecasts.outputs, model, roomy=forecasts.roomy)
        if reached <= tolerance:
            return attached(forecasts, model, tolerance, widens=not request.output_bits)
        share *= 0.9 * tolerance / reached
    cause = f"the interval's bounds could be off by {percent(reached)}"
    raise out_of_reach(cause, plain, request, forecasts.outputs, share * tolerance)


def _gains(model: Model, roomy: bool) -> list[float]:
    bands = model.monitor.bands if model.monitor else ()
    return [max(band.gain, _RELOAD_GAIN * roomy) for band in bands]


def bounds_error(
    error: float, outputs: Sequence[Port], model: Model, *, roomy: bool = False
) -> float:
    """The most by which a bound is off if no forecast is off by more than `error`, or else that."""
    bands = zip(_gains(model, roomy), outputs, model.outputs, strict=False)
    rounding = OWN_ERROR + _MEASURES_ERROR
    errors = [error * (1 + gain) + rounding * port.scale / own.span for gain, port, own in bands]
    return max([error, *errors])


def attached(
    forecasts: FixedModel,
    model: Model,
    tolerance: float,
    *,
    widens: bool = False,
    frozen: bool = False,
) -> FixedModel:
    """`frozen` keeps the layout of an existing core."""
    monitor = model.monitor
    assert monitor
    outputs = (
        _widened(forecasts.outputs, model) if widens and monitor.interval else forecasts.outputs
    )
    lengths = WordLengths(
        tolerance,
        layout=dict(forecasts.layout),
        roomy=forecasts.roomy,
        frozen=frozen,
        prefix="monitor ",
    )
    step, spans = forecasts.step, np.array([output.span for output in model.outputs])
    lowering = Lowering(lengths, forecasts.inputs, outputs, spans, step.clipped.axis, None)
    pool = Pool(lowering, model, monitor, lengths.settle("point", _point(lowering, model, monitor)))
    parts, ports = [], []
    if monitor.interval:
        parts.append(bounds(pool, model, monitor.bands))
        ports += [
            port.replace(name=f"{port.name}_{end}") for port in outputs for end in ("low", "high")
        ]
    if monitor.alarm:
        ports += alarm_ports(outputs[0])
        allowed = tolerance * surprise_range(model, ports[-2], tolerance) / 16
        parts.append(judgement(pool, model, monitor.alarm, allowed))
    axis = pool.axis("monitor", (port.name for port in ports))
    result = gather(parts, axis, range(axis.size)).named("monitor", "The monitor's codes")
    bound, stages = forecasts.error_bound, forecasts.error_stages
    if bound is not None and monitor.interval:
        stages = stages | {"half_width": bounds_error(bound, outputs, model) - bound}
        bound = bounds_error(bound, outputs, model)
    fixed = forecasts.replace(
        tolerance=tolerance,
        error_bound=bound,
        error_stages=stages,
        outputs=outputs,
        monitor_outputs=tuple(ports),
        layout=lengths.layout,
        model=model,
        arithmetic=StoredGraph.of(step, result),
    )
    return tried_on_the_excerpt(fixed)


def _widened(outputs: Sequence[Port], model: Model) -> tuple[Port, ...]:
    def holds(port: Port, own: Output) -> bool:
        room, (least, most) = _BAND_ROOM * own.span, bounds_of(port.limits)
        return (
            port.ends[0] <= max(own.low - room, least)
            and min(own.high + room, most) <= port.ends[1]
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
    inputs, steps, roomy = lowering.inputs, [1.0], lowering.lengths.dense
    for output, (band, port) in enumerate(zip(monitor.bands, lowering.outputs, strict=False)):
        column = target_column(model, output)
        moved = _gains(model, roomy)[output] * (port if column is None else inputs[column]).scale
        for rules in band.rules:
            if isinstance(rules.premise, Tap):
                moved += sum(map(abs, rules.slopes)) * inputs[rules.premise.column].scale
        steps.append(MEASURE_ERROR * moved / (_MEASURES_ERROR * port.scale))
    for sign in monitor.alarm.signs if monitor.alarm else ():
        scale, span = inputs[sign.column].scale, model.columns[sign.column].span
        steps.append(2 * MEASURE_ERROR * scale / (lowering.lengths.tolerance * span))
        score = most_sensitive(model, inputs) if roomy else scale * abs(sign.gain)
        steps.append(_MOTION_STEPS * score)
    return math.ceil(math.log2(max(steps)))
