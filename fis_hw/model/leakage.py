"""The check that no output reads its own truth: the present value that it is to estimate."""

import numpy as np

from fis_hw.errors import InputError
from fis_hw.model.model import Model
from fis_hw.model.part import Part, Tap
from fis_hw.support.progress import log
from fis_hw.support.text import listed

_PROBES = 256
# As a share of the output's range, a change that is only rounding.
_NEGLIGIBLE = 1e-9
_LEAK = "the model reads the very value that it estimates, for %s. Its scores can't be trusted."


def refuse_leakage(model: Model) -> None:
    """For whatever makes or scores a model, or makes hardware of it."""
    if names := _leaking_estimates(model):
        raise InputError(f"{_LEAK % listed(names)}\nTrain it again.")


def warn_of_leakage(model: Model) -> None:
    """A saved file still opens, and gives the results that it gave."""
    if names := _leaking_estimates(model) + _leaking_bounds(model):
        log.warning(f"{_LEAK} Train it again.", listed(names))


def own_truth(model: Model, output: int) -> Tap | None:
    """The sample that an output estimates, if that is among the model's inputs."""
    own, is_input = model.outputs[output], model.training and model.training.target_is_input
    return Tap(own.column or 0, 0) if is_input and not own.horizon else None


def _leaking_estimates(model: Model) -> list[str]:
    return [
        model.outputs[output].name
        for part, outputs in zip(model.parts, model.by_part(range(len(model.outputs))), strict=True)
        for position, output in enumerate(outputs)
        if (truth := own_truth(model, output)) in part.taps
        and _effect(model, part, truth)[position] > _NEGLIGIBLE * model.outputs[output].span
    ]


def _effect(model: Model, part: Part, tap: Tap | None) -> list[float]:
    """How far a tap moves each output. A reloadable core's shape has taps that move none."""
    lows, highs = np.array([(model.columns[c].low, model.columns[c].high) for c, _ in part.taps]).T
    x = np.random.default_rng(0).uniform(lows, highs, (_PROBES, len(lows)))
    moved = np.where([each == tap for each in part.taps], x[::-1], x)
    return list(np.abs(part.evaluate(moved) - part.evaluate(x)).max(axis=0))


def _leaking_bounds(model: Model) -> list[str]:
    return [
        f"the bounds of {model.outputs[output].name}"
        for output, band in enumerate(model.monitor.bands if model.monitor else ())
        if any(each.premise == own_truth(model, output) and any(each.slopes) for each in band.rules)
    ]
