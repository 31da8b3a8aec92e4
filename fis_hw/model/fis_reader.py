"""Reads MATLAB's .fis text, as MATLAB, Octave and fuzzylite write it."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TypeVar

from fis_hw.model.conditions import Operator, Premise, joined
from fis_hw.model.labels import SHAPES, Label, ShapeName
from fis_hw.model.sugeno import Consequent
from fis_hw.model.system import (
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
    number,
    numbered_lines,
    quoted,
    rule_weight,
)
from fis_hw.progress import log

Choice = TypeVar("Choice")

# Each function's shape, and where in the file each of the shape's parameters stands.
FUNCTIONS: dict[str, tuple[ShapeName, tuple[int, ...]]] = {
    "gaussmf": ("gaussian", (1, 0)),
    "gauss2mf": ("gaussian2", (1, 0, 3, 2)),
    "gbellmf": ("bell", (2, 0, 1)),
    "sigmf": ("sigmoid", (1, 0)),
    "trimf": ("triangle", (0, 1, 2)),
    "trapmf": ("trapezoid", (0, 1, 2, 3)),
    "smf": ("s", (0, 1)),
    "zmf": ("z", (0, 1)),
    "pimf": ("pi", (0, 1, 2, 3)),
    "rampmf": ("ramp", (0, 1)),
    "linsmf": ("ramp", (0, 1)),
    "linzmf": ("ramp", (1, 0)),
    "rectmf": ("trapezoid", (0, 0, 1, 1)),
}
AND_METHODS: dict[str, Operator] = {"min": "min", "prod": "product", "algebraic_product": "product"}
OR_METHODS: dict[str, Operator] = {"max": "max", "probor": "probor", "algebraic_sum": "probor"}
_AVERAGED = {"wtaver": True, "wtsum": False}
_FLAGS = {"0": False, "1": True, "false": False, "true": True}

_BEFORE_COMMENT = re.compile(r"(?:[^'%#]++|'[^']*+'|')*+")
_HEADING = re.compile(r"\[\s*(system|rules|(input|output)\s*([0-9]{1,9}))\s*\]", re.I | re.A)
_TERM = re.compile(r"'(.*?)'\s*+:\s*+'([^']*+)'\s*+,\s*+(.*)")
_RULE = re.compile(r"([^,():]*+),([^,():]*+)\(([^()]*+)\)\s*+:(.*)")
_LONGEST_LINE = 1 << 14


@dataclass
class _Section:
    """The lines under a heading. Settings are found by their names in lower case."""

    heading: str
    line: int
    settings: dict[str, tuple[int, str]] = field(default_factory=dict)

    @contextmanager
    def setting(self, key: str, default: str | None = None) -> Iterator[str]:
        """A setting's text. A refusal inside the block points at its line."""
        line, text = self.settings.get(key.lower(), (self.line, default))
        with at_line(line):
            if text is None:
                raise Refusal(f"[{self.heading}] has no {key}")
            yield text[1:-1] if len(text) > 1 and text[0] == text[-1] == "'" else text

    def choice(self, key: str, choices: Mapping[str, Choice], default: str | None = None) -> Choice:
        with self.setting(key, default) as text:
            if text.lower() not in choices:
                way_out = f"Supported are {', '.join(choices)}."
                raise Refusal(f"{key} {quoted(text)} is not supported", way_out)
            return choices[text.lower()]

    def terms(self) -> Iterator[tuple[int, str, str, str]]:
        """The line, name, function and parameters of MF1, MF2 and so on."""
        count = sum(bool(re.fullmatch(r"mf[0-9]+", key)) for key in self.settings)
        for key in (f"MF{i + 1}" for i in range(count)):
            line, text = self.settings.get(key.lower(), (self.line, None))
            with at_line(line):
                if text is None:
                    raise Refusal(f"[{self.heading}] has no {key}")
                if not (match := _TERM.fullmatch(text)):
                    raise Refusal(f"{key} must look like 'name':'function',[numbers]")
            yield line, match[1], match[2].lower(), match[3]


def read_fis(text: str) -> System:
    sections, rule_lines = _split(text)
    if "system" not in sections:
        raise Refusal("there is no [System] section, so this is not a .fis file")
    header = sections["system"]
    with header.setting("Type") as kind:
        if kind.lower() not in ("sugeno", "takagi-sugeno"):
            raise Refusal(f"this is a {quoted(kind.capitalize())} model", ONLY_SUGENO)
    with header.setting("TypeReductionMethod", "") as reduction:
        if reduction:
            raise Refusal("type-2 models are not supported")
    input_sections, output_sections = (_numbered(sections, kind) for kind in ("Input", "Output"))
    inputs = [_variable(section, is_input=True) for section in input_sections]
    labels = [list(_labels(section, tap)) for tap, section in enumerate(input_sections)]
    terms = [list(_consequents(section, len(inputs))) for section in output_sections]
    averaged = header.choice("DefuzzMethod", _AVERAGED)
    outputs = [_output(section, averaged) for section in output_sections]
    rules = []
    for line, rule in rule_lines:
        with at_line(line):
            rules.append(_rule(rule, header, labels, terms))
    with header.setting("NumRules", str(len(rules))) as declared:
        if number(declared) != len(rules):
            log.warning(
                "NumRules is %s, and the file has %d. These are used.", declared, len(rules)
            )
    return System(inputs, outputs, [label for group in labels for label in group], rules)


