"""Lowers the alarm."""

import math
from collections.abc import Sequence

import numpy as np

from fis_hw.fixedpoint.graph.nodes import Node, constant, gather
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.fixedpoint.graph.recurrences import adaptive_threshold, leaky_sum
from fis_hw.fixedpoint.lowering.monitor.measures import Pool, weight_point
from fis_hw.model.model import Model
from fis_hw.model.monitor.alarm import (
    CAP,
    FAST_FALL,
    KINDS,
    KNEE,
    LEAD,
    LONGEST_QUIET,
    MOST_GAIN,
    MOST_SURPRISE,
    RECALL,
    RISE,
    SETTLED,
    Alarm,
)
from fis_hw.model.monitor.monitor import ALARM, SURPRISE
from fis_hw.support.limits import LEAST_RATE

_SCORE_POINT = 10
# What rounding a symptom's gain may cost its score, however wide the tolerance.
_GAIN_ERROR = 1 / 64
# A threshold sinks by at least this many of its last bits.
_FALL_STEPS = 4


def alarm_ports(like: Port) -> list[Port]:
    point = min(_SCORE_POINT, like.bits - like.signed - MOST_SURPRISE.bit_length())
    plain = like.replace(scale=1, offset=0)
    return [
        plain.replace(name=SURPRISE, scale=2.0**-point, limits=(0, MOST_SURPRISE)),
        plain.replace(name=ALARM, limits=(0, 1)),
    ]


def surprise_range(model: Model, port: Port, tolerance: float) -> float:
    """What a move over twice a column's range would score, or more if the port is coarse."""
    assert model.monitor and model.monitor.alarm
    symptoms = model.monitor.alarm.signs
    steepest = max(abs(symptom.gain) * model.columns[symptom.column].span for symptom in symptoms)
    return max(2 * steepest, 8 * port.scale / tolerance)


def most_sensitive(model: Model, inputs: Sequence[Port]) -> float:
    """The most that one input code can score, in any model that is trained for these columns."""
    return MOST_GAIN * max(
        port.scale / own.span for port, own in zip(inputs, model.columns, strict=True)
    )


def alarm_codes(pool: Pool, model: Model, alarm: Alarm, allowed: float) -> Node:
    """The codes of surprise and alarm. Rounding the gains may move a score by `allowed`."""
    root = pool.lowering.root
    step = alarm_ports(pool.lowering.outputs[0])[0].scale
    # What is allowed depends on the model, and is never below half a step.
    allowed = step / 2 if pool.lowering.lengths.dense else allowed
    scores, point = _scores(pool, model, alarm, min(allowed, _GAIN_ERROR)), round(-math.log2(step))
    surprise = scores.max().floor_to(point).times_power_of_two(point)
    surprise.named(SURPRISE, "The highest score")
    event = _passes(pool, alarm, scores).max().maximum(_at_limits(pool, model).max())
    event.named("event", "A score passed its threshold, or an input is at its port's limit")
    most = LONGEST_QUIET.bit_length()
    quiet = pool.lowering.parameter(
        "quiet", root, [alarm.quiet], point=0, reach=1 << most, unsigned=True, note="samples"
    )
    left = adaptive_threshold(event * quiet, constant(root, 1), pool.warmup, 0, 1 << most + 2, 1)
    left.named("silence", "The samples for which the last event still silences the alarm")
    raised = left.less(event).named(ALARM, "An event after enough quiet")
    return gather([surprise, raised], pool.axis("alarm_codes", [SURPRISE, ALARM]), range(2))


def _fixed(like: Node, number: float, point: int = _SCORE_POINT) -> Node:
    return constant(like.axis, round(number * 2**point), point=point)


