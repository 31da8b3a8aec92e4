"""From a float model to a fixed-point one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from fis_hw.errors import CheckError, InputError
from fis_hw.fixedpoint.fixed import FEEDBACK_BITS, FixedModel, decode, limited_forecasts
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.fixedpoint.graph.recursion import feedback_bits, with_feedback
from fis_hw.fixedpoint.graph.stored import StoredGraph
from fis_hw.fixedpoint.jumps import counted_jumps
from fis_hw.fixedpoint.lowering.context import WordLengths
from fis_hw.fixedpoint.lowering.monitor.outputs import BoundsError
from fis_hw.fixedpoint.lowering.whole import family_of, most_general, reach
from fis_hw.fixedpoint.monitoring import attached
from fis_hw.fixedpoint.options import QuantizeOptions
from fis_hw.fixedpoint.port_choice import (
    input_ports,
    output_limits,
    output_ports,
    range_owners,
    sized_output_ports,
)
from fis_hw.fixedpoint.search.descent import search
from fis_hw.fixedpoint.search.headroom import with_hardest
from fis_hw.fixedpoint.search.objective import Finding, Objective, OutputPorts
from fis_hw.fixedpoint.search.tolerance import ToleranceObjective
from fis_hw.model.model import Model, training_windows
from fis_hw.model.part import HEADROOM
from fis_hw.model.wording import quantity
from fis_hw.support.arrays import Floats
from fis_hw.support.limits import MAX_PORT_BITS
from fis_hw.support.options import DEFAULT_TOLERANCE, TOLERANCES
from fis_hw.support.progress import log
from fis_hw.support.text import percent, printable

# A reloadable core is this much more exact than asked, for data with a smaller range.
_RELOAD_RESERVE = 4


@dataclass(frozen=True, kw_only=True)
class Request(QuantizeOptions):
    """The options, and any `inputs` that are to stay as they are."""

    inputs: tuple[Port, ...] = ()

    def after(self, earlier: FixedModel) -> "Request":
        """What this request leaves open stays as it is in the `earlier` result."""
        inputs, bits, spans = earlier.inputs, self.input_bits, self.input_range
        if bits and not spans:
            usual = (
                input_ports(earlier.model, tolerance=earlier.tolerance, bits=port.bits, spans=())[i]
                for i, port in enumerate(inputs)
            )
            # Whole numbers still go in as they are, if the new width holds them.
            spans = [
                None if port == other and (port.signed or bits >= port.bits) else port.ends
                for port, other in zip(inputs, usual, strict=True)
            ]
        sized = "output" not in earlier.word_lengths
        max_loss = None if self.tolerance else self.max_loss or earlier.max_loss
        owners = zip(range_owners(earlier.model), earlier.outputs, strict=True)
        limits = {owner: port.limits for owner, port in owners}
        return replace(
            self,
            tolerance=None if max_loss else self.tolerance or earlier.tolerance,
            max_loss=max_loss,
            output_range=self.output_range or tuple(limits.values()),
            input_bits=bits or (max(port.bits for port in inputs) if spans else None),
            input_range=spans,
            output_bits=self.output_bits or (earlier.outputs[0].bits if sized else None),
            reloadable=self.reloadable or earlier.has_headroom,
            inputs=() if bits or spans else inputs,
        )


def quantize(whole: Model, request: Request, *, checked: bool = False) -> FixedModel:
    """Meet the request's tolerance. `checked` says that the input ports have been warned of."""
    asked, model = request.tolerance or DEFAULT_TOLERANCE, whole.replace(monitor=None)
    bounds = BoundsError.of(whole, has_headroom=request.reloadable)
    tolerance = asked / bounds.at(1, 1)
    step = one_step(most_general(model) if request.reloadable else model)
    inputs = request.inputs or input_ports(
        whole, tolerance=asked, bits=request.input_bits, spans=request.input_range
    )

    def finished(objective: Objective, lengths: WordLengths, finding: Finding) -> FixedModel:
        forecasts = assemble(model, inputs, objective, lengths, finding, tolerance)
        return attached(forecasts, whole, asked, widens=not request.output_bits)

    fine = step_ports(model, inputs, tolerance)
    extent = reach(step, fine)
    if not checked:
        check_ports(model, inputs)
    aim = tolerance / _RELOAD_RESERVE if request.reloadable else tolerance
    if request.reloadable:
        try:
            return finished(*_with_headroom(step, fine, aim, request, bounds))
        except CheckError:
            cause = "--output-bits" if request.output_bits else "--tolerance"
            log.warning(
                "no formats hold every model of this shape within the tolerance, so only models "
                "much like this one will load. A larger %s may help.",
                cause,
            )
            room = (extent[1] - extent[0]) * HEADROOM
            extent = extent[0] - room, extent[1] + room
    outputs = output_choice(step, fine, extent, request)
    continuous = all(family_of(part).is_continuous(part) for part in step.parts)
    for on_data in (False,) if continuous or not len(training_windows(model)) else (False, True):
        objective = ToleranceObjective(step, fine, outputs, bounds, on_data=on_data)
        try:
            lengths, finding = search(objective, WordLengths(aim, has_headroom=request.reloadable))
        except CheckError as error:
            cause = str(error)
        else:
            return finished(objective, lengths, finding)
    ports = outputs(WordLengths(aim)) if request.output_bits else ()
    raise _out_of_reach(cause, step, request, ports, aim)


