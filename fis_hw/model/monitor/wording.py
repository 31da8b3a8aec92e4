"""A model's interval and alarm in words."""

from collections.abc import Iterator

from fis_hw.model.model import Model
from fis_hw.model.monitor.alarm import KINDS, RISE
from fis_hw.model.monitor.interval import Band, Premise
from fis_hw.model.monitor.measures import FAST, SLOW
from fis_hw.model.part import Tap
from fis_hw.model.wording import LABELS, quantity, sample_name
from fis_hw.support.text import percent, printable

_PREMISES = {
    "forecast": "the forecast",
    "change": "the forecast less the newest sample",
    "error": "the newest error",
}


def describe_monitor(model: Model) -> Iterator[str]:
    """Headings, and indented lines below each."""
    interval, alarm = (
        (model.monitor.interval, model.monitor.alarm) if model.monitor else (None, None)
    )
    if interval:
        for output, band in zip(model.outputs, interval.bands, strict=True):
            name, coverage = printable(output.name), percent(interval.coverage)
            yield f"{name}: the half-width of its {coverage} interval, at least {band.least:.4g}"
            yield from _band(model, band)
    if alarm:
        yield f"alarm: about one false one in {1 / alarm.rate:,.0f} samples"
        first = alarm.threshold + RISE
        yield f"  Each symptom must pass its threshold, at first {first:g}. It scores over 1 if"
        for symptom in alarm.signs:
            kind, name = KINDS[symptom.kind], printable(model.columns[symptom.column].name)
            if symptom.edge is not None:
                edge = quantity(symptom.edge, abs(symptom.edge - symptom.centre))
                side = "above" if kind.side > 0 else "below"
                yield f"  {name}, {symptom.kind}: {kind.meaning} is {side} {edge}"


def _band(model: Model, band: Band) -> Iterator[str]:
    means = ((band.fast, 1 << FAST), (band.slow, 1 << SLOW))
    terms = (
        f" + {weight:.3g} times the mean error of about {n} samples"
        for weight, n in means
        if weight
    )
    yield f"  always {band.base:.4g}{''.join(terms)}"
    for rules in band.rules:
        premise, span = _premise(model, rules.premise), rules.knots[-1] - rules.knots[0] or 1
        for label, knot, added in zip(LABELS, rules.knots, rules.singletons, strict=True):
            yield f"  if {premise} is {label} ({quantity(knot, span)}), then it gains {added:.4g}"


def _premise(model: Model, premise: Premise) -> str:
    if isinstance(premise, Tap):
        return sample_name(model.columns[premise.column].name, -premise.lag)
    return _PREMISES[premise]
