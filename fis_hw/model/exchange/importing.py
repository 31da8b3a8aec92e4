"""Turns the system of a .fis or .fll file into a model."""

from itertools import groupby, islice
from typing import Any

import numpy as np

from fis_hw.model.exchange.extent import extent
from fis_hw.model.exchange.system import (
    Proposal,
    Refusal,
    System,
    Variable,
    distinct,
    quoted,
    with_slack,
)
from fis_hw.model.families.gaussian import GaussianRules
from fis_hw.model.families.labelled.conditions import (
    CONJUNCTIONS,
    Premise,
    operators,
    premises,
    relabelled,
)
from fis_hw.model.families.labelled.mamdani import MamdaniSystem
from fis_hw.model.families.labelled.sampling import SampledOutput
from fis_hw.model.families.labelled.sugeno import Result, SugenoSystem
from fis_hw.model.families.labelled.system import LabelledSystem, Limits, label_words
from fis_hw.model.model import Model
from fis_hw.model.part import Column, Output, Tap
from fis_hw.support.arrays import Floats
from fis_hw.support.limits import MAX_MAGNITUDE, MAX_RULES, MIN_SPAN
from fis_hw.support.progress import log
from fis_hw.support.text import listed

# Rules times points, in the search for the outputs' ranges.
_SEARCH_EFFORT = 1 << 22
# An output that varies less than this share of its size is a constant with rounding errors.
_FLAT = 1e-12
# A Mamdani output that spans less than this share of its range is taken for constant.
_BARELY = 0.01
# A rule's number in the file, and what it proposes for one output.
_Vote = tuple[int, Proposal]


def import_system(system: System) -> Model:
    """Outputs that follow one another and hear the same rules become one part."""
    names = distinct([variable.name for variable in system.inputs], "input")
    columns = [
        Column(name=name, low=variable.low, high=variable.high)
        for name, variable in zip(names, system.inputs, strict=True)
    ]
    votes = _votes(system)
    kinds = [(output.averaged, bool(output.sampled)) for output in system.outputs]
    groups = groupby(range(len(votes)), lambda o: (kinds[o], [rule for rule, _ in votes[o]]))
    parts = [_part(system, {o: votes[o] for o in outputs}) for _, outputs in groups]
    box = np.array([(column.low, column.high) for column in columns])
    samples = sum(each.sampled.samples for each in system.outputs if each.sampled)
    effort = _SEARCH_EFFORT // (sum(map(len, votes)) + samples)
    ranges = np.concatenate([_ranges(part, box, effort) for part in parts])
    names = distinct([variable.name for variable in system.outputs], "output")
    return Model(
        method="imported",
        columns=tuple(columns),
        outputs=tuple(map(_output, names, ranges, system.outputs)),
        parts=tuple(_as_gaussian(part) or part for part in parts),
    )


def without_nan(model: Model) -> Model:
    """The model with the middle of an output's range wherever NaN is its default."""
    outputs, parts = iter(model.outputs), []
    for part in model.parts:
        middles = [each.low + each.span / 2 for each in islice(outputs, part.output_count)]
        if isinstance(part, LabelledSystem):
            results = [
                result.replace(default=middle) if result.default is None else result
                for result, middle in zip(part.results, middles, strict=True)
            ]
            part = part.replace(results=tuple(results))
        parts.append(part)
    return model if tuple(parts) == model.parts else model.replace(parts=parts)


def _votes(system: System) -> list[list[_Vote]]:
    votes: list[list[_Vote]] = [[] for _ in system.outputs]
    for number, rule in enumerate(system.rules):
        for output, consequent in rule.conclusions if rule.weight else ():
            votes[output].append((number, consequent))
    for variable, heard in zip(system.outputs, votes, strict=True):
        if not heard:
            raise Refusal(f"no rule gives the output {quoted(variable.name)} a value")
        if len(heard) > MAX_RULES:
            raise Refusal(
                f"the output {quoted(variable.name)} has more rules than the limit of {MAX_RULES:,}"
            )
        if variable.sampled:
            sets = {chosen for _, chosen in heard if isinstance(chosen, Premise)}
            _check_sets(quoted(variable.name), variable.sampled, sets)
    return votes


def _check_sets(name: str, output: SampledOutput, sets: set[Premise]) -> None:
    empty = sorted(each for each in sets if not output.degrees(each).any())
    points = f"{output.samples} samples from {output.low:g} to {output.high:g}"
    if len(empty) == len(sets):
        raise Refusal(f"every set that the rules give the output {name} is 0 at all its {points}")
    if empty:
        log.warning(
            "some sets of the output %s are 0 at all its %s, so their rules count as not firing: "
            "%s. They are too narrow, or outside the range.",
            *(name, points, listed([label_words(output.sets, each) for each in empty])),
        )