def _out_of_reach(
    cause: str, model: Model, request: Request, ports: Sequence[Port], aim: float
) -> CheckError:
    """The refusal, in terms of the user's tolerance. The forecasts had to be within `aim`."""
    asked, bits = request.tolerance or DEFAULT_TOLERANCE, request.output_bits
    step = max((p.scale / o.span for p, o in zip(ports, model.outputs, strict=False)), default=0)
    margin = min(family_of(part).margin * family_of(part).quick_margin for part in model.parts)
    # Rounding costs half a step, and must leave the search some room. A bound adds another step.
    shortfall = step * max(1.05, 0.6 / margin) / aim
    ways = ["a larger --tolerance", "a narrower --input-range"]
    if bits and shortfall > 1:
        cause = f"rounding to {bits} bits alone costs {percent(step / 2)} of the range"
        if aim < asked:
            reason = (
                "to leave headroom for other models" if request.reloadable else "for the bounds"
            )
            cause += f", and {reason} the forecasts must be within {percent(aim)}"
        more, wider = bits + math.ceil(math.log2(shortfall)), rounded_up(asked * shortfall)
        ways = [f"--output-bits {more}"] * (more <= MAX_PORT_BITS)
        ways += [f"--tolerance {wider:g}"] * (wider <= TOLERANCES[1])
    return CheckError(
        f"the tolerance {asked:g} is out of reach: {cause}.\n"
        f"Try {', or '.join(ways) or 'a narrower --input-range'}."
    )


def rounded_up(value: float) -> float:
    """To two significant digits."""
    power = math.floor(math.log10(value)) - 1
    return float(f"{math.ceil(value / 10.0**power)}e{power}")


def step_ports(model: Model, inputs: Sequence[Port], tolerance: float) -> tuple[Port, ...]:
    """The samples that one step reads. Those that are fed back have fraction bits."""
    fraction = 0
    if model.strategy == "recursive" and len(model.outputs) > 1:
        fraction = feedback_bits(inputs[0], tolerance * model.outputs[0].span)
    return tuple(port.finer(fraction) for port in inputs)


