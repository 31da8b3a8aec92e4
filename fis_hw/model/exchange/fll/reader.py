"""Reads the FuzzyLite Language, with the meaning that fuzzylite 6 gives it."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from fis_hw.model.exchange.fll.rules import CONJUNCTIONS, DISJUNCTIONS, Named, RuleParser
from fis_hw.model.exchange.sections import FileSection, numbered_lines
from fis_hw.model.exchange.system import (
    SUPPORTED,
    Proposal,
    Refusal,
    Statement,
    System,
    Variable,
    as_mamdani,
    at_line,
    check_count,
    checked_consequent,
    checked_label,
    checked_range,
    counted_rules,
    number,
    quoted,
    warn_of_merged_rules,
)
from fis_hw.model.families.labelled.conditions import Premise
from fis_hw.model.families.labelled.labels import SHAPES, Label, ShapeName
from fis_hw.model.families.labelled.sampling import MAX_SAMPLES
from fis_hw.model.families.labelled.sugeno import Consequent
from fis_hw.support.progress import log

TERMS: dict[str, ShapeName] = {
    "Gaussian": "gaussian",
    "GaussianProduct": "gaussian2",
    "Bell": "bell",
    "Sigmoid": "sigmoid",
    "SigmoidProduct": "sigmoid2",
    "SigmoidDifference": "sigmoid_gap",
    "Spike": "spike",
    "Concave": "concave",
    "Cosine": "cosine",
    "Discrete": "points",
    "Triangle": "triangle",
    "Trapezoid": "trapezoid",
    "Ramp": "ramp",
    "SShape": "s",
    "ZShape": "z",
    "PiShape": "pi",
}
DEFUZZIFIERS = {
    "Centroid": "centroid",
    "Bisector": "bisector",
    "MeanOfMaximum": "mom",
    "SmallestOfMaximum": "som",
    "LargestOfMaximum": "lom",
}
AGGREGATIONS: dict[str, str] = {**DISJUNCTIONS, "UnboundedSum": "sum"}
_USUAL_RESOLUTION = "100"
_AVERAGED = {"WeightedAverage": True, "WeightedSum": False}
_FLAGS = {"true": True, "false": False}
# What each block may hold. In fuzzylite 6, aggregation and implication leave a Sugeno output alone.
_VARIABLE_KEYS = ("enabled", "range", "lock-range", "term")
# The second is the name before version 5.
_HOLDS = ("lock-previous", "lock-valid")
_KEYS = {
    "Engine": (),
    "InputVariable": _VARIABLE_KEYS,
    "OutputVariable": (
        *_VARIABLE_KEYS,
        *("aggregation", "accumulation", "defuzzifier", "default", *_HOLDS),
    ),
    "RuleBlock": ("enabled", "conjunction", "disjunction", "implication", "activation", "rule"),
}
_COUNTED = {
    "InputVariable": "inputs",
    "OutputVariable": "outputs",
    "RuleBlock": "rule blocks",
    "term": "terms",
    "rule": "rules",
}
# Before version 6, `activation` named the implication.
_ALL_RULES_FIRE = ("General", "none", "", *CONJUNCTIONS)

Meaning = TypeVar("Meaning")


def read_fll(text: str) -> System:
    blocks = _split(text)
    for kind in ("InputVariable", "OutputVariable"):
        if not blocks[kind]:
            raise Refusal(f"there is no {kind}")
    outputs = [_output(block) for block in blocks["OutputVariable"]]
    inputs = [_variable(block, needs_range=True) for block in blocks["InputVariable"]]
    labels: list[Label] = []
    named_inputs: dict[str, Named[int]] = {}
    named_outputs: dict[str, Named[Proposal]] = {}
    for tap, block in enumerate(blocks["InputVariable"]):
        first = len(labels)
        labels += _labels(block, tap, inputs[tap])
        numbers = {labels[number].name: number for number in range(first, len(labels))}
        named_inputs[block.name] = Named(tap, numbers)
    for position, block in enumerate(blocks["OutputVariable"]):
        if sampled := outputs[position].sampled:
            sets = {label.name: Premise(i) for i, label in enumerate(sampled.sets)}
            named_outputs[block.name] = Named(position, sets, sampled.aggregation)
        else:
            terms = {term.name: term for term in _consequents(block, len(inputs))}
            named_outputs[block.name] = Named(position, terms)
    parser = RuleParser(named_inputs, named_outputs)
    implications: dict[int, str] = {}
    rules = counted_rules(
        rule
        for block in blocks["RuleBlock"]
        if block.choice("enabled", _FLAGS, "true")
        for rule in _rules(block, parser, implications)
    )
    for position, block in enumerate(blocks["OutputVariable"]):
        aggregation = block.text(_aggregation_key(block), "none")
        if sampled := outputs[position].sampled:
            sampled = sampled.replace(implication=implications.get(position, sampled.implication))
            outputs[position] = replace(outputs[position], sampled=sampled)
        elif aggregation not in ("none", "", "UnboundedSum"):
            warn_of_merged_rules(rules, [position], aggregation, "pyfuzzylite 8")
    return System(inputs, outputs, labels, rules)


def _split(text: str) -> dict[str, list[FileSection]]:
    blocks: dict[str, list[FileSection]] = {kind: [] for kind in _KEYS}
    counts: Counter[str] = Counter()
    kind = "Engine"
    for line, content in numbered_lines(text, lambda whole: whole.partition("#")[0]):
        with at_line(line):
            key, colon, value = (part.strip() for part in content.partition(":"))
            if not colon:
                raise Refusal(f"expected 'key: value', and found {quoted(content)}")
            if key in _COUNTED:
                counts[key] += 1
                check_count(counts[key], _COUNTED[key])
            if key in _KEYS:
                if key.endswith("Variable") and value in (block.name for block in blocks[key]):
                    raise Refusal(f"there is a second {key} {quoted(value)}")
                kind = key
                blocks[key].append(FileSection(f"{key} {quoted(value)}", line, value))
            elif key != "description" and key not in _KEYS[kind]:
                raise Refusal(f"{quoted(key)} is not a setting of {kind}")
            elif key in ("term", "rule"):
                blocks[kind][-1].entries.append((line, value))
            elif key != "description":
                blocks[kind][-1].add(key, line, value)
    return blocks


def _variable(block: FileSection, *, needs_range: bool) -> Variable:
    for key, usual in (("enabled", "true"), *((key, "false") for key in _HOLDS)):
        with block.setting(key, usual) as text:
            if text != usual:
                raise Refusal(f"{quoted(f'{key}: {text}')} is not supported", f"Set it to {usual}.")
    locked = block.choice("lock-range", _FLAGS, "false")
    with block.setting("range", None if needs_range or locked else "nan nan") as text:
        ends = [number(word, finite=False) for word in text.split()]
        return Variable(block.name, *checked_range(ends, needed=needs_range or locked), locked)


def _output(block: FileSection) -> Variable:
    with block.setting("default", "nan") as text:
        default = None if math.isnan(number(text, finite=False)) else number(text)
    with block.setting("defuzzifier") as text:
        name, resolution, *_ = (*(text.split() or ["none"]), _USUAL_RESOLUTION)
        if name in _AVERAGED:
            output = _variable(block, needs_range=False)
            return replace(output, averaged=_AVERAGED[name], default=default)
        defuzzifier = _known("defuzzifier", name, DEFUZZIFIERS | dict.fromkeys(_AVERAGED))
        if (samples := number(resolution)) not in range(2, MAX_SAMPLES + 1):
            raise Refusal(f"the resolution must be a whole number from 2 to {MAX_SAMPLES:,}")
    with block.setting(_aggregation_key(block), "none") as text:
        aggregation = _known("aggregation", text, AGGREGATIONS)
    # The rule blocks give the implication.
    return as_mamdani(
        output := replace(_variable(block, needs_range=True), default=default),
        _labels(block, 0, output),
        dialect="fll",
        samples=int(samples),
        implication="min",
        aggregation=aggregation,
        defuzzifier=defuzzifier,
    )


def _aggregation_key(block: FileSection) -> str:
    return "aggregation" if "aggregation" in block.settings else "accumulation"


def _known(what: str, name: str, meanings: Mapping[str, Meaning]) -> Meaning:
    if name not in meanings:
        way_out = f"Supported are {', '.join(meanings)}."
        raise Refusal(f"the {what} {quoted(name)} is not supported", way_out)
    return meanings[name]


def _terms(block: FileSection) -> Iterator[tuple[int, str, str, Sequence[str]]]:
    """The line, name, kind and parameters of each term."""
    names: Counter[str] = Counter()
    for line, text in block.entries:
        words = text.split()
        with at_line(line):
            if len(words) < 2:
                raise Refusal("a term needs a name, a kind and its numbers")
        names[words[0]] += 1
        if names[words[0]] == 1:
            yield line, words[0], words[1], words[2:]
        elif names[words[0]] == 2:
            message = "Line %d: the term %s is repeated. As in fuzzylite, the first one counts."
            log.warning(message, line, quoted(words[0]))


def _labels(block: FileSection, tap: int, variable: Variable) -> Iterator[Label]:
    for line, name, kind, words in _terms(block):
        with at_line(line):
            if kind == "Rectangle" and len(words) > 1:
                kind, words = "Trapezoid", [words[0], words[0], words[1], *words[1:]]
            if kind not in TERMS:
                raise Refusal(
                    f"the membership function {quoted(kind)} is not supported",
                    f"Supported are {', '.join(TERMS)}, Rectangle.",
                )
            count = SHAPES[TERMS[kind]].parameter_count or len(words) // 2 * 2
            if len(words) not in (count, count + 1):
                raise Refusal(f"{kind} needs {count} numbers, and has {len(words)}")
            values = [number(word, finite=False) for word in words]
            if kind == "Trapezoid" and values[1] > values[2]:
                # Unlike MATLAB, fuzzylite doesn't take the lower of two sides that cross.
                raise Refusal(f"the corners of {quoted(name)} are not in order from left to right")
            if kind in ("SShape", "PiShape") and values[0] == values[1]:
                # On such a step fuzzylite is still at 0, where MATLAB is already at 1.
                values[:2] = [values[0] + variable.hair] * 2
            label = checked_label(tap, name, TERMS[kind], values[:count], *values[count:])
        yield label


def _consequents(block: FileSection, inputs: int) -> Iterator[Consequent]:
    for line, name, kind, words in _terms(block):
        with at_line(line):
            subject = f"the output's term {quoted(name)}"
            if kind in TERMS:
                cause = f"{subject} is a shape, {kind}, as in a Tsukamoto model"
                raise Refusal(cause, SUPPORTED)
            if kind not in ("Constant", "Linear"):
                raise Refusal(f"{subject} is a {quoted(kind)}", SUPPORTED)
            values = [number(word) for word in words]
            # A linear term may leave out its constant.
            if kind == "Linear" and len(values) == inputs:
                values.append(0)
            term = checked_consequent(name, values, inputs if kind == "Linear" else None)
        yield term


def _rules(
    block: FileSection, parser: RuleParser, implications: dict[int, str]
) -> Iterator[Statement]:
    """Notes the implication of each Mamdani output that the rules conclude."""
    operators = [block.text(key, "none") for key in ("conjunction", "disjunction")]
    with block.setting("activation", "General") as activation:
        if activation not in _ALL_RULES_FIRE:
            cause = f"the activation {quoted(activation)} is not supported"
            raise Refusal(cause, "Set it to General.")
    older_name = activation if activation in CONJUNCTIONS else "none"
    for line, text in block.entries:
        with at_line(line):
            rule = parser.parse(text, *operators)
        for output in (o for o, proposal in rule.conclusions if isinstance(proposal, Premise)):
            with block.setting("implication", older_name) as name:
                implication = _known("implication", name, CONJUNCTIONS)
                if implications.setdefault(output, implication) != implication:
                    raise Refusal("rule blocks for one output must have the same implication")
        yield rule
