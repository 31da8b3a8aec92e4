"""What rules share that have a centre on each tap, and propose constants or linear functions."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from fis_hw.model.families.labelled.conditions import Operator, Premise, joined
from fis_hw.model.families.labelled.labels import Label, ShapeName
from fis_hw.model.families.labelled.sugeno import Consequent, Result, SugenoRule, SugenoSystem
from fis_hw.model.part import Column, Part
from fis_hw.model.wording import label_at, linear_terms, quantity
from fis_hw.support.text import printable


class CentredRules(Part):
    """Rules around centres. For output o, rule i proposes constants[o][i] + slopes[o][i] . x. They
    are averaged.
    """

    # Each family declares these fields itself, which sets their order in its files.
    if TYPE_CHECKING:
        centres: Any
        constants: Any
        slopes: Any

    @property
    def output_count(self) -> int:
        return len(self.constants)

    @property
    def rule_count(self) -> int:
        return len(self.centres)

    def check_shapes(self, **shapes: tuple[int, ...]) -> None:
        outputs, rules, taps = self.output_count, self.rule_count, len(self.taps)
        shapes |= {"constants": (outputs, rules), "slopes": (outputs, rules, taps)}
        super().check_shapes(centres=(rules, taps), **shapes, shares=(rules,))

    @abstractmethod
    def condition(self, rule: int, columns: Sequence[Column], detailed: bool) -> str: ...

    def describe(
        self, columns: Sequence[Column], outputs: Sequence[Column], *, detailed: bool = False
    ) -> list[str]:
        return self.sentences(columns, outputs, "is", detailed=detailed)

    def sentences(
        self, columns: Sequence[Column], outputs: Sequence[Column], verb: str, *, detailed: bool
    ) -> list[str]:
        lines = []
        for rule in range(self.rule_count):
            results = " and ".join(
                f"{printable(output.name)} {verb} {quantity(each.constant, output.span)}"
                + linear_terms(each.slopes, self.taps, columns)
                for output, each in zip(outputs, self.consequents(rule), strict=True)
            )
            # A lone rule has all the weight, whatever its memberships are.
            condition = self.rule_count > 1 and self.condition(rule, columns, detailed)
            lines.append(f"if {condition}, then {results}" if condition else f"always, {results}")
        return lines

    def consequents(self, rule: int) -> list[Consequent]:
        slopes = [each[rule] for each in self.slopes] if self.slopes else [()] * self.output_count
        pairs = zip(self.constants, slopes, strict=True)
        return [Consequent(name=f"rule{rule + 1}", constant=c[rule], slopes=s) for c, s in pairs]

    def labelled(
        self,
        columns: Sequence[Column],
        shape: ShapeName,
        parameters: Sequence[Sequence[tuple[float, ...] | None]],
        conjunction: Operator,
        weights: Sequence[float] | None = None,
    ) -> SugenoSystem:
        """The Sugeno form, where `parameters[rule][tap]` are a label's, the centre first."""
        labels: list[Label] = []
        rules = []
        for rule, row in enumerate(parameters):
            first = len(labels)
            for tap, numbers in enumerate(row if self.rule_count > 1 else ()):
                if numbers:
                    name = label_at(numbers[0], columns[self.taps[tap].column])
                    labels.append(Label(tap=tap, name=name, shape=shape, parameters=numbers))
            terms = joined(conjunction, map(Premise, range(first, len(labels))))
            weight = weights[rule] if weights else 1
            rules.append(
                SugenoRule(condition=terms, weight=weight, consequents=(*self.consequents(rule),))
            )
        results = (Result(default=None),) * self.output_count
        return SugenoSystem(taps=self.taps, labels=(*labels,), rules=(*rules,), results=results)
