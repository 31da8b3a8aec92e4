"""From a float model to a fixed-point one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fis_hw.fixedpoint.fixed import FixedModel, decode
from fis_hw.fixedpoint.formats import input_ports, output_ports, sized_output_ports
from fis_hw.fixedpoint.lowering.context import Recipe
from fis_hw.fixedpoint.lowering.whole import reach
from fis_hw.fixedpoint.ports import Port
from fis_hw.fixedpoint.search import Finding, Trial, search
from fis_hw.fixedpoint.stored import StoredGraph
from fis_hw.model.model import Model
from fis_hw.progress import log


@dataclass(frozen=True)
class Request:
    """What the user asks of the formats."""

    tolerance: float
    input_bits: int | None = None
    input_range: tuple[float, float] | None = None
    output_bits: int | None = None


def quantize(model: Model, request: Request) -> FixedModel:
    tolerance, output_bits = request.tolerance, request.output_bits
    inputs = input_ports(
        model, tolerance=tolerance, bits=request.input_bits, span=request.input_range
    )
    _warn_of_clipping(model, inputs)
    extent = reach(model, inputs)

    @cache
    def outputs_at(resolution: int) -> tuple[Port, ...]:
        if output_bits:
            return sized_output_ports(model, extent, output_bits)
        return output_ports(model, inputs, extent, resolution=resolution)

    def outputs(recipe: Recipe) -> Sequence[Port]:
        return outputs_at(0 if output_bits else recipe.bits("output", recipe.accuracy + 1))

    trial = Trial(model, inputs, outputs)
    recipe, finding = search(trial, Recipe(tolerance))
    return assemble(trial, recipe, finding, tolerance)


def assemble(trial: Trial, recipe: Recipe, finding: Finding, tolerance: float) -> FixedModel:
    """The fixed-point model of a recipe, with its errors measured on the whole graph."""
    graph, bound = trial.graph(recipe), trial.bound(recipe)
    fixed = FixedModel(
        tolerance=tolerance,
        error_measured=finding.error,
        error_bound=bound.total if bound else None,
        error_stages=bound.stages if bound else {},
        inputs=tuple(trial.inputs),
        outputs=tuple(trial.outputs(recipe)),
        word_lengths=recipe.word_lengths,
        layout=recipe.layout,
        hard_windows=finding.windows.tolist(),
        model=trial.model,
        arithmetic=StoredGraph.of(graph),
    )
    on_whole = fixed.errors(finding.windows, fixed.golden(finding.windows)[0]).max()
    return fixed.replace(
        error_measured=max(finding.error, float(on_whole)),
        error_input_rounding=_input_rounding(fixed),
    )


def _input_rounding(fixed: FixedModel) -> float | None:
    model = fixed.model
    if not model.training or len(model.training.excerpt) < model.history:
        return None
    windows = sliding_window_view(np.array(model.training.excerpt), model.history, axis=0)[
        ..., ::-1
    ]
    moved = model.evaluate(decode(fixed.inputs, fixed.encode(windows))) - model.evaluate(windows)
    return float((np.abs(moved) / [output.span for output in model.outputs]).max())


def _warn_of_clipping(model: Model, inputs: Sequence[Port]) -> None:
    for column, port in zip(model.columns, inputs, strict=True):
        low, high = port.decode(port.low - 0.5), port.decode(port.high + 0.5)
        if column.low < low or column.high > high:
            log.warning(
                "%r ranges from %g to %g, and its port carries only %g to %g. The rest is clipped.",
                *(column.name, column.low, column.high),
                *(port.decode(port.low), port.decode(port.high)),
            )
