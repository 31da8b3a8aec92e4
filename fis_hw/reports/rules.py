"""A model's lags and rules, laid out for the page."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from fis_hw.model.model import Model
from fis_hw.model.part import Part
from fis_hw.support.text import listed, printable

# Characters of rules on one page. The parts share them equally.
_ROOM = 200_000


@dataclass(frozen=True)
class Lags:
    """The lags of each column that some outputs in a row all read."""

    outputs: str
    rules: int
    by_column: list[list[int]]


@dataclass(frozen=True)
class RuleText:
    """A rule in words. `results` has a line for each output, where the rule serves several."""

    title: str
    text: str
    results: list[str]


@dataclass(frozen=True)
class RuleBase:
    """A part's rules in words. `rules` may be only the first few of the part's."""

    outputs: str
    part: Part
    definitions: list[str]
    rules: list[RuleText]


def lag_rows(model: Model) -> list[Lags]:
    rows = []
    named = zip(model.parts, _outputs_of_parts(model), strict=True)
    for (taps, rules), group in groupby(named, lambda pair: (pair[0].taps, pair[0].rule_count)):
        lags = [sorted(t.lag for t in taps if t.column == c) for c in range(len(model.columns))]
        rows.append(Lags(_span(model, [n for _, names in group for n in names]), rules, lags))
    return rows


def rule_bases(model: Model, explanation: str) -> tuple[str, list[RuleBase]]:
    """Cut the text of `fis-hw explain` into its preface and each part's rules."""
    preface, *blocks = explanation.split("\n\n")
    bases, blocks = [], blocks[: len(model.parts)]
    for part, names, block in zip(model.parts, _outputs_of_parts(model), blocks, strict=True):
        rules, room = [], _ROOM // len(blocks)
        head, *entries = block.split("\n  Rule ")
        for entry in entries:
            if room < 0:
                break
            room -= len(entry)
            first, *results = entry.split("\n    ")
            number, text = first.split(": ", 1)
            rules.append(RuleText(f"Rule {number}", text, results))
        bases.append(RuleBase(_span(model, names), part, head.split("\n  ")[1:], rules))
    return preface, bases


def _outputs_of_parts(model: Model) -> list[Sequence[str]]:
    names = [output.name for output in model.outputs]
    return [names] if model.strategy == "recursive" else model.by_part(names)


def _span(model: Model, names: Sequence[str]) -> str:
    horizons = [output.horizon for output in model.outputs if output.name in names]
    if len(names) > 2 and horizons == list(range(horizons[0], horizons[-1] + 1)):
        return f"{printable(names[0])} to {printable(names[-1])}"
    return listed(names)
