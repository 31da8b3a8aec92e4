"""Adds a model's monitor to its quantized forecasts, and tries it on the stored training sample."""

import numpy as np

from fis_hw.fixedpoint.fixed import FixedModel, decode
from fis_hw.fixedpoint.graph.stored import StoredGraph
from fis_hw.fixedpoint.lowering.context import Lowering, WordLengths
from fis_hw.fixedpoint.lowering.monitor.outputs import bounds_error, lower_monitor, widened
from fis_hw.fixedpoint.stream_errors import stream_errors
from fis_hw.model.model import Model, training_windows
from fis_hw.model.monitor.alarm import RISE
from fis_hw.model.monitor.measures import Trace
from fis_hw.model.monitor.monitor import known_target
from fis_hw.series.windows import values_ahead
from fis_hw.support.arrays import Floats
from fis_hw.support.progress import log
from fis_hw.support.text import percent

_MOST_COVERAGE_LOST = 0.05


def attached(
    forecasts: FixedModel,
    model: Model,
    tolerance: float,
    *,
    widens: bool = False,
    frozen: bool = False,
) -> FixedModel:
    """The forecasts with the model's monitor, if it has one. `frozen` keeps a core's layout."""
    if not (monitor := model.monitor):
        return forecasts
    outputs = (
        widened(forecasts.outputs, model) if widens and monitor.interval else forecasts.outputs
    )
    lengths = WordLengths(
        tolerance,
        layout=dict(forecasts.layout),
        has_headroom=forecasts.has_headroom,
        frozen=frozen,
        prefix="monitor ",
    )
    step, spans = forecasts.step, np.array([output.span for output in model.outputs])
    lowering = Lowering(lengths, forecasts.inputs, outputs, spans, step.clipped.axis, None)
    result, ports = lower_monitor(lowering, model)
    bound, stages = forecasts.error_bound, forecasts.error_stages
    if bound is not None and monitor.interval:
        stages = stages | {"half_width": bounds_error(bound, outputs, model) - bound}
        bound = bounds_error(bound, outputs, model)
    fixed = forecasts.replace(
        tolerance=tolerance,
        error_bound=bound,
        error_stages=stages,
        outputs=outputs,
        monitor_outputs=ports,
        layout=lengths.layout,
        model=model,
        arithmetic=StoredGraph.of(step, result),
    )
    return _tried(fixed)


def _tried(fixed: FixedModel) -> FixedModel:
    """With the largest error found there. Warns where the formats change what the monitor says."""
    model = fixed.model
    if not (model.monitor and model.training and len(model.training.excerpt) > model.history):
        return fixed
    values = np.array(model.training.excerpt)
    golden = fixed.stream(fixed.encode(values), np.zeros(len(values), dtype=np.bool_))
    origins = np.arange(model.history - 1, len(values))
    samples = {tap: values[origins - tap.lag, tap.column] for tap in model.monitor.taps}
    forecasts = model.evaluate(training_windows(model))
    ideal = model.monitored(Trace(samples, forecasts, golden.warm[origins], model.nearest_horizon))
    own = decode(fixed.ports, golden.codes[origins])[:, len(fixed.outputs) :]
    remedy = "Give a lower --tolerance, or a finer or wider input."
    if any(port.limits for port in fixed.outputs):
        remedy = "The monitor sees the saturated forecasts, so --output-range may be the cause."
    if model.monitor.alarm and own[:, -2].max() > max(ideal[:, -2].max(), 1) + RISE:
        log.warning(
            "on the training data the core's surprise reaches %.3g, and the float model's only "
            "%.3g, so it will raise more false alarms. %s",
            *(own[:, -2].max(), ideal[:, -2].max(), remedy),
        )
    if model.monitor.interval and (column := known_target(model, 0)) is not None:
        truth = values_ahead(values[:, column], origins, model.outputs[0].horizon)
        ours, theirs = (_coverage(truth, each[:, 0], each[:, 1]) for each in (own, ideal))
        if ours < min(theirs, model.monitor.interval.coverage) - _MOST_COVERAGE_LOST:
            log.warning(
                "on the training data the core's interval covers %s, and the float model's %s. "
                "Values that lie right at a bound fall outside when it is rounded or clipped.",
                *(percent(ours), percent(theirs)),
            )
    errors = stream_errors(fixed, golden)[golden.warm]
    return fixed.replace(error_measured=max(fixed.error_measured, float(errors.max(initial=0))))


def _coverage(truth: Floats, low: Floats, high: Floats) -> float:
    return float(((low <= truth) & (truth <= high)).sum() / max((~np.isnan(truth)).sum(), 1))