def output_choice(
    model: Model,
    inputs: Sequence[Port],
    extent: tuple[Floats, Floats],
    request: Request,
    standing_for: tuple[Model, Sequence[int]] | None = None,
) -> OutputPorts:
    """The ports for any word lengths. The outputs may be `standing_for` those of another model."""
    own, sources = standing_for or (model, range(len(model.outputs)))
    given = output_limits(own, request.output_range)
    limits, bits = [given[source] for source in sources], request.output_bits

    @cache
    def at(resolution: int) -> tuple[Port, ...]:
        if bits:
            return sized_output_ports(model, extent, limits, bits)
        return output_ports(model, inputs, extent, limits, resolution=resolution)

    return lambda lengths: at(0 if bits else lengths.bits("output", lengths.accuracy + 1))


def one_step(model: Model) -> Model:
    return model.one_step() if model.strategy == "recursive" else model


def _with_headroom(
    step: Model, inputs: Sequence[Port], aim: float, request: Request, bounds: BoundsError
) -> tuple[Objective, WordLengths, Finding]:
    """Search on the model and the hardest of its shape together, then measure it alone."""
    together, extent, sources = with_hardest(step, inputs)
    outputs = output_choice(together, inputs, extent, request, (step, sources))
    joint = ToleranceObjective(together, inputs, outputs, bounds)
    lengths, _ = search(joint, WordLengths(aim, has_headroom=True))
    joint.graph(lengths)
    lengths = replace(lengths, frozen=True)
    objective = ToleranceObjective(
        step, inputs, lambda lengths: outputs(lengths)[: len(step.outputs)]
    )
    return objective, lengths, objective.confirm(lengths, to_the_end=True)[0]


def assemble(
    model: Model,
    inputs: Sequence[Port],
    objective: Objective,
    lengths: WordLengths,
    finding: Finding,
    tolerance: float,
    *,
    proved: bool = True,
) -> FixedModel:
    """The fixed-point model of these word lengths, with its errors measured on the whole graph."""
    graph, outputs = objective.graph(lengths), objective.outputs(lengths)
    bound = objective.bound(lengths) if proved else None
    if model.strategy == "recursive":
        graph = with_feedback(graph, objective.inputs[0], outputs[0], model.feedback_range)
        outputs = [outputs[0].replace(name=output.name) for output in model.outputs]
    fraction = objective.inputs[0].bits - inputs[0].bits
    windows = finding.windows >> fraction
    has_jumps = any(prober.met_jumps for prober in objective.probers)
    fixed = FixedModel(
        tolerance=tolerance,
        holds_for="data" if objective.on_data else "all but jumps" if has_jumps else "every input",
        error_measured=finding.error,
        error_bound=bound.total if bound else None,
        error_stages=bound.stages if bound else {},
        inputs=tuple(inputs),
        outputs=tuple(outputs),
        word_lengths=lengths.searched,
        layout=lengths.layout | ({FEEDBACK_BITS: fraction} if fraction else {}),
        hard_windows=windows.tolist(),
        model=model,
        arithmetic=StoredGraph.of(graph),
    )
    if has_jumps:
        fixed = fixed.replace(jumps=counted_jumps(fixed))
    on_whole = fixed.errors(windows, fixed.golden(windows)[0]).max()
    return fixed.replace(error_measured=max(finding.error, float(on_whole)), **_on_data(fixed))


def _on_data(fixed: FixedModel) -> dict[str, object]:
    """What rounding the input does to the float model, and how errors grow under recursion."""
    model, windows = fixed.model, training_windows(fixed.model)
    if not len(windows):
        return {}
    spans = np.array([output.span for output in model.outputs])
    rounded = limited_forecasts(model, decode(fixed.inputs, fixed.encode(windows)), fixed.outputs)
    moved = np.abs(rounded - limited_forecasts(model, windows, fixed.outputs)) / spans
    growth = (np.abs(fixed.evaluate(windows) - rounded) / spans).max(axis=0).tolist()
    return {
        "error_input_rounding": float(moved.max()),
        "error_by_horizon": growth if model.strategy == "recursive" else None,
    }


def check_ports(model: Model, inputs: Sequence[Port]) -> None:
    if fault := port_fault(model, inputs):
        raise InputError(f"{fault}.\nGive --input-range in the data's own units, or leave it out.")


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
