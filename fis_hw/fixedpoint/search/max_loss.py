"""The smallest formats whose forecast error stays within a share of the float model's."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from fis_hw.errors import CheckError, InputError
from fis_hw.fixedpoint.examples import FEWEST_ROWS, Examples, Yardstick
from fis_hw.fixedpoint.fixed import FixedModel, decode, encode, limited_forecasts
from fis_hw.fixedpoint.graph import golden
from fis_hw.fixedpoint.graph.cost import graph_cost
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.fixedpoint.lowering.context import WordLengths
from fis_hw.fixedpoint.lowering.digits import Rows
from fis_hw.fixedpoint.lowering.whole import family_of, reach
from fis_hw.fixedpoint.port_choice import input_ports, output_limits
from fis_hw.fixedpoint.probes import Prober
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
from fis_hw.fixedpoint.search import Trial, search
from fis_hw.model.model import Model
from fis_hw.support.text import percent

# The share of the loss that rounding the input may take, where its width is open.
_INPUT_SHARE = 0.2
_ATTEMPTS = 10
_LOOSEST, _TIGHTEST = 0.05, 1e-8


class LossTrial(Trial):
    """Holds each part to a loss of `aim` on the examples, and not to a tolerance."""

    splits_parts = False

    def __init__(
        self,
        model: Model,
        inputs: Sequence[Port],
        outputs: Callable[[WordLengths], Sequence[Port]],
        examples: Examples,
        aim: float,
    ) -> None:
        super().__init__(model, inputs, outputs)
        self._aim, codes = aim, encode(inputs, examples.windows)
        spans = np.array(
            [c.span / port.scale for c, port in zip(model.columns, inputs, strict=True)]
        )
        self.rows = {None: Rows(codes, spans)}
        self._codes, self._yardsticks = {}, {}
        truths = model.by_part(list(examples.truths.T))
        ports = model.by_part(outputs(WordLengths(_LOOSEST)))
        for prober, known, own in zip(self.probers, truths, ports, strict=True):
            self._codes[prober] = prober.packed(codes)
            self.rows[prober] = Rows(self._codes[prober], spans)
            packed = Examples(prober.packed(examples.windows), np.transpose(known))
            self._yardsticks[prober] = Yardstick(prober.model, packed, own)

    def _strain(self, prober: Prober, lengths: WordLengths) -> float:
        graph, outputs = self._lower(prober, lengths)
        forecasts = decode(outputs, golden.evaluate(graph, self._codes[prober])[0])
        return math.sqrt(self._yardsticks[prober].expected_loss(forecasts) / self._aim)

    def _allowed(self, prober: Prober, lengths: WordLengths) -> float:
        """The worst case is reported, and never fails."""
        return math.inf

    def _goes_by_proof(self, prober: Prober, lengths: WordLengths) -> bool:
        return False


def quantize_within(model: Model, request: Request, examples: Examples) -> FixedModel:
    """Meet `request.max_loss` on the examples, or raise CheckError."""
    allowed = aim = request.max_loss or 0
    limits = output_limits(model, request.output_range)
    unit = [Port(name="", bits=1, signed=False, scale=1, offset=0, limits=own) for own in limits]
    whole = Yardstick(model, examples, unit)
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
    for _ in range(_ATTEMPTS):
        try:
            fixed = _attempt(model, request, examples, aim, guess * math.sqrt(aim / allowed))
        except CheckError:
            break
        if (loss := whole.loss(fixed.evaluate(examples.windows))) <= allowed:
            return fixed.replace(max_loss=allowed, loss=loss)
        # Errors grow when forecasts are fed back, which the search doesn't see.
        aim *= min(0.5, allowed / loss)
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
    trial, found = LossTrial(step, fine, outputs, first, aim), []
    for plain in (True, False) if family_of(step.parts[0]).has_plain_tables else (False,):
        try:
            found.append(search(trial, WordLengths(guess, plain_tables=plain)))
        except CheckError:
            if not (found or plain):
                raise
    lengths, finding = min(found, key=lambda each: graph_cost(trial.graph(each[0])))
    fixed = assemble(model, request.inputs, trial, lengths, finding, guess)
    margin = min(
        1 if p.is_exhaustive else family_of(p.model.parts[0]).margin for p in trial.probers
    )
    tolerance = min(fixed.error_measured / margin, fixed.error_bound or math.inf)
    return fixed.replace(tolerance=rounded_up(max(tolerance, _TIGHTEST)))
