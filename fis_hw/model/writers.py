"""Writes a system as .fis or .fll text. Numbers keep every digit."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TypeVar

from fis_hw.model import fll_rules
from fis_hw.model.conditions import (
    ALWAYS,
    CONJUNCTIONS,
    Operator,
    Premise,
    in_words,
    operators,
)
from fis_hw.model.exporting import identifiers
from fis_hw.model.fis_reader import AND_METHODS, FUNCTIONS, OR_METHODS
from fis_hw.model.fll_reader import TERMS
from fis_hw.model.labels import Label
from fis_hw.model.sugeno import Consequent
from fis_hw.model.system import Refusal, Statement, System, Variable
from fis_hw.series.limits import MAX_MAGNITUDE

Meaning = TypeVar("Meaning")

FIS_START = "[System]\nName='fis_hw'\n"
FLL_START = "Engine: fis_hw\n"
# fuzzylite drops a rule whose weighted strength is below 1e-6. A common weight prevents that.
FLL_WEIGHT = 1e250

_FADING = ("gaussian", "gaussian2", "bell", "sigmoid")
# The top and the foot of a trapezoid's side that no input reaches.
_TOP, _FOOT = MAX_MAGNITUDE / 2, MAX_MAGNITUDE
_USE_FLL = "Export it as .fll."


@dataclass(frozen=True)
class _Terms:
    """Each input's labels by their numbers, and each output's consequents: position and name."""

    labels: list[dict[int, tuple[int, str]]]
    consequents: list[dict[Consequent, tuple[int, str]]]

    @classmethod
    def of(cls, system: System) -> "_Terms":
        labels: list[dict[int, str]] = [{} for _ in system.inputs]
        for number, label in enumerate(system.labels):
            labels[label.tap][number] = label.name
        consequents: list[dict[Consequent, str]] = [{} for _ in system.outputs]
        for rule in system.rules:
            for output, consequent in rule.conclusions:
                consequents[output][consequent] = consequent.name
        return cls(list(map(_listed, labels)), list(map(_listed, consequents)))


def _listed(names: Mapping[Meaning, str]) -> dict[Meaning, tuple[int, str]]:
    return dict(zip(names, enumerate(identifiers(list(names.values()), "term"), 1), strict=True))


def _numbers(values: Iterable[float]) -> str:
    return " ".join(repr(float(value)).removesuffix(".0") for value in values)


def _name_of(meaning: Meaning, names: Mapping[str, Meaning]) -> str:
    return next(name for name, each in names.items() if each == meaning)


def _operators(rules: Iterable[Statement]) -> tuple[list[Operator], list[Operator]]:
    """The kinds of AND and of OR that the rules use, or else the usual one of each."""
    used = sorted(set().union(*(operators(rule.condition) for rule in rules)))
    return (
        [each for each in used if each in CONJUNCTIONS] or ["min"],
        [each for each in used if each not in CONJUNCTIONS] or ["max"],
    )


def write_fis(system: System) -> str:
    system = _with_label_for_always(system)
    terms = _Terms.of(system)
    ands, ors = _operators(system.rules)
    if len(ands) > 1 or len(ors) > 1:
        raise Refusal("a .fis file has one kind of AND and of OR, and this model has two", _USE_FLL)
    if len({output.averaged for output in system.outputs}) > 1:
        raise Refusal("a .fis file can't have both weighted sums and averages", _USE_FLL)
    if any(variable.locked for variable in (*system.inputs, *system.outputs)):
        raise Refusal("a .fis file can't lock a variable to its range", _USE_FLL)
    lines = [
        "Type='sugeno'",
        "Version=2.0",
        f"NumInputs={len(system.inputs)}",
        f"NumOutputs={len(system.outputs)}",
        f"NumRules={len(system.rules)}",
        f"AndMethod='{_name_of(ands[0], AND_METHODS)}'",
        f"OrMethod='{_name_of(ors[0], OR_METHODS)}'",
        "ImpMethod='prod'",
        "AggMethod='sum'",
        f"DefuzzMethod='{'wtaver' if system.outputs[0].averaged else 'wtsum'}'",
    ]
    for i, (variable, labels) in enumerate(zip(system.inputs, terms.labels, strict=True), 1):
        functions = [(name, *_fis_function(system.labels[n])) for n, (_, name) in labels.items()]
        lines += _fis_section(f"Input{i}", variable, functions)
    for i, (variable, proposed) in enumerate(
        zip(system.outputs, terms.consequents, strict=True), 1
    ):
        functions = [
            (name, "linear" if each.slopes else "constant", (*each.slopes, each.constant))
            for each, (_, name) in proposed.items()
        ]
        lines += _fis_section(f"Output{i}", _centred_on_default(variable), functions)
    lines += ["", "[Rules]", *(_fis_rule(rule, system, terms) for rule in system.rules)]
    return FIS_START + "\n".join(lines) + "\n"


def _with_label_for_always(system: System) -> System:
    """Other engines need a premise in every rule, and Octave a label on every input."""
    bare = set(range(len(system.inputs))) - {label.tap for label in system.labels}
    if any(rule.condition == ALWAYS for rule in system.rules):
        bare.add(0)
    parameters = (-_FOOT, -_TOP, _TOP, _FOOT)
    flat = [
        Label(tap=t, name="all", shape="trapezoid", parameters=parameters) for t in sorted(bare)
    ]
    premise = Premise(len(system.labels))
    rules = [replace(r, condition=premise) if r.condition == ALWAYS else r for r in system.rules]
    return replace(system, labels=[*system.labels, *flat], rules=rules)


def _centred_on_default(output: Variable) -> Variable:
    """Where no rule fires, a .fis file gives the middle of the range."""
    if output.default is None:
        return output
    half = max(output.high - output.default, output.default - output.low)
    return replace(output, low=output.default - half, high=output.default + half)


def _fis_function(label: Label) -> tuple[str, Sequence[float]]:
    if label.height != 1:
        raise Refusal("a .fis file can't give a label a height", _USE_FLL)
    if label.shape == "ramp":
        # The three engines share no name for a ramp.
        foot, top = label.parameters
        return "trapmf", (foot, top, _TOP, _FOOT) if foot < top else (-_FOOT, -_TOP, top, foot)
    function = next(name for name, (shape, _) in FUNCTIONS.items() if shape == label.shape)
    placed = sorted(zip(FUNCTIONS[function][1], label.parameters, strict=True))
    return function, [value for _, value in placed]


def _fis_section(
    heading: str, variable: Variable, functions: Sequence[tuple[str, str, Sequence[float]]]
) -> Iterator[str]:
    yield f"\n[{heading}]\nName='{variable.name}'"
    yield f"Range=[{_numbers((variable.low, variable.high))}]\nNumMFs={len(functions)}"
    for position, (name, function, values) in enumerate(functions, 1):
        yield f"MF{position}='{name}':'{function}',[{_numbers(values)}]"


def _fis_rule(rule: Statement, system: System, terms: _Terms) -> str:
    condition = rule.condition
    inputs, outputs = [0] * len(system.inputs), [0] * len(system.outputs)
    for term in [condition] if isinstance(condition, Premise) else condition.terms:
        if not isinstance(term, Premise) or inputs[tap := system.labels[term.label].tap]:
            raise Refusal("a .fis rule can't mix AND with OR, or name an input twice", _USE_FLL)
        inputs[tap] = terms.labels[tap][term.label][0] * (-1 if term.negated else 1)
    for output, consequent in rule.conclusions:
        outputs[output] = terms.consequents[output][consequent][0]
    connective = 1 if operators(condition) <= set(CONJUNCTIONS) else 2
    return f"{_numbers(inputs)}, {_numbers(outputs)} ({_numbers([rule.weight])}) : {connective}"


def write_fll(system: System) -> str:
    system = _with_label_for_always(system)
    terms = _Terms.of(system)
    lines = []
    for variable, labels in zip(system.inputs, terms.labels, strict=True):
        lines += _fll_variable("InputVariable", variable)
        for number, (_, name) in labels.items():
            label = system.labels[number]
            values = (*label.parameters, *([label.height] if label.height != 1 else []))
            lines.append(f"  term: {name} {_name_of(label.shape, TERMS)} {_numbers(values)}")
    for variable, proposed in zip(system.outputs, terms.consequents, strict=True):
        lines += _fll_variable("OutputVariable", variable)
        lines += [
            "  aggregation: none",
            f"  defuzzifier: Weighted{'Average' if variable.averaged else 'Sum'} TakagiSugeno",
            f"  default: {'nan' if variable.default is None else _numbers([variable.default])}",
            "  lock-previous: false",
        ]
        for each, (_, name) in proposed.items():
            kind = "Linear" if each.slopes else "Constant"
            lines.append(f"  term: {name} {kind} {_numbers((*each.slopes, each.constant))}")
    scale = FLL_WEIGHT if any(label.shape in _FADING for label in system.labels) else 1
    if scale != 1 and any(output.averaged for output in system.outputs):
        lines.append(f"# The weight {scale:g} cancels. Without it, fuzzylite drops weak rules.")
    for number, (ands, ors, rules) in enumerate(_blocks(system.rules), 1):
        lines += [
            f"RuleBlock: rules{number}",
            "  enabled: true",
            f"  conjunction: {_name_of(ands, fll_rules.CONJUNCTIONS)}",
            f"  disjunction: {_name_of(ors, fll_rules.DISJUNCTIONS)}",
            "  implication: none",
            "  activation: General",
            *(f"  rule: {_fll_rule(rule, system, terms, scale)}" for rule in rules),
        ]
    return FLL_START + "\n".join(lines) + "\n"


def _fll_variable(kind: str, variable: Variable) -> list[str]:
    return [
        f"{kind}: {variable.name}",
        "  enabled: true",
        f"  range: {_numbers((variable.low, variable.high))}",
        f"  lock-range: {str(variable.locked).lower()}",
    ]


def _blocks(rules: Sequence[Statement]) -> Iterator[tuple[Operator, Operator, list[Statement]]]:
    """Runs of rules that can share one AND and one OR."""
    ands, ors = _operators(rules)
    if len(ands) == len(ors) == 1:
        yield ands[0], ors[0], list(rules)
        return
    for (ands, ors), run in groupby(rules, lambda rule: _operators([rule])):
        if len(ands) > 1 or len(ors) > 1:
            raise Refusal("one of its rules has two kinds of AND or of OR")
        yield ands[0], ors[0], list(run)


def _fll_rule(rule: Statement, system: System, terms: _Terms, scale: float) -> str:
    def of_premise(premise: Premise) -> str:
        tap = system.labels[premise.label].tap
        name = terms.labels[tap][premise.label][1]
        return f"{system.inputs[tap].name} is {'not ' * premise.negated}{name}"

    results = " and ".join(
        f"{system.outputs[output].name} is {terms.consequents[output][consequent][1]}"
        for output, consequent in rule.conclusions
    )
    weight = rule.weight * (scale if system.outputs[rule.conclusions[0][0]].averaged else 1)
    text = f"if {in_words(rule.condition, of_premise)} then {results}"
    return text if weight == 1 else f"{text} with {_numbers([weight])}"
