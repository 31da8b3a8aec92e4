"""What quantizing costs in forecast error, and a default tolerance that keeps that small."""

import math
from collections.abc import Callable
from dataclasses import replace

from fis_hw.fixedpoint.fixed import FixedModel, decode, limited_forecasts
from fis_hw.fixedpoint.quantizer import Request, quantize
from fis_hw.fixedpoint.search.descent import tightened
from fis_hw.fixedpoint.search.examples import Examples, LossMetric
from fis_hw.model.model import Model, training_windows
from fis_hw.support.arrays import Floats
from fis_hw.support.options import DEFAULT_TOLERANCE
from fis_hw.support.progress import log
from fis_hw.support.text import percent

MOST_LOSS = 0.02
# Well under that, since calmer data than the stored sample feels the same rounding more.
_AIM = MOST_LOSS / 8
_TIGHTEST_TOLERANCE = 1e-8


def quantize_at_low_loss(model: Model, request: Request) -> FixedModel:
    """Tighten a default tolerance that costs more than MOST_LOSS, or warn of what prevents it."""
    own_inputs = bool(request.input_bits or request.input_range or request.inputs)

    def tighter(fixed: FixedModel, tolerance: float) -> float | None:
        if request.tolerance or (loss := added_error(fixed)) <= MOST_LOSS:
            return None
        curable = loss - max(_loss_at_the_input(fixed), 0) * own_inputs
        if curable <= MOST_LOSS / 4:
            return None
        # The added MSE goes with the square of the tolerance.
        wanted = tolerance * min(math.sqrt(_AIM / curable), 0.5)
        return _rounded_down(wanted) if wanted >= _TIGHTEST_TOLERANCE else None

    def attempt(tolerance: float) -> FixedModel:
        return quantize(model, replace(request, tolerance=tolerance))

    found = tightened(attempt, request.tolerance or DEFAULT_TOLERANCE, tighter)
    fixed, loss = found[-1], added_error(found[-1])
    if len(found) > 1:
        log.warning(
            "the default tolerance would raise the MSE on the training data by %s, so it is "
            "tightened to %g.",
            *(_rise(added_error(found[0])), fixed.tolerance),
        )
    if loss > MOST_LOSS:
        log.warning(
            "the core's MSE on the training data is above the float model's by %s. %s",
            *(_rise(loss), _remedy(fixed, request, loss)),
        )
    return fixed


def warn_of_saturation(fixed: FixedModel, examples: Examples) -> None:
    """The tolerance and the loss don't see what the limits themselves cost."""
    if len(examples) and any(port.limits for port in fixed.outputs):
        free = LossMetric(fixed.model, examples)
        kept = limited_forecasts(fixed.model, examples.windows, fixed.outputs)
        if (loss := free.loss(kept)) > MOST_LOSS:
            log.warning(
                "--output-range changes %s of the forecasts on the training data, and raises their "
                "MSE by %s. The other figures are against a float model that is clipped alike.",
                *(percent(float((free.ideal != kept).any(axis=1).mean())), _rise(loss)),
            )


def added_error(fixed: FixedModel) -> float:
    """The share by which the core's MSE exceeds the float model's, at the worst horizon."""
    return _loss(fixed, fixed.evaluate)


def _loss_at_the_input(fixed: FixedModel) -> float:
    model, inputs, outputs = fixed.model, fixed.inputs, fixed.outputs
    return _loss(
        fixed, lambda x: limited_forecasts(model, decode(inputs, fixed.encode(x)), outputs)
    )


def _loss(fixed: FixedModel, evaluate: Callable[[Floats], Floats]) -> float:
    """On the model's stored training sample. It is 0 where that can't tell."""
    if not len(examples := Examples.of(fixed.model)):
        return 0.0
    metric = LossMetric(fixed.model, examples, fixed.outputs)
    return max(0.0, metric.loss(evaluate(examples.windows), glitches=False))


def _remedy(fixed: FixedModel, request: Request, loss: float) -> str:
    windows = training_windows(fixed.model)
    if _loss_at_the_input(fixed) > loss / 2 and (
        request.input_bits or request.input_range or request.inputs
    ):
        clips = any(port.clips(windows[:, i]).any() for i, port in enumerate(fixed.inputs))
        narrower = ", or a narrower --input-range" * bool(request.input_range)
        return "Give a wider --input-range." if clips else f"Give more --input-bits{narrower}."
    if fixed.step.feedback and fixed.golden(fixed.encode(windows))[1].any():
        return "It clips the forecasts that it feeds back. Give a wider --input-range."
    if request.output_bits:
        return (
            "Give more --output-bits" + ", and a lower --tolerance" * bool(request.tolerance) + "."
        )
    if request.tolerance:
        return "Give a lower --tolerance."
    return "The model is almost exact, so the rounding is most of the error. --tolerance sets that."


def _rise(loss: float) -> str:
    return percent(loss) if loss < 10 else f"a factor of {loss + 1:.3g}"


def _rounded_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(value))
    return float(f"{max(n for n in (1, 2, 5) if n == 1 or n * 10.0**power <= value)}e{power}")
