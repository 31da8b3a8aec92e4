"""Plots of each family's memberships."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fis_hw.model.families.cfts import CftsRules, cluster_weights
from fis_hw.model.families.gaussian import GaussianRules
from fis_hw.model.families.granular.rules import GranularRules
from fis_hw.model.families.ncstar import Regimes, logistic
from fis_hw.model.families.sugeno.system import SugenoSystem
from fis_hw.model.model import AnyPart, Model
from fis_hw.model.part import Column
from fis_hw.model.wording import label, quantity, sample_name
from fis_hw.reports.plots import COLOURS, HALF, Line, Plot
from fis_hw.support.arrays import Floats
from fis_hw.support.text import printable

MAX_CURVES = 32
_POINTS = 161


def membership_plots(model: Model, part: AnyPart) -> Iterator[Plot]:
    """None for a lone rule that always holds."""
    if isinstance(part, GranularRules):
        yield _shapes(part)
    elif isinstance(part, Regimes):
        yield from _transitions(part, model.columns)
    elif isinstance(part, SugenoSystem) or part.rule_count > 1:
        for index, tap in enumerate(part.taps):
            column = model.columns[tap.column]
            name = printable(column.name) if model.maps_rows else sample_name(column.name, -tap.lag)
            if lines := _lines(part, index, column):
                yield Plot(name, _thinned(lines), from_zero=True)


def _lines(part: GaussianRules | CftsRules | SugenoSystem, tap: int, column: Column) -> list[Line]:
    if isinstance(part, SugenoSystem):
        labels = [each for each in part.labels if each.tap == tap]
        x = _axis(column, [corner for each in labels for corner in each.corners])
        return [
            _line(printable(each.name) or f"label {i + 1}", i, x, np.exp2(-each.energy(x)))
            for i, each in enumerate(labels)
        ]
    centres = np.array(part.centres)[:, tap]
    x = _axis(column, centres.tolist())
    if isinstance(part, CftsRules):
        degrees = cluster_weights(
            x[:, None], centres[:, None], np.array(part.widths[tap : tap + 1])
        )
        return [_line(f"rule {i + 1}", i, x, y) for i, y in enumerate(degrees)]
    users: dict[tuple[float, float], list[int]] = {}
    for rule, sigmas in enumerate(part.sigmas):
        if sigma := sigmas[tap]:
            users.setdefault((centres[rule], sigma), []).append(rule)
    lines: list[Line] = []
    # With few rules, each keeps its colour from plot to plot. Many share labels, known by name.
    by_rule = part.rule_count <= len(COLOURS)
    for (centre, sigma), rules in users.items() if by_rule else sorted(users.items()):
        y = np.exp(-(((x - centre) / sigma) ** 2) / 2)
        if by_rule:
            name = f"rule{'s' * (len(rules) > 1)} {', '.join(str(rule + 1) for rule in rules)}"
        else:
            name = f"{label((centre - column.low) / column.span)} ({quantity(centre, column.span)})"
        lines.append(_line(name, rules[0] if by_rule else len(lines), x, y))
    return lines


def _transitions(part: Regimes, columns: Sequence[Column]) -> Iterator[Plot]:
    ends = np.array([(columns[tap.column].low, columns[tap.column].high) for tap in part.taps])
    for rule, transition in enumerate(part.transitions, 1):
        low, high = np.sort(ends * np.array(transition.direction)[:, None]).sum(axis=0)
        x = np.linspace(low, high, 4 * _POINTS)
        y = logistic(transition.steepness * (x - transition.threshold))
        lines = [_line("", rule, x, y)]
        yield Plot(f"Rule {rule + 1}", lines, x_title="the sum in its condition", from_zero=True)


def _shapes(part: GranularRules) -> Plot:
    x = np.arange(len(part.shapes[0]), dtype=np.float64)
    lines = [
        _line(f"shape {i + 1}", i, x, np.array(shape) - shape[0])
        for i, shape in enumerate(part.shapes)
    ]
    return Plot("Change since the stretch began", _thinned(lines), HALF, "sample", counts=True)


def _axis(column: Column, corners: Sequence[float]) -> Floats:
    """Points over the range, and at each corner, so that no narrow peak is missed."""
    near = np.add.outer(corners[: 4 * MAX_CURVES], np.array([-1e-4, 0, 1e-4]) * column.span).ravel()
    even = np.linspace(column.low, column.high, _POINTS)
    return np.unique(np.clip(np.concatenate([even, near]), column.low, column.high))


def _line(name: str, number: int, x: Floats, y: Floats) -> Line:
    return Line(name, x, y, COLOURS[number % len(COLOURS)])


def _thinned(lines: list[Line]) -> list[Line]:
    """With more lines than colours, a legend would mislead."""
    if len(lines) <= len(COLOURS):
        return lines
    picks = np.linspace(0, len(lines) - 1, min(len(lines), MAX_CURVES)).round().astype(int)
    return [replace(lines[i], name="", colour=COLOURS[0]) for i in picks]
