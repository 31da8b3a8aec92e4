"""What a model family provides to become hardware."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from fis_hw.fixedpoint.graph.nodes import Node
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.fixedpoint.lowering.context import Lowering
from fis_hw.model.part import Part
from fis_hw.support.arrays import Floats, Ints

AnyPart = TypeVar("AnyPart", bound=Part)


class MisfitError(Exception):
    """A model doesn't fit a reloadable core. The message says why, and what to do."""


@dataclass(frozen=True)
class Lowered:
    """`codes` has one whole number for each output. `clipped` is a flag on any axis."""

    codes: Node
    clipped: Node | None = None


class FamilyLowering(ABC, Generic[AnyPart]):
    """Parts are lowered together, so that they can share hardware.

    A part must give the same bits alone as among others: the search tries them one by one.
    """

    # Whether the graph, with its constants' `ideal` values and no rounding, is the float model.
    has_proof = False

    def group(self, part: AnyPart) -> str:
        """Parts are lowered together when this is the same for them."""
        return ""

    @abstractmethod
    def reach(self, part: AnyPart, ends: Floats) -> tuple[Floats, Floats]:
        """Bounds on each output, where `ends[column]` holds a column's least and greatest value."""

    def regions(self, part: AnyPart, x: Floats) -> Ints:
        """The dominant rule for each row. Errors are sought where it changes."""
        return np.zeros(len(x), dtype=np.int64)

    def by_output(self, part: AnyPart) -> Sequence[AnyPart]:
        """A part for each output, with the same bits, if the family can give that."""
        return [part]

    def landmarks(self, part: AnyPart) -> list[Floats]:
        """For each tap, the values near which errors are also sought, such as corners of labels."""
        return [np.empty(0)] * len(part.taps)

    def is_continuous(self, part: AnyPart) -> bool:
        """If not, and the tolerance can't hold for every code, it is held on the data alone."""
        return True

    def roomiest(self, parts: Sequence[AnyPart]) -> Sequence[AnyPart]:
        """The same functions, in a shape that most retrained models can also be put in."""
        return parts

    def fitted(self, part: AnyPart, like: AnyPart) -> AnyPart:
        """The same function as `part` in the shape of `like`, or MisfitError."""
        if (part.taps, part.rule_count) != (like.taps, like.rule_count):
            raise misfit(part, like, "--rules")
        return part

    @abstractmethod
    def lower(self, lowering: Lowering, parts: Sequence[AnyPart]) -> Lowered: ...


def misfit(part: Part, like: Part, rule_option: str) -> MisfitError:
    ours, theirs = (",".join(map(str, sorted({t.lag for t in p.taps}))) for p in (like, part))
    return MisfitError(
        f"the core has {like.rule_count} rule(s) on lags {ours}, and the model has "
        f"{part.rule_count} on lags {theirs}.\n"
        f"Train it with --lags {ours} {rule_option} {like.rule_count}"
    )


def column_ends(inputs: Sequence[Port]) -> Floats:
    """The least and the greatest value that each port can carry."""
    return np.array([port.ends for port in inputs])