def _part(system: System, votes: dict[int, list[_Vote]]) -> LabelledSystem:
    outputs = [system.outputs[output] for output in votes]
    statements = [system.rules[number] for number, _ in next(iter(votes.values()))]
    used = sorted({premise.label for s in statements for premise in premises(s.condition)})
    numbers = {label: number for number, label in enumerate(used)}
    # A common factor cancels in an average.
    heaviest = max(1, *(statement.weight for statement in statements))
    if heaviest > 1 and outputs[0].sampled:
        raise Refusal("a Mamdani rule's weight above 1 is not supported")
    if heaviest > 1 and not outputs[0].averaged:
        raise Refusal(
            "a weighted sum with a rule's weight above 1 is not supported",
            "Scale the rule's output instead.",
        )
    rules = [
        {
            "condition": relabelled(statement.condition, numbers.__getitem__),
            "weight": max(statement.weight / heaviest, float(np.finfo(float).tiny)),
            "consequents": tuple(consequent for _, consequent in row),
        }
        for statement, *row in zip(statements, *votes.values(), strict=True)
    ]
    limits = tuple(map(_limits, system.inputs))
    labels = (system.labels[label] for label in used)
    shared: dict[str, Any] = {
        "taps": tuple(Tap(column, 0) for column in range(len(system.inputs))),
        "input_limits": limits if any(limits) else None,
        "labels": tuple(with_slack(label, system.inputs[label.tap]) for label in labels),
        "rules": rules,
    }
    if sampled := tuple(each.sampled for each in outputs if each.sampled):
        return MamdaniSystem(**shared, results=sampled)
    return SugenoSystem(
        **shared,
        combination="average" if outputs[0].averaged else "sum",
        results=tuple(Result(default=each.default, limits=_limits(each)) for each in outputs),
    )


def _limits(variable: Variable) -> Limits:
    return (variable.low, variable.high) if variable.locked else None


def _ranges(part: LabelledSystem, box: Floats, effort: int) -> Floats:
    """What the rules give. A default is often a leftover, and must not widen the tolerance."""
    firing = part.replace(results=tuple(result.replace(default=None) for result in part.results))
    return extent(firing, box, part.corners(), effort)


def _output(name: str, ends: Floats, variable: Variable) -> Output:
    low, high = ends
    if np.isnan(low):
        raise Refusal(f"no rule for the output {quoted(name)} fires within the inputs' ranges")
    size = max(abs(low), abs(high))
    if size > MAX_MAGNITUDE:
        raise Refusal(f"the output {quoted(name)} goes beyond the limit of {MAX_MAGNITUDE:g}")
    if variable.sampled and high - low < _BARELY * (variable.high - variable.low):
        log.warning(
            "the output %s stays within %.6g to %.6g, so tolerances are shares of its whole range.",
            *(quoted(name), low, high),
        )
        low, high = variable.low, variable.high
    elif high - low < max(_FLAT * size, MIN_SPAN):
        # A constant has no span, so its tolerance is a share of its size.
        half = (size if size >= MIN_SPAN else 1) / 2
        low, high = low - half, high + half
    return Output(name=name, low=low, high=high, horizon=0)


def _as_gaussian(part: LabelledSystem) -> GaussianRules | None:
    """The same rules in the family with the smaller datapath, if it can express them."""
    joins = set().union(*(operators(rule.condition) for rule in part.rules))
    if (
        not isinstance(part, SugenoSystem)
        or part.combination != "average"
        or part.input_limits
        or any(result.limits for result in part.results)
        or any(label.shape != "gaussian" or label.height != 1 for label in part.labels)
        or len(joins) > 1
        or not joins <= set(CONJUNCTIONS)
    ):
        return None
    centres = np.zeros((part.rule_count, len(part.taps)))
    sigmas = np.full(centres.shape, None)
    for number, rule in enumerate(part.rules):
        for premise in premises(rule.condition):
            label = part.labels[premise.label]
            if premise.negated or sigmas[number, label.tap]:
                return None
            centres[number, label.tap] = label.parameters[0]
            sigmas[number, label.tap] = abs(label.parameters[1])
    coefficients = part.coefficients().transpose(1, 0, 2)
    weights = tuple(rule.weight for rule in part.rules)
    return GaussianRules(
        taps=part.taps,
        conjunction="product" if "product" in joins else "min",
        centres=tuple(map(tuple, centres)),
        sigmas=sigmas.tolist(),
        strengths=weights if min(weights) < 1 else None,
        constants=coefficients[..., 0].tolist(),
        slopes=coefficients[..., 1:].tolist() if coefficients[..., 1:].any() else None,
    )
