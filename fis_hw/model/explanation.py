"""A model's rules in words."""

import itertools
import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from fis_hw.model.model import Model
from fis_hw.model.wording import quantity
from fis_hw.support.text import counted, listed, printable

_FIFTHS = "Labels name fifths of a column's range, from very low to very high."
_AVERAGE = "A forecast is the average of what the rules propose, weighted by how well each fits."
_LEGENDS = {
    "gaussian": f"{_FIFTHS} In brackets are a Gaussian membership's centre and sigma. {_AVERAGE}",
    "cfts": f"{_FIFTHS} In brackets is the centre of the rule's cluster. {_AVERAGE}",
    "ncstar": (
        "A forecast is a sum. The first rule always counts in full. Each other fades in around its "
        "threshold, over about the distance in brackets."
    ),
    "granular": (
        "The history is cut into three stretches, and each is matched to the shapes named below. "
        "In brackets is a shape's size. A forecast blends the rules that match."
    ),
    "sugeno": "In brackets are a membership's shape and parameters.",
}
_SHARES = "A percentage is the share of the training data that a rule carries."
_WIDTH = 100


@dataclass(frozen=True)
class Explanation:
    model: Model

    def to_dict(self) -> dict[str, Any]:
        """The method, and for each part its outputs and its rules' text and share."""
        names = (output.name for output in self.model.outputs)
        parts = []
        for part, lines in zip(self.model.parts, self.model.describe(detailed=True), strict=True):
            rules = itertools.zip_longest(lines, part.shares or ())
            parts.append(
                {
                    "outputs": list(itertools.islice(names, part.output_count)),
                    "rules": [{"text": text, "share": share} for text, share in rules],
                }
            )
        return {"method": self.model.method, "parts": parts}

    def __str__(self) -> str:
        training = self.model.training
        rows = f", trained on {counted(training.rows, 'row')}" if training else ""
        lines = [f"Method {printable(self.model.method)}{rows}."]
        for column in self.model.columns:
            low, high = (quantity(end, column.span) for end in (column.low, column.high))
            lines.append(f"{printable(column.name)} ranges from {low} to {high}.")
        lines += textwrap.wrap(" ".join(self._legend()), _WIDTH)
        results = iter(self.model.result_names)
        for part in self.to_dict()["parts"]:
            names = list(itertools.islice(results, len(part["outputs"])))
            lines += ["", f"{listed(part['outputs'])}: {counted(len(part['rules']), 'rule')}"]
            for number, rule in enumerate(part["rules"], 1):
                share = "" if rule["share"] is None else f" ({rule['share']:.1%})"
                lines.append(f"  Rule {number}{share}: {_a_line_for_each(names, rule['text'])}")
        return "\n".join(lines)

    def _legend(self) -> Iterator[str]:
        model = self.model
        yield from dict.fromkeys(_LEGENDS[part.family] for part in model.parts)
        if any(part.shares for part in model.parts):
            yield _SHARES
        if model.strategy == "recursive" and len(model.outputs) > 1:
            low, high = (quantity(end, model.columns[0].span) for end in model.feedback_range)
            yield (
                f"The rules forecast one step. Up to {printable(model.outputs[-1].name)}, each "
                f"forecast is kept between {low} and {high} and fed back as the newest sample."
            )


def _a_line_for_each(results: list[str], rule: str) -> str:
    """Break a rule that serves several outputs ahead of what it proposes for each."""
    if len(results) == 1:
        return rule
    names = "|".join(re.escape(printable(name)) for name in results)
    return re.sub(f"(?:(?<=, then)|(?<=^always,)| and) (?=(?:{names}) is )", "\n    ", rule)
