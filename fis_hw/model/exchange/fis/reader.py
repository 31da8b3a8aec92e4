"""Reads MATLAB's .fis text, as MATLAB, Octave and fuzzylite write it."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import get_args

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
    rule_weight,
    warn_of_merged_rules,
)
from fis_hw.model.families.labelled.conditions import ALWAYS, Operator, Premise, joined
from fis_hw.model.families.labelled.labels import Label, ShapeName
from fis_hw.model.families.labelled.sampling import FIS_SAMPLES, Defuzzifier, SampledOutput
from fis_hw.model.families.labelled.sugeno import Consequent
from fis_hw.support.progress import log
from fis_hw.support.text import printable

# Each function's shape, and where in the file each of the shape's parameters stands.
FUNCTIONS: dict[str, tuple[ShapeName, tuple[int, ...]]] = {
    "gaussmf": ("gaussian", (1, 0)),
    "gauss2mf": ("gaussian2", (1, 0, 3, 2)),
    "gbellmf": ("bell", (2, 0, 1)),
    "sigmf": ("sigmoid", (1, 0)),
    "psigmf": ("sigmoid2", (1, 0, 2, 3)),
    "dsigmf": ("sigmoid_gap", (1, 0, 2, 3)),
    "trimf": ("triangle", (0, 1, 2)),
    "trapmf": ("trapezoid", (0, 1, 2, 3)),
    "smf": ("s", (0, 1)),
    "zmf": ("z", (0, 1)),
    "pimf": ("pi", (0, 1, 2, 3)),
    "rampmf": ("ramp", (0, 1)),
    "linsmf": ("ramp", (0, 1)),
    "linzmf": ("ramp", (1, 0)),
    "rectmf": ("trapezoid", (0, 0, 1, 1)),
    "spikemf": ("spike", (0, 1)),
    "concavemf": ("concave", (0, 1)),
    "cosinemf": ("cosine", (0, 1)),
    "discretemf": ("points", ()),
}
# A ramp of no width is a step, and so is an S or a Z.
_STEPS: dict[str, ShapeName] = {"linsmf": "s", "linzmf": "z"}
_AT_AN_END = 0.05
AND_METHODS: dict[str, Operator] = {"min": "min", "prod": "product", "algebraic_product": "product"}
OR_METHODS: dict[str, Operator] = {"max": "max", "probor": "probor", "algebraic_sum": "probor"}
AGGREGATIONS: dict[str, str] = {**OR_METHODS, "sum": "sum"}
_DEFUZZIFIERS = {name: name for name in get_args(Defuzzifier)}
_AVERAGED = {"wtaver": True, "wtsum": False}
_FLAGS = {"0": False, "1": True, "false": False, "true": True}

_BEFORE_COMMENT = re.compile(r"(?:[^'%#]++|'[^']*+'|')*+")
_HEADING = re.compile(r"\[ *(system|rules|(input|output) *([0-9]{1,9})) *\]", re.I | re.A)
_TERM = re.compile(r"'(.*?)'\s*+:\s*+'([^']*+)'\s*+,\s*+(.*)")
_RULE = re.compile(r"([^,():]*+),([^,():]*+)\(([^()]*+)\)\s*+:(.*)")


def read_fis(text: str) -> System:
    sections = _split(text)
    header = sections["System"][0]
    with header.setting("Type") as kind:
        if kind.lower() not in ("mamdani", "sugeno", "takagi-sugeno"):
            raise Refusal(f"this is a {quoted(kind.capitalize())} model", SUPPORTED)
    with header.setting("TypeReductionMethod", "") as reduction:
        if reduction:
            raise Refusal("type-2 models are not supported")
    input_sections, output_sections = sections["Input"], sections["Output"]
    for key, count in (("NumInputs", len(input_sections)), ("NumOutputs", len(output_sections))):
        with header.setting(key, str(count)) as declared:
            if number(declared) != count:
                raise Refusal(f"{key} is {printable(declared)}, and the file describes {count}")
    inputs = [_variable(section, is_input=True) for section in input_sections]
    labels = [
        list(_labels(section, tap, inputs[tap])) for tap, section in enumerate(input_sections)
    ]
    terms: list[list[Proposal]]
    if is_mamdani := kind.lower() == "mamdani":
        outputs = [_mamdani_output(section, header) for section in output_sections]
        terms = [[*map(Premise, range(len(section.entries)))] for section in output_sections]
    else:
        terms = [list(_consequents(section, len(inputs))) for section in output_sections]
        averaged = header.choice("DefuzzMethod", _AVERAGED)
        outputs = [replace(_output(section), averaged=averaged) for section in output_sections]
    rules = counted_rules(_rules(sections["Rules"][0], header, labels, terms))
    with header.setting("NumRules", str(len(rules))) as declared:
        if number(declared) != len(rules):
            log.warning(
                "NumRules is %s, and the file has %d. These are used.",
                printable(declared),
                len(rules),
            )
    if is_mamdani:
        if any(rule.condition == ALWAYS for rule in rules):
            log.warning(
                "a rule names no input, so it always fires. If fuzzylite wrote this file, the "
                "rule's condition on an output is lost, and the .fll file has it."
            )
        _warn_of_matlabs_sampling([each.sampled for each in outputs if each.sampled])
    else:
        _warn_of_sugeno_dialects(header, outputs, rules)
    return System(inputs, outputs, [label for group in labels for label in group], rules)


def _warn_of_matlabs_sampling(outputs: list[SampledOutput]) -> None:
    if any(each.defuzzifier in ("som", "lom") and each.low < 0 for each in outputs):
        log.warning(
            "as in Octave, som and lom count negative values as smaller. MATLAB, by its published "
            "source, goes by their distance from 0, and gives other values."
        )
    if any(
        each.defuzzifier == "centroid" and label.degrees(each.points[[0, -1]]).max() > _AT_AN_END
        for each in outputs
        for label in each.sets
    ):
        log.info(
            "A set reaches an end of its output's range. As in Octave, the two end points count "
            "half in a centroid. In MATLAB they count in full, which moves it a little."
        )


def _warn_of_sugeno_dialects(
    header: FileSection, outputs: list[Variable], rules: list[Statement]
) -> None:
    if outputs[0].averaged and any(len(rule.conclusions) < len(outputs) for rule in rules):
        log.warning(
            "some rules leave out an output. As in fuzzylite, they have no say in it. MATLAB, by "
            "its published source, counts them as proposing 0, and gives other values."
        )
    aggregation = header.text("AggMethod", "sum")
    if aggregation.lower() != "sum":
        warn_of_merged_rules(rules, range(len(outputs)), aggregation, "Octave")


def _split(text: str) -> dict[str, list[FileSection]]:
    """The sections of each kind. Like other engines, we go by their order, not their numbers."""
    sections: dict[str, list[FileSection]] = {"System": [], "Input": [], "Output": [], "Rules": []}
    section, terms = None, 0
    for line, content in numbered_lines(text, lambda whole: _BEFORE_COMMENT.findall(whole)[0]):
        with at_line(line):
            if match := _HEADING.fullmatch(content):
                kind = (match[2] or match[1]).capitalize()
                position = len(sections[kind]) + 1
                if match[2]:
                    check_count(position, f"{kind.lower()}s")
                    if int(match[3]) != position:
                        log.warning("Line %d: %s is read as [%s%d].", line, content, kind, position)
                elif position > 1:
                    raise Refusal(f"there is a second [{kind}]")
                section = FileSection(f"[{kind}{position if match[2] else ''}]", line)
                sections[kind].append(section)
            elif section is None:
                raise Refusal(f"expected [System], and found {quoted(content)}")
            elif section.title == "[Rules]":
                section.entries.append((line, content))
                check_count(len(section.entries), "rules")
            else:
                key, equals, value = (part.strip() for part in content.partition("="))
                if not equals:
                    raise Refusal(f"expected Key=value, and found {quoted(content)}")
                if re.fullmatch(r"mf[0-9]+", key.lower()):
                    section.entries.append((line, content))
                    terms += 1
                else:
                    section.add(key, line, value)
                check_count(terms, "terms")
    for kind, found in sections.items():
        if not found:
            raise Refusal(f"there is no [{kind}] section")
    return sections


def _terms(section: FileSection) -> Iterator[tuple[int, str, str, str]]:
    """The line, name, function and parameters of each term. Like other engines, we go by order."""
    for position, (line, content) in enumerate(section.entries, 1):
        key, _, text = (part.strip() for part in content.partition("="))
        with at_line(line):
            if not (match := _TERM.fullmatch(text)):
                raise Refusal(f"{printable(key)} must look like 'name':'function',[numbers]")
        if key.lower() != f"mf{position}":
            log.warning("Line %d: %s is read as MF%d.", line, printable(key), position)
        yield line, match[1], match[2].lower(), match[3]


def _numbers(text: str, *, finite: bool = True) -> list[float]:
    words = text.removeprefix("[").removesuffix("]").replace(",", " ").split()
    return [number(word, finite=finite) for word in words]


def _variable(section: FileSection, *, is_input: bool) -> Variable:
    for key, usual in (("Enabled", True), ("LockPrevious", False), ("LockValid", False)):
        if section.choice(key, _FLAGS, str(usual)) != usual:
            with section.setting(key) as text:
                raise Refusal(f"{key}={text} is not supported", "Remove the line.")
    locked = section.choice("LockRange", _FLAGS, "0")
    with section.setting("Range") as text:
        ends = checked_range(_numbers(text, finite=False), needed=is_input or locked)
    return Variable(section.text("Name", ""), *ends, locked)


def _output(section: FileSection) -> Variable:
    output = _variable(section, is_input=False)
    with section.setting("Default", repr((output.low + output.high) / 2)) as text:
        default = number(text) if math.isfinite(number(text, finite=False)) else None
    return replace(output, default=default)


def _mamdani_output(section: FileSection, header: FileSection) -> Variable:
    output = _output(section)
    methods = {
        "defuzzifier": header.choice("DefuzzMethod", _DEFUZZIFIERS),
        "implication": header.choice("ImpMethod", AND_METHODS),
        "aggregation": header.choice("AggMethod", AGGREGATIONS),
    }
    with section.setting("Range"):
        checked_range((output.low, output.high), needed=True)
    sets = _labels(section, 0, output)
    return as_mamdani(output, sets, dialect="fis", samples=FIS_SAMPLES, **methods)


def _labels(section: FileSection, tap: int, variable: Variable) -> Iterator[Label]:
    for line, name, function, text in _terms(section):
        with at_line(line):
            if function not in FUNCTIONS:
                raise Refusal(
                    f"the membership function {quoted(function)} is not supported",
                    f"Supported are {', '.join(FUNCTIONS)}.",
                )
            shape, places = FUNCTIONS[function]
            values = _numbers(text, finite=False)
            places = places or tuple(range(len(values)))
            count = max(places, default=0) + 1
            if len(values) < count or any(values[count:]):
                raise Refusal(f"{function} needs {count} numbers, and has {len(values)}")
            if shape in ("s", "z", "pi"):
                values = _with_steps(values[:count])
            if function in _STEPS and values[0] >= values[1]:
                shape, places = _STEPS[function], (0, 1)
                if function == "linzmf":
                    # It is already 0 on its step, where a Z is still 1.
                    values = [value - variable.hair for value in values]
            label = checked_label(tap, name, shape, [values[place] for place in places])
        yield label


def _with_steps(ends: list[float]) -> list[float]:
    """In MATLAB, an S or a Z whose ends are in the wrong order is a step halfway between them."""
    pairs = zip(ends[::2], ends[1::2], strict=True)
    return [end for a, b in pairs for end in ((a, b) if a <= b else [(a + b) / 2] * 2)]


def _consequents(section: FileSection, inputs: int) -> Iterator[Consequent]:
    for line, name, function, text in _terms(section):
        with at_line(line):
            if function in FUNCTIONS:
                cause = f"the output's term {quoted(name)} is a shape, {function}"
                raise Refusal(f"{cause}, as in a Tsukamoto model", SUPPORTED)
            if function not in ("constant", "linear"):
                raise Refusal(
                    f"the output's term {quoted(name)} is a {quoted(function)}", SUPPORTED
                )
            term = checked_consequent(
                name, _numbers(text), inputs if function == "linear" else None
            )
        yield term


def _rules(
    section: FileSection,
    header: FileSection,
    labels: list[list[Label]],
    terms: list[list[Proposal]],
) -> Iterator[Statement]:
    for line, text in section.entries:
        with at_line(line):
            rule = _rule(text, header, labels, terms)
        yield rule


def _rule(
    text: str, header: FileSection, labels: list[list[Label]], terms: list[list[Proposal]]
) -> Statement:
    match = _RULE.fullmatch(text)
    if not match:
        raise Refusal(f"expected a rule such as '1 2, 1 (1) : 1', and found {quoted(text)}")
    connective = number(match[4].strip())
    if connective not in (1, 2):
        raise Refusal("a rule must end in 1 for AND or 2 for OR")
    premises, first = [], 0
    for index, group in zip(_indices(match[1], labels, "input"), labels, strict=True):
        if index:
            premises.append(Premise(first + abs(index) - 1, index < 0))
        first += len(group)
    if connective == 2 and not premises:
        raise Refusal("an OR rule must name at least one input")
    key, methods = ("AndMethod", AND_METHODS) if connective == 1 else ("OrMethod", OR_METHODS)
    operator = header.choice(key, methods) if len(premises) > 1 else "min"
    chosen = _indices(match[2], terms, "output")
    conclusions = tuple((o, _chosen(terms[o], index)) for o, index in enumerate(chosen) if index)
    return Statement(joined(operator, premises), rule_weight(match[3].strip()), conclusions)


def _chosen(terms: list[Proposal], index: int) -> Proposal:
    term = terms[abs(index) - 1]
    if index > 0:
        return term
    if not isinstance(term, Premise):
        raise Refusal("NOT has no meaning for a Takagi-Sugeno output")
    return Premise(term.label, negated=True)


def _indices(text: str, groups: list[list[Label]] | list[list[Proposal]], kind: str) -> list[int]:
    words = text.split()
    if len(words) != len(groups):
        raise Refusal(f"the rule has {len(words)} {kind} indices, and needs {len(groups)}")
    indices = []
    for position, word in enumerate(words):
        index = 0 if word == "0" else number(word)
        if index != int(index):
            raise Refusal(
                f"the index {printable(word)} has a hedge, such as 'very', which is not supported"
            )
        if abs(index) > len(groups[position]):
            raise Refusal(f"[{kind.capitalize()}{position + 1}] has no MF{abs(index):g}")
        indices.append(int(index))
    return indices
