"""A model's rules in words."""

import itertools
from dataclasses import dataclass
from typing import Any

from fis_hw.model.model import Model
from fis_hw.model.wording import quantity
from fis_hw.series.text import counted, listed, printable

_LEGEND = (
    "Labels name fifths of that range, from very low to very high. In brackets are a Gaussian\n"
    "membership's centre and sigma. A forecast is the average of what the rules propose, weighted\n"
    "by how well each fits. A percentage is the share of the training data that a rule carries."
)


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
        lines.append(_LEGEND)
        for part in self.to_dict()["parts"]:
            lines += ["", f"{listed(part['outputs'])}: {counted(len(part['rules']), 'rule')}"]
            for number, rule in enumerate(part["rules"], 1):
                share = "" if rule["share"] is None else f" ({rule['share']:.1%})"
                lines.append(f"  Rule {number}{share}: {rule['text']}")
        return "\n".join(lines)
