"""Writes a system in the FuzzyLite Language."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from fis_hw.model.exchange.fll import rules as fll_rules
from fis_hw.model.exchange.fll.reader import TERMS
from fis_hw.model.exchange.system import Refusal, Statement, System, Variable
from fis_hw.model.exchange.writing import Terms, number_list, operators_used, with_label_for_always
from fis_hw.model.families.sugeno.conditions import Operator, Premise, in_words
from fis_hw.support.options import name_of

FLL_START = "Engine: fis_hw\n"
# fuzzylite drops a rule whose weighted strength is below 1e-6. A common weight prevents that.
FLL_WEIGHT = 1e250
_FADING = ("gaussian", "gaussian2", "bell", "sigmoid")


def write_fll(system: System) -> str:
    system = with_label_for_always(system)
    terms = Terms.of(system)
    lines = []
    for variable, labels in zip(system.inputs, terms.labels, strict=True):
        lines += _fll_variable("InputVariable", variable)
        for number, (_, name) in labels.items():
            label = system.labels[number]
            values = (*label.parameters, *([label.height] if label.height != 1 else []))
            lines.append(f"  term: {name} {name_of(label.shape, TERMS)} {number_list(values)}")
    for variable, proposed in zip(system.outputs, terms.consequents, strict=True):
        lines += _fll_variable("OutputVariable", variable)
        lines += [
            "  aggregation: none",
            f"  defuzzifier: Weighted{'Average' if variable.averaged else 'Sum'} TakagiSugeno",
            f"  default: {'nan' if variable.default is None else number_list([variable.default])}",
            "  lock-previous: false",
        ]
        for each, (_, name) in proposed.items():
            kind = "Linear" if each.slopes else "Constant"
            lines.append(f"  term: {name} {kind} {number_list((*each.slopes, each.constant))}")
    scale = FLL_WEIGHT if any(label.shape in _FADING for label in system.labels) else 1
    if scale != 1 and any(output.averaged for output in system.outputs):
        lines.append(f"# The weight {scale:g} cancels. Without it, fuzzylite drops weak rules.")
    for number, (ands, ors, rules) in enumerate(_blocks(system.rules), 1):
        lines += [
            f"RuleBlock: rules{number}",
            "  enabled: true",
            f"  conjunction: {name_of(ands, fll_rules.CONJUNCTIONS)}",
            f"  disjunction: {name_of(ors, fll_rules.DISJUNCTIONS)}",
            "  implication: none",
            "  activation: General",
            *(f"  rule: {_fll_rule(rule, system, terms, scale)}" for rule in rules),
        ]
    return FLL_START + "\n".join(lines) + "\n"


def _fll_variable(kind: str, variable: Variable) -> list[str]:
    return [
        f"{kind}: {variable.name}",
        "  enabled: true",
        f"  range: {number_list((variable.low, variable.high))}",
        f"  lock-range: {str(variable.locked).lower()}",
    ]


def _blocks(rules: Sequence[Statement]) -> Iterator[tuple[Operator, Operator, list[Statement]]]:
    """Runs of rules that can share one AND and one OR."""
    ands, ors = operators_used(rules)
    if len(ands) == len(ors) == 1:
        yield ands[0], ors[0], list(rules)
        return
    for (ands, ors), run in groupby(rules, lambda rule: operators_used([rule])):
        if len(ands) > 1 or len(ors) > 1:
            raise Refusal("one of its rules has two kinds of AND or of OR")
        yield ands[0], ors[0], list(run)


def _fll_rule(rule: Statement, system: System, terms: Terms, scale: float) -> str:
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
    return text if weight == 1 else f"{text} with {number_list([weight])}"
