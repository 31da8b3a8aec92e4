"""The smallest formats whose forecast error stays within a share of the float model's."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby

import numpy as np

from fis_hw.errors import CheckError, InputError
from fis_hw.fixedpoint.fixed import FixedModel, decode, encode, limited_forecasts
from fis_hw.fixedpoint.graph import golden
from fis_hw.fixedpoint.graph.cost import graph_cost
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.fixedpoint.lowering.context import WordLengths
from fis_hw.fixedpoint.lowering.digits import Rows
from fis_hw.fixedpoint.lowering.monitor.outputs import bounds_error
from fis_hw.fixedpoint.lowering.whole import family_of, reach
from fis_hw.fixedpoint.monitoring import attached
from fis_hw.fixedpoint.port_choice import input_ports, output_limits
from fis_hw.fixedpoint.quantizer import (
    Request,
    assemble,
    check_ports,
    one_step,
    output_choice,
    quantize,
    rounded_up,
    step_ports,
)
from fis_hw.fixedpoint.search.descent import search, tightened
from fis_hw.fixedpoint.search.examples import FEWEST_ROWS, Examples, LossMetric
from fis_hw.fixedpoint.search.objective import Finding, Objective, OutputPorts
from fis_hw.fixedpoint.search.probes import Prober
from fis_hw.model.model import Model
from fis_hw.support.text import percent

# The share of the loss that rounding the input may take, where its width is open.
_INPUT_SHARE = 0.2
_LOOSEST, _TIGHTEST = 0.05, 1e-8


class LossObjective(Objective):
    """Holds each part to a loss of `aim` on the examples, and not to a tolerance."""

    def __init__(
        self,
        model: Model,
        inputs: Sequence[Port],
        outputs: OutputPorts,
        examples: Examples,
        aim: float,
    ) -> None:
        super().__init__(model, model.split(), inputs, outputs)
        self._aim, codes = aim, encode(inputs, examples.windows)
        spans = np.array(
            [c.span / port.scale for c, port in zip(model.columns, inputs, strict=True)]
        )
        self.rows = {None: Rows(codes, spans)}
        self._codes, self._metrics = {}, {}
        truths = model.by_part(list(examples.truths.T))
        ports = model.by_part(outputs(WordLengths(_LOOSEST)))
        for prober, known, own in zip(self.probers, truths, ports, strict=True):
            self._codes[prober] = prober.packed(codes)
            self.rows[prober] = Rows(self._codes[prober], spans)
            packed = Examples(prober.packed(examples.windows), np.transpose(known))
            self._metrics[prober] = LossMetric(prober.model, packed, own)

    def _excess(self, prober: Prober, lengths: WordLengths) -> float:
        graph, outputs = self.lowered(prober, lengths)
        forecasts = decode(outputs, golden.evaluate(graph, self._codes[prober])[0])
        return math.sqrt(self._metrics[prober].expected_loss(forecasts) / self._aim)

    def confirm(self, lengths: WordLengths) -> tuple[Finding, bool]:
        """The loss was measured on every example, so the worst case is only reported."""
        found = [self._worst_case(prober, lengths) for prober in self.probers]
        return Finding.of(found, self.model.history), True


def quantize_within(monitored: Model, request: Request, examples: Examples) -> FixedModel:
    """Meet `request.max_loss` on the examples, or raise CheckError."""
    model, allowed = monitored.replace(monitor=None), request.max_loss or 0
    limits = output_limits(model, request.output_range)
    unit = [Port(name="", bits=1, signed=False, scale=1, offset=0, limits=own) for own in limits]
    whole = LossMetric(model, examples, unit)
    if whole.is_blind:
        outcomes = "" if model.training else ", with a column named as each output"
        raise InputError(
            f"--max-loss needs at least {FEWEST_ROWS} rows whose outcome is known.\n"
            f"Give --data{outcomes}, or give --tolerance."
        )
    guess = min(max(math.sqrt(allowed * whole.least_error), _TIGHTEST), _LOOSEST)

    def lost_at(inputs: Sequence[Port]) -> float:
        rounded = decode(inputs, encode(inputs, examples.windows))
        return whole.expected_loss(limited_forecasts(model, rounded, unit))

    # Most tolerances give the same ports as the one before.
    for inputs, _same in groupby(_input_choices(model, request, guess)):
        if (at_the_input := lost_at(inputs)) <= _INPUT_SHARE * allowed:
            break
    check_ports(model, inputs)
    if at_the_input > allowed:
        raise CheckError(
            f"--max-loss {allowed:g} is out of reach: rounding and clipping the input alone raises "
            f"the MSE by {percent(at_the_input)}.\nRaise it, give more --input-bits, or change "
            "--input-range."
        )
    request = replace(request, inputs=inputs)

    def loss_of(fixed: FixedModel) -> float:
        return whole.loss(fixed.evaluate(examples.windows))

    def tighter(fixed: FixedModel, aim: float) -> float | None:
        return aim * min(0.5, allowed / loss) if (loss := loss_of(fixed)) > allowed else None

    def attempt(aim: float) -> FixedModel:
        return _attempt(model, request, examples, aim, guess * math.sqrt(aim / allowed))

    with suppress(CheckError):
        if (loss := loss_of(fixed := tightened(attempt, allowed, tighter)[-1])) <= allowed:
            fixed = fixed.replace(max_loss=allowed, loss=loss)
            tolerance = bounds_error(
                fixed.tolerance, fixed.outputs, monitored, has_headroom=fixed.has_headroom
            )
            return attached(fixed, monitored, tolerance, widens=not request.output_bits)
    remedy = "allow more --output-bits" if request.output_bits else "give --tolerance"
    raise CheckError(
        f"--max-loss {allowed:g} is out of reach: more bits inside the core don't help.\n"
        f"Raise it, or {remedy}."
    )


def _input_choices(model: Model, request: Request, guess: float) -> Iterator[tuple[Port, ...]]:
    """The narrowest first."""
    if request.inputs:
        yield request.inputs
        return
    for finer in range(-5, 12):
        tolerance = guess * 2.0**-finer
        yield input_ports(
            model, tolerance=tolerance, bits=request.input_bits, spans=request.input_range
        )


def _attempt(
    model: Model, request: Request, examples: Examples, aim: float, guess: float
) -> FixedModel:
    if request.reloadable:
        # Other models will be loaded, so nothing may rest on this one's digits or data.
        return quantize(model, replace(request, tolerance=rounded_up(4 * guess)), checked=True)
    step, fine = one_step(model), step_ports(model, request.inputs, guess)
    outputs = output_choice(step, fine, reach(step, fine), request)
    first = Examples(examples.windows, examples.truths[:, : len(step.outputs)])
    if fine != request.inputs:
        first = replace(
            first, windows=decode(request.inputs, encode(request.inputs, first.windows))
        )
    objective, found = LossObjective(step, fine, outputs, first, aim), []
    for plain in (True, False) if family_of(step.parts[0]).has_plain_tables else (False,):
        try:
            found.append(search(objective, WordLengths(guess, plain_tables=plain)))
        except CheckError:
            if not (found or plain):
                raise
    lengths, finding = min(found, key=lambda each: graph_cost(objective.graph(each[0])))
    fixed = assemble(model, request.inputs, objective, lengths, finding, guess)
    margin = min(
        1 if p.is_exhaustive else family_of(p.model.parts[0]).margin for p in objective.probers
    )
    tolerance = min(fixed.error_measured / margin, fixed.error_bound or math.inf)
    return fixed.replace(tolerance=rounded_up(max(tolerance, _TIGHTEST)))
