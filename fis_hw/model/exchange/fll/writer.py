"""Writes a system in the FuzzyLite Language."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby

from fis_hw.model.exchange.fll import rules as fll_rules
from fis_hw.model.exchange.fll.reader import AGGREGATIONS, DEFUZZIFIERS, TERMS
from fis_hw.model.exchange.system import HAIR, Proposal, Refusal, Statement, System, Variable
from fis_hw.model.exchange.writing import Terms, number_list, operators_used, with_label_for_always
from fis_hw.model.families.labelled.conditions import Operator, Premise, in_words
from fis_hw.model.families.labelled.labels import Label, peak_of_crossed
from fis_hw.model.families.labelled.sugeno import Consequent
from fis_hw.support.options import name_of

FLL_START = "Engine: fis_hw\n"
# fuzzylite drops a rule whose weighted strength is below 1e-6. A common weight prevents that.
FLL_WEIGHT = 1e250
_FADING = ("gaussian", "gaussian2", "bell", "sigmoid", "sigmoid2", "sigmoid_gap", "spike")


def write_fll(system: System) -> str:
    system = with_label_for_always(system)
    terms = Terms.of(system)
    lines = []
    for variable, labels in zip(system.inputs, terms.labels, strict=True):
        lines += _fll_variable("InputVariable", variable)
        lines += [_fll_label(name, system.labels[number]) for number, (_, name) in labels.items()]
    for variable, proposed in zip(system.outputs, terms.consequents, strict=True):
        lines += _fll_output(variable, {each: name for each, (_, name) in proposed.items()})
    scale = FLL_WEIGHT if any(label.shape in _FADING for label in system.labels) else 1
    if scale != 1 and any(map(_is_average, system.outputs)):
        lines.append(f"# The weight {scale:g} cancels. Without it, fuzzylite drops weak rules.")
    blocks = (
        (implication, *block)
        for implication, rules in _by_implication(system).items()
        for block in _blocks(rules)
    )
    for number, (implication, ands, ors, rules) in enumerate(blocks, 1):
        lines += [
            f"RuleBlock: rules{number}",
            "  enabled: true",
            f"  conjunction: {name_of(ands, fll_rules.CONJUNCTIONS)}",
            f"  disjunction: {name_of(ors, fll_rules.DISJUNCTIONS)}",
            f"  implication: {implication}",
            "  activation: General",
            *(f"  rule: {_fll_rule(rule, system, terms, scale)}" for rule in rules),
        ]
    return FLL_START + "\n".join(lines) + "\n"


def _is_average(output: Variable) -> bool:
    return output.averaged and not output.sampled


def _fll_label(name: str, label: Label) -> str:
    if label.shape == "trapezoid" and (peak := peak_of_crossed(*label.parameters)):
        corners = label.parameters[0], peak[0], label.parameters[3]
        label = label.replace(shape="triangle", parameters=corners, height=label.height * peak[1])
    values = [*label.parameters, *([label.height] if label.height != 1 else [])]
    if label.shape in ("s", "pi") and values[0] == values[1]:
        # In this format, a rising step holds only beyond its place.
        values[:2] = [values[0] - HAIR * label.slack] * 2
    return f"  term: {name} {name_of(label.shape, TERMS)} {number_list(values)}"


def _fll_output(output: Variable, names: Mapping[Proposal, str]) -> Iterator[str]:
    yield from _fll_variable("OutputVariable", output)
    if own := output.sampled:
        yield f"  aggregation: {name_of(own.aggregation, AGGREGATIONS)}"
        yield f"  defuzzifier: {name_of(own.defuzzifier, DEFUZZIFIERS)} {own.samples}"
    else:
        yield "  aggregation: none"
        yield f"  defuzzifier: Weighted{'Average' if output.averaged else 'Sum'} TakagiSugeno"
    yield f"  default: {'nan' if output.default is None else number_list([output.default])}"
    yield "  lock-previous: false"
    for each, name in names.items():
        if isinstance(each, Consequent):
            kind = "Linear" if each.slopes else "Constant"
            yield f"  term: {name} {kind} {number_list((*each.slopes, each.constant))}"
        elif own:
            yield _fll_label(name, own.sets[each.label])


def _by_implication(system: System) -> dict[str, list[Statement]]:
    """A rule whose outputs differ in their implication is written once for each."""
    names = [
        name_of(each.sampled.implication, fll_rules.CONJUNCTIONS) if each.sampled else "none"
        for each in system.outputs
    ]
    grouped: dict[str, list[Statement]] = {}
    for rule in system.rules:
        for name in dict.fromkeys(names[output] for output, _ in rule.conclusions):
            own = tuple(each for each in rule.conclusions if names[each[0]] == name)
            grouped.setdefault(name, []).append(replace(rule, conclusions=own))
    return grouped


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

    if any(isinstance(each, Premise) and each.negated for _, each in rule.conclusions):
        raise Refusal("a .fll rule can't conclude a set's complement", "Export it as .fis.")
    results = " and ".join(
        f"{system.outputs[output].name} is {terms.consequents[output][consequent][1]}"
        for output, consequent in rule.conclusions
    )
    weight = rule.weight * (scale if _is_average(system.outputs[rule.conclusions[0][0]]) else 1)
    text = f"if {in_words(rule.condition, of_premise)} then {results}"
    return text if weight == 1 else f"{text} with {number_list([weight])}"
