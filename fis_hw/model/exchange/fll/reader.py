"""Reads the FuzzyLite Language, with the meaning that fuzzylite 6 gives it."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from fis_hw.model.exchange.fll.rules import Named, RuleParser
from fis_hw.model.exchange.sections import FileSection, numbered_lines
from fis_hw.model.exchange.system import (
    ONLY_SUGENO,
    Refusal,
    Statement,
    System,
    Variable,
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
from fis_hw.model.families.sugeno.labels import SHAPES, Label, ShapeName
from fis_hw.model.families.sugeno.system import Consequent
from fis_hw.support.progress import log

TERMS: dict[str, ShapeName] = {
    "Gaussian": "gaussian",
    "GaussianProduct": "gaussian2",
    "Bell": "bell",
    "Sigmoid": "sigmoid",
    "Triangle": "triangle",
    "Trapezoid": "trapezoid",
    "Ramp": "ramp",
    "SShape": "s",
    "ZShape": "z",
    "PiShape": "pi",
}
_AVERAGED = {"WeightedAverage": True, "WeightedSum": False}
_FLAGS = {"true": True, "false": False}
# What each block may hold. In fuzzylite 6, aggregation and implication leave a Sugeno output alone.
_VARIABLE_KEYS = ("enabled", "range", "lock-range", "term")
_KEYS = {
    "Engine": (),
    "InputVariable": _VARIABLE_KEYS,
    "OutputVariable": (
        *_VARIABLE_KEYS,
        *("aggregation", "accumulation", "defuzzifier", "default", "lock-previous"),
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
_ALL_RULES_FIRE = ("General", "none", "", "Minimum", "AlgebraicProduct")


def read_fll(text: str) -> System:
    blocks = _split(text)
    for kind in ("InputVariable", "OutputVariable"):
        if not blocks[kind]:
            raise Refusal(f"there is no {kind}")
    outputs = [_output(block) for block in blocks["OutputVariable"]]
    inputs = [_variable(block, is_input=True) for block in blocks["InputVariable"]]
    labels: list[Label] = []
    named_inputs, named_outputs = {}, {}
    for tap, block in enumerate(blocks["InputVariable"]):
        first = len(labels)
        labels += _labels(block, tap)
        numbers = {labels[number].name: number for number in range(first, len(labels))}
        named_inputs[block.name] = Named(tap, numbers)
    for position, block in enumerate(blocks["OutputVariable"]):
        terms = {term.name: term for term in _consequents(block, len(inputs))}
        named_outputs[block.name] = Named(position, terms)
    rules = counted_rules(
        rule
        for block in blocks["RuleBlock"]
        if block.choice("enabled", _FLAGS, "true")
        for rule in _rules(block, named_inputs, named_outputs)
    )
    for position, block in enumerate(blocks["OutputVariable"]):
        aggregation = block.text("aggregation", block.text("accumulation", "none"))
        if aggregation not in ("none", "", "UnboundedSum"):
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


def _variable(block: FileSection, *, is_input: bool) -> Variable:
    for key, usual in (("enabled", "true"), ("lock-previous", "false")):
        with block.setting(key, usual) as text:
            if text != usual:
                raise Refusal(f"{quoted(f'{key}: {text}')} is not supported", f"Set it to {usual}.")
    locked = block.choice("lock-range", _FLAGS, "false")
    with block.setting("range", None if is_input or locked else "nan nan") as text:
        ends = [number(word, finite=False) for word in text.split()]
        return Variable(block.name, *checked_range(ends, needed=is_input or locked), locked)


def _output(block: FileSection) -> Variable:
    with block.setting("defuzzifier") as text:
        name = next(iter(text.split()), "none")
        if name not in _AVERAGED:
            raise Refusal(f"the defuzzifier {quoted(name)} is for a Mamdani model", ONLY_SUGENO)
    with block.setting("default", "nan") as text:
        default = None if math.isnan(number(text, finite=False)) else number(text)
    return replace(_variable(block, is_input=False), averaged=_AVERAGED[name], default=default)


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


def _labels(block: FileSection, tap: int) -> Iterator[Label]:
    for line, name, kind, words in _terms(block):
        with at_line(line):
            if kind == "Rectangle" and len(words) > 1:
                kind, words = "Trapezoid", [words[0], words[0], words[1], *words[1:]]
            if kind not in TERMS:
                raise Refusal(
                    f"the membership function {quoted(kind)} is not supported",
                    f"Supported are {', '.join(TERMS)}, Rectangle.",
                )
            count = SHAPES[TERMS[kind]].parameter_count
            if len(words) not in (count, count + 1):
                raise Refusal(f"{kind} needs {count} numbers, and has {len(words)}")
            values = [number(word, finite=False) for word in words]
            label = checked_label(tap, name, TERMS[kind], values[:count], *values[count:])
        yield label


def _consequents(block: FileSection, inputs: int) -> Iterator[Consequent]:
    for line, name, kind, words in _terms(block):
        with at_line(line):
            subject = f"the output's term {quoted(name)}"
            if kind in TERMS:
                cause = f"{subject} is a shape, {kind}, as in a Mamdani or Tsukamoto model"
                raise Refusal(cause, ONLY_SUGENO)
            if kind not in ("Constant", "Linear"):
                raise Refusal(f"{subject} is a {quoted(kind)}", ONLY_SUGENO)
            values = [number(word) for word in words]
            # A linear term may leave out its constant.
            if kind == "Linear" and len(values) == inputs:
                values.append(0)
            term = checked_consequent(name, values, inputs if kind == "Linear" else None)
        yield term


def _rules(
    block: FileSection, inputs: dict[str, Named[int]], outputs: dict[str, Named[Consequent]]
) -> Iterator[Statement]:
    operators = (block.text(key, "none") for key in ("conjunction", "disjunction"))
    parser = RuleParser(inputs, outputs, *operators)
    with block.setting("activation", "General") as text:
        if text not in _ALL_RULES_FIRE:
            raise Refusal(f"the activation {quoted(text)} is not supported", "Set it to General.")
    for line, text in block.entries:
        with at_line(line):
            rule = parser.parse(text)
        yield rule
