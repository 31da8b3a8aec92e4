"""From a float model to a fixed-point one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from fis_hw.errors import CheckError, InputError
from fis_hw.fixedpoint.fixed import FixedModel, decode
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.fixedpoint.graph.recursion import with_feedback
from fis_hw.fixedpoint.graph.stored import StoredGraph
from fis_hw.fixedpoint.lowering.context import WordLengths
from fis_hw.fixedpoint.lowering.whole import family_of, reach, roomiest
from fis_hw.fixedpoint.port_choice import Spans, input_ports, output_ports, sized_output_ports
from fis_hw.fixedpoint.search import Finding, Trial, search
from fis_hw.model.model import Model, excerpt_windows
from fis_hw.model.part import HEADROOM
from fis_hw.model.wording import quantity
from fis_hw.support.arrays import Floats
from fis_hw.support.progress import log
from fis_hw.support.text import printable

# A reloadable core is this much more exact than asked, for models that are harder than its first.
_RELOAD_RESERVE = 4


@dataclass(frozen=True)
class Request:
    """What the user asks of the formats."""

    tolerance: float
    input_bits: int | None = None
    input_range: Spans = ()
    output_bits: int | None = None
    reloadable: bool = False


def quantize(model: Model, request: Request) -> FixedModel:
    tolerance, output_bits = request.tolerance, request.output_bits
    step = one_step(roomiest(model) if request.reloadable else model)
    inputs = input_ports(
        model, tolerance=tolerance, bits=request.input_bits, spans=request.input_range
    )
    extent = _with_room(step, reach(step, inputs)) if request.reloadable else reach(step, inputs)
    if fault := port_fault(model, inputs):
        raise InputError(f"{fault}.\nGive --input-range in the data's own units, or leave it out.")

    @cache
    def outputs_at(resolution: int) -> tuple[Port, ...]:
        if output_bits:
            return sized_output_ports(step, extent, output_bits)
        return output_ports(step, inputs, extent, resolution=resolution)

    def outputs(lengths: WordLengths) -> Sequence[Port]:
        return outputs_at(0 if output_bits else lengths.bits("output", lengths.accuracy + 1))

    aim = tolerance / _RELOAD_RESERVE if request.reloadable else tolerance
    trial = Trial(step, inputs, outputs)
    try:
        lengths, finding = search(trial, WordLengths(aim, roomy=request.reloadable))
    except CheckError:
        continuous = all(family_of(part).is_continuous(part) for part in step.parts)
        if continuous or not len(excerpt_windows(model)):
            raise
        trial = Trial(step, inputs, outputs, on_data=True)
        lengths, finding = search(trial, WordLengths(aim, roomy=request.reloadable))
    return assemble(model, trial, lengths, finding, tolerance)


def one_step(model: Model) -> Model:
    return model.one_step() if model.strategy == "recursive" else model


def _with_room(model: Model, extent: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    lows = np.minimum(extent[0], [output.low for output in model.outputs])
    highs = np.maximum(extent[1], [output.high for output in model.outputs])
    room = (highs - lows) * HEADROOM * 0.9
    return lows - room, highs + room


def assemble(
    model: Model,
    trial: Trial,
    lengths: WordLengths,
    finding: Finding,
    tolerance: float,
    *,
    proved: bool = True,
) -> FixedModel:
    """The fixed-point model of these word lengths, with its errors measured on the whole graph."""
    graph, outputs = trial.graph(lengths), trial.outputs(lengths)
    bound = trial.bound(lengths) if proved else None
    if model.strategy == "recursive":
        graph = with_feedback(graph, trial.inputs[0], outputs[0], model.feedback_range)
        outputs = [outputs[0].replace(name=output.name) for output in model.outputs]
    fixed = FixedModel(
        tolerance=tolerance,
        holds_for="data" if trial.on_data else "every input",
        error_measured=finding.error,
        error_bound=bound.total if bound else None,
        error_stages=bound.stages if bound else {},
        inputs=tuple(trial.inputs),
        outputs=tuple(outputs),
        word_lengths=lengths.searched,
        layout=lengths.layout,
        hard_windows=finding.windows.tolist(),
        model=model,
        arithmetic=StoredGraph.of(graph),
    )
    on_whole = fixed.errors(finding.windows, fixed.golden(finding.windows)[0]).max()
    return fixed.replace(error_measured=max(finding.error, float(on_whole)), **_on_data(fixed))


def _on_data(fixed: FixedModel) -> dict[str, object]:
    """What rounding the input does to the float model, and how errors grow under recursion."""
    model, windows = fixed.model, excerpt_windows(fixed.model)
    if not len(windows):
        return {}
    spans = np.array([output.span for output in model.outputs])
    rounded = model.evaluate(decode(fixed.inputs, fixed.encode(windows)))
    moved = np.abs(rounded - model.evaluate(windows)) / spans
    growth = (np.abs(fixed.evaluate(windows) - rounded) / spans).max(axis=0).tolist()
    return {
        "error_input_rounding": float(moved.max()),
        "error_by_horizon": growth if model.strategy == "recursive" else None,
    }


def port_fault(model: Model, inputs: Sequence[Port]) -> str | None:
    """Why a port is useless, if it misses its column's range. One that cuts it gets a warning."""
    for column, port in zip(model.columns, inputs, strict=True):
        low, high = port.ends
        ends = [quantity(end, column.span) for end in (column.low, column.high)]
        carried = [quantity(end, high - low) for end in (low, high)]
        text = (
            f"{printable(column.name)} ranges from {' to '.join(ends)}, "
            f"and its port carries {' to '.join(carried)}"
        )
        if column.high < low or column.low > high:
            return text
        if column.low < low - port.scale / 2 or column.high > high + port.scale / 2:
            log.warning("%s. The rest is clipped.", text)
    return None
