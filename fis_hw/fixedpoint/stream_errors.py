"""The tolerance along a stream. It covers every output but the alarm, which is a jump."""

import numpy as np

from fis_hw.fixedpoint.fixed import FixedModel, Forecasts
from fis_hw.fixedpoint.lowering.monitor.alarm import surprise_range
from fis_hw.fixedpoint.search.probes import relative_errors
from fis_hw.model.monitor.measures import Trace
from fis_hw.support.arrays import Floats


def covered_ranges(fixed: FixedModel) -> list[float]:
    """For each output that it covers, what the tolerance is a share of."""
    spans, monitor = [output.span for output in fixed.model.outputs], fixed.model.monitor
    if monitor and monitor.interval:
        spans += np.repeat(spans, 2).tolist()
    if monitor and monitor.alarm:
        spans.append(surprise_range(fixed.model, fixed.ports[-2], fixed.tolerance))
    return spans


def float_values(fixed: FixedModel, golden: Forecasts) -> Floats:
    """The float model's values of those outputs on the same codes, saturated as the core's are."""
    model, forecasts = fixed.model, fixed.reference(golden.windows)
    if not model.monitor:
        return forecasts
    samples = {
        tap: fixed.inputs[tap.column].decode(golden.windows[:, *tap]) for tap in model.monitor.taps
    }
    added = model.monitored(Trace(samples, forecasts, golden.warm, model.nearest_horizon))
    ends = np.array(
        [port.decode(np.array(port.allowed_codes)) for port in fixed.monitor_outputs or ()]
    )
    return np.hstack([forecasts, np.clip(added, *ends.T)])[:, : len(covered_ranges(fixed))]


def stream_errors(fixed: FixedModel, golden: Forecasts) -> Floats:
    """`[row, output]`, as shares of those ranges."""
    spans = np.array(covered_ranges(fixed))
    covered = slice(len(spans))
    return relative_errors(
        golden.codes[:, covered], float_values(fixed, golden), fixed.ports[covered], spans
    )
