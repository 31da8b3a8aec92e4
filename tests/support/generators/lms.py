"""An LMS filter, built from graph operations alone."""

from support.generators.graphs import around
from support.generators.models import random_model

from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.fixedpoint.graph.nodes import Node, Warmup, constant
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.fixedpoint.graph.state import drive, state
from fis_hw.model.part import Tap

BITS, POINT, STEP_SHIFT, LIMIT = 10, 12, 21, 2 << 12


def lms_filter(taps):
    """It forecasts the next sample, and keeps its weights from one record to the next."""
    model = random_model(0, rules=(1,), taps=1)
    model = model.replace(parts=[model.parts[0].replace(taps=[Tap(0, taps)])])
    port = Port(name=model.columns[0].name, bits=BITS, signed=True, scale=1, offset=0)
    output = (root := Axis("sample")).child("forecast", [[model.outputs[0].name]])
    lags = output.child("lag", [[f"lag{lag}" for lag in range(taps)]])

    def samples(axis, first):
        data = tuple(n for lag in range(first, first + axis.size) for n in (0, lag))
        return Node("history", axis, data=data, limits=(port.low, port.high) * axis.size)

    weight = state(lags, -LIMIT, LIMIT - 1, point=POINT, warmup=Warmup(1, since_reset=True))
    weight.named("weight", "What the filter has learned")
    error = (samples(output, 0) - (weight * samples(lags, 1)).sum().floor_to(0)).named("error")
    step = (error * samples(lags, 1)).times_power_of_two(-STEP_SHIFT).floor_to(POINT)
    learned = drive(weight, weight + step)
    forecast = (learned * samples(lags, 0)).sum().floor_to(0).named("forecast")
    return around(Graph(forecast, constant(root, 0).named("clipped")), model, [port], 16)