def _split(text: str) -> tuple[dict[str, _Section], list[tuple[int, str]]]:
    sections: dict[str, _Section] = {}
    rules: list[tuple[int, str]] = []
    section, settings = None, 0
    for line, whole in numbered_lines(text):
        before = _BEFORE_COMMENT.match(whole)
        if not before or not (content := before[0].strip()):
            continue
        with at_line(line):
            if len(content) > _LONGEST_LINE:
                raise Refusal(f"the line is longer than the limit of {_LONGEST_LINE:,} characters")
            if match := _HEADING.fullmatch(content):
                heading = (f"{match[2]}{int(match[3])}" if match[2] else match[1]).capitalize()
                if heading.lower() in sections:
                    raise Refusal(f"there is a second [{heading}]")
                if match[2]:
                    check_count(int(match[3]), f"{match[2].lower()}s")
                section = sections[heading.lower()] = _Section(heading, line)
            elif section is None:
                raise Refusal(f"expected [System], and found {quoted(content)}")
            elif section.heading == "Rules":
                rules.append((line, content))
                check_count(len(rules), "rules")
            else:
                key, equals, value = (part.strip() for part in content.partition("="))
                if not equals:
                    raise Refusal(f"expected Key=value, and found {quoted(content)}")
                if key.lower() in section.settings:
                    raise Refusal(f"[{section.heading}] has a second {quoted(key)}")
                section.settings[key.lower()] = (line, value)
                settings += key.lower().startswith("mf")
                check_count(settings, "terms")
    return sections, rules


def _numbered(sections: Mapping[str, _Section], kind: str) -> list[_Section]:
    count = max(1, sum(name.startswith(kind.lower()) for name in sections))
    for heading in (f"{kind}{i + 1}" for i in range(count)):
        if heading.lower() not in sections:
            raise Refusal(f"there is no [{heading}] section")
    with sections["system"].setting(f"Num{kind}s", str(count)) as declared:
        if number(declared) != count:
            raise Refusal(f"Num{kind}s is {declared}, and the file describes {count}")
    return [sections[f"{kind.lower()}{i + 1}"] for i in range(count)]


def _numbers(text: str, *, finite: bool = True) -> list[float]:
    words = text.removeprefix("[").removesuffix("]").replace(",", " ").split()
    return [number(word, finite=finite) for word in words]


def _variable(section: _Section, *, is_input: bool) -> Variable:
    for key, usual in (("Enabled", True), ("LockPrevious", False)):
        if section.choice(key, _FLAGS, str(usual)) != usual:
            with section.setting(key) as text:
                raise Refusal(f"{key}={text} is not supported", "Remove the line.")
    locked = section.choice("LockRange", _FLAGS, "0")
    with section.setting("Range") as text:
        ends = checked_range(_numbers(text, finite=False), needed=is_input or locked)
    with section.setting("Name", "") as name:
        return Variable(name, *ends, locked)


def _output(section: _Section, averaged: bool) -> Variable:
    output = _variable(section, is_input=False)
    with section.setting("Default", repr((output.low + output.high) / 2)) as text:
        default = number(text) if math.isfinite(number(text, finite=False)) else None
    return replace(output, averaged=averaged, default=default)


def _labels(section: _Section, tap: int) -> Iterator[Label]:
    for line, name, function, text in section.terms():
        with at_line(line):
            if function not in FUNCTIONS:
                raise Refusal(
                    f"the membership function {quoted(function)} is not supported",
                    f"Supported are {', '.join(FUNCTIONS)}.",
                )
            shape, places = FUNCTIONS[function]
            values, count = _numbers(text, finite=False), max(places) + 1
            if len(values) < count or any(values[count:]):
                raise Refusal(f"{function} needs {count} numbers, and has {len(values)}")
            if function in ("linsmf", "linzmf") and values[0] >= values[1]:
                # A step, which is an S or a Z of no width.
                shape = "s" if function == "linsmf" else "z"
                places = SHAPES[shape].corners
            label = checked_label(tap, name, shape, [values[place] for place in places])
        yield label


def _consequents(section: _Section, inputs: int) -> Iterator[Consequent]:
    for line, name, function, text in section.terms():
        with at_line(line):
            if function in FUNCTIONS:
                cause = f"the output's term {quoted(name)} is a shape, {function}"
                raise Refusal(f"{cause}, as in a Mamdani or Tsukamoto model", ONLY_SUGENO)
            if function not in ("constant", "linear"):
                raise Refusal(
                    f"the output's term {quoted(name)} is a {quoted(function)}", ONLY_SUGENO
                )
            term = checked_consequent(
                name, _numbers(text), inputs if function == "linear" else None
            )
        yield term


def _rule(
    text: str, header: _Section, labels: list[list[Label]], terms: list[list[Consequent]]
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
    if min(chosen) < 0:
        raise Refusal("NOT has no meaning for a Takagi-Sugeno output")
    conclusions = tuple((o, terms[o][index - 1]) for o, index in enumerate(chosen) if index)
    return Statement(joined(operator, premises), rule_weight(match[3].strip()), conclusions)


def _indices(text: str, groups: list[list[Label]] | list[list[Consequent]], kind: str) -> list[int]:
    words = text.split()
    if len(words) != len(groups):
        raise Refusal(f"the rule has {len(words)} {kind} indices, and needs {len(groups)}")
    indices = []
    for position, word in enumerate(words):
        index = 0 if word == "0" else number(word)
        if index != int(index):
            raise Refusal(f"the index {word} has a hedge, such as 'very', which is not supported")
        if abs(index) > len(groups[position]):
            raise Refusal(f"[{kind.capitalize()}{position + 1}] has no MF{abs(index):g}")
        indices.append(int(index))
    return indices
