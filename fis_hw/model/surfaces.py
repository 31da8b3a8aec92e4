"""A Mamdani model's outputs over a grid of its first two inputs."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fis_hw.model.families.labelled.mamdani import MamdaniSystem
from fis_hw.model.model import Model
from fis_hw.model.part import Column, Output
from fis_hw.model.wording import quantity
from fis_hw.support.arrays import Floats
from fis_hw.support.text import format_table, printable


@dataclass(frozen=True)
class Surface:
    """A control surface. `values[i, j]` is at `points[0][i]` and `points[1][j]`. With one input, j
    is 0.

    The `held` inputs are at the middles of their ranges.
    """

    output: Output
    inputs: list[Column]
    held: list[Column]
    points: list[Floats]
    values: Floats

    def title(self, directions: tuple[str, str]) -> str:
        names = [printable(column.name) for column in self.inputs]
        if len(names) > 1:
            names = [f"{name} ({way})" for name, way in zip(names, directions, strict=True)]
        held = (f"{printable(c.name)} at {quantity(c.low + c.span / 2, c.span)}" for c in self.held)
        rest = f", with {', '.join(held)}" if self.held else ""
        return f"{printable(self.output.name)} by {' and '.join(names)}{rest}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "output": self.output.name,
            "inputs": [column.name for column in self.inputs],
            "points": [own.tolist() for own in self.points],
            "values": self.values.tolist(),
        }

    def __str__(self) -> str:
        edges = [
            [quantity(_rounded(x, column), column.span) for x in own]
            for own, column in zip(self.points, self.inputs, strict=True)
        ]
        rows = [
            [f"{edge}:", *(quantity(_rounded(y, self.output), self.output.span) for y in own)]
            for edge, own in zip(edges[0], self.values, strict=True)
        ]
        rows = [["", *edge] for edge in edges[1:]] + rows
        lines = format_table(rows, ">" * len(rows[0])).splitlines()
        return "\n  ".join([self.title(("down", "across")), *lines])


def _rounded(value: float, column: Column) -> float:
    """So that what is zero on paper is printed as 0."""
    return value if abs(value) > 1e-6 * column.span else 0


def surfaces(model: Model, count: int) -> Iterator[Surface]:
    """On `count` points along each input, for each Mamdani output."""
    for part, outputs in zip(model.parts, model.by_part(model.outputs), strict=True):
        if not isinstance(part, MamdaniSystem):
            continue
        columns = [model.columns[tap.column] for tap in part.taps]
        heard = sorted({label.tap for label in part.labels}) or [0]
        points = [np.linspace(columns[tap].low, columns[tap].high, count) for tap in heard[:2]]
        x = np.tile([each.low + each.span / 2 for each in columns], (count ** len(points), 1))
        x[:, heard[:2]] = np.stack(np.meshgrid(*points, indexing="ij"), axis=-1).reshape(len(x), -1)
        shown = [columns[tap] for tap in heard]
        for output, values in zip(outputs, part.evaluate(x).T, strict=True):
            yield Surface(output, shown[:2], shown[2:], points, values.reshape(count, -1))
