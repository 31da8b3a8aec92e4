"""Counts the inputs on which a jump keeps a core from its tolerance."""

import math

import numpy as np

from fis_hw.fixedpoint.fixed import FixedModel, Jumps, decode
from fis_hw.fixedpoint.search.probes import relative_errors
from fis_hw.support.arrays import Floats, Ints
from fis_hw.support.text import percent, printable

_TRIED = 1 << 16


def jump_misses(fixed: FixedModel, windows: Ints) -> Floats:
    """For each row, the largest error of an output that is at a jump, or NaN if none is."""
    real, model = decode(fixed.inputs, windows), fixed.model
    spans = np.array([output.span for output in model.outputs])
    errors = relative_errors(fixed.golden(windows)[0], model.evaluate(real), fixed.outputs, spans)
    return np.fmax.reduce(np.where(np.isnan(model.jumps(real)[0]), np.nan, errors), axis=1)


def counted_jumps(fixed: FixedModel) -> Jumps:
    """On every code if there are few, or else on random ones."""
    lows, sizes = np.array([(port.low, 1 << port.bits) for port in fixed.inputs]).T
    if math.prod(sizes.tolist()) <= _TRIED:
        codes = np.indices(tuple(sizes)).reshape(len(sizes), -1).T + lows
    else:
        codes = np.random.default_rng(0).integers(lows, lows + sizes, (_TRIED, len(lows)))
    errors = jump_misses(fixed, np.repeat(codes[..., None], fixed.history, axis=2))
    misses = np.nan_to_num(errors)
    return Jumps(
        tried=len(codes),
        near=int((~np.isnan(errors)).sum()),
        missed=int((misses > fixed.tolerance).sum()),
        largest=float(misses.max()),
        example=codes[misses.argmax()].tolist(),
    )


def jumps_in_words(fixed: FixedModel) -> str:
    """Empty if the tolerance holds with no such exception."""
    if not (jumps := fixed.jumps):
        return ""
    text = (
        "The output jumps where two samples of its set nearly tie, or where a rule is barely "
        "strong enough to fire. There the tolerance can't hold, and the core gives a value between "
        f"the jump's two sides. Of {jumps.tried:,} inputs tried, {jumps.near:,} lie at a jump, "
        f"and {jumps.missed:,} of those miss the tolerance"
    )
    if not jumps.missed:
        return f"{text}."
    pairs = zip(fixed.inputs, jumps.example, strict=False)
    place = ", ".join(f"{printable(port.name)} {port.decode(np.array(c)):.6g}" for port, c in pairs)
    return f"{text}: the worst by {percent(jumps.largest)} of the range, at {place}."