def _scores(pool: Pool, model: Model, alarm: Alarm, allowed: float) -> Node:
    inputs, symptoms = pool.lowering.inputs, alarm.signs
    axis = pool.axis(
        "symptom",
        (f"{inputs[each.column].name}_" * (len(inputs) > 1) + each.kind for each in symptoms),
    )
    measures, scales, offsets = pool.take(
        axis, [(KINDS[each.kind].measure, each.column) for each in symptoms]
    )
    codes = (np.array([each.centre for each in symptoms]) - offsets) / scales
    away = measures - pool.in_codes("normal", axis, codes, "where the score is 0")
    weights = np.array([each.gain for each in symptoms]) * scales
    point = weight_point(pool, "sensitivity", weights, away, allowed)
    most, note = 1.01 * most_sensitive(model, inputs), "the score of one input code"
    raw = away * pool.lowering.parameter(
        "sensitivity", axis, weights, point=point, reach=most, note=note
    )
    raw = pool.once_warm(
        raw.floor_to(_SCORE_POINT).maximum(_fixed(raw, 0)).minimum(_fixed(raw, MOST_SURPRISE))
    )
    return raw.named("score", "Each symptom of a fault, where 1 is the edge of what training saw")


def _passes(pool: Pool, alarm: Alarm, scores: Node) -> Node:
    lowering, root = pool.lowering, pool.lowering.root
    slowest = LEAST_RATE * RISE / len(alarm.signs) if lowering.lengths.dense else alarm.fall
    needed = math.ceil(math.log2(_FALL_STEPS / slowest)) if slowest else 0
    point = lowering.lengths.settle("bar point", max(needed, _SCORE_POINT))
    threshold = lowering.parameter(
        "threshold",
        root,
        [alarm.threshold],
        point=_SCORE_POINT,
        unsigned=True,
        reach=MOST_SURPRISE + 1,
        note="the least score that can pass",
    )
    fall = lowering.parameter(
        "fall",
        root,
        [alarm.fall],
        point=point,
        unsigned=True,
        reach=RISE,
        note="how far a threshold sinks with each sample",
    )
    # A parameter itself may be used only on its own axis.
    threshold, fall = threshold.at_least(0), fall.at_least(0)
    excess = (scores - threshold).minimum(_fixed(scores, CAP))
    excess.named("excess_score", "How far each score is above the least threshold")
    levels = [round(symptom.lasting * 2**_SCORE_POINT) for symptom in alarm.signs]
    under_way = constant(scores.axis, levels, point=_SCORE_POINT).less(excess).max()
    shown = leaky_sum(under_way.floor_to(RECALL), pool.warmup, RECALL)
    lasting = constant(root, SETTLED).less(shown)
    lasting.named("lasting", "A fault has been under way for a while")
    lead = _fixed(scores, 0).less(excess).minimum(lasting) * _fixed(scores, LEAD)
    shape = (round(each * 2**point) for each in (RISE, KNEE, FAST_FALL))
    thresholds = adaptive_threshold((excess + lead).floor_to(point), fall, pool.warmup, *shape)
    thresholds.named("adaptive_threshold", "It jumps above a score that passes it, and then sinks")
    return thresholds.less(excess).named("passed", "Which scores pass their thresholds")


def _at_limits(pool: Pool, model: Model) -> Node:
    """A limit that the training rows reach is normal."""
    inputs = pool.lowering.inputs
    axis = pool.axis("column", (port.name * (len(inputs) > 1) for port in inputs))
    samples = pool.take(axis, [("sample", column) for column in range(len(inputs))])[0]
    ends = np.array([(port.low, port.high) for port in inputs])
    trained = np.array(
        [
            port.encode(np.array([c.low, c.high]))
            for port, c in zip(inputs, model.columns, strict=True)
        ]
    )
    usual = ends + (trained != ends) * np.array([1, -1])
    lowest, highest = (
        pool.lowering.parameter(
            name,
            axis,
            own,
            point=0,
            reach=1 << pool.lowering.input_bits,
            note="the last code that is no fault",
        )
        for name, own in zip(("lowest_usual", "highest_usual"), usual.T, strict=True)
    )
    beyond = pool.once_warm(samples.less(lowest).maximum(highest.less(samples)))
    return beyond.named("at_limit", "Which inputs are at a limit of their port")
