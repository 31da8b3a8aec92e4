"""What a model family provides to become hardware."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from fis_hw.fixedpoint.graph.nodes import Node
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.fixedpoint.lowering.context import Lowering
from fis_hw.model.part import Part, Tap
from fis_hw.support.arrays import Floats, Ints
from fis_hw.support.text import counted, spans

AnyPart = TypeVar("AnyPart", bound=Part)
Item = TypeVar("Item")
# A reloadable core takes linear functions whose absolute slopes sum to this, or to this many times
# its first model's.
LEAST_GAIN = 4
SLOPE_HEADROOM = 3


class MisfitError(Exception):
    """A model doesn't fit a reloadable core. The message says why."""


@dataclass(frozen=True)
class Lowered:
    """A lowering's result. `codes` has one whole number for each output. `clipped` is a flag on any
    axis.
    """

    codes: Node
    clipped: Node | None = None


@dataclass(frozen=True)
class Headroom:
    """What other models on a core's ports may span. `ends` and `spans` are by tap of a part.

    `levels` are the least and the greatest value of the target. `variant` numbers the example.
    """

    ends: Floats
    spans: Floats
    levels: tuple[float, float]
    variant: int
    random: np.random.Generator

    def functions(self, like: ArrayLike, *, linear: bool = True) -> tuple[Floats, Floats]:
        """Constants, and slopes `[function, tap]`, as far out as may be beside the slopes `like`.

        They take turns at the two levels. The first variant has all its slope on one tap.
        """
        shape, widths = np.shape(like), np.ptp(self.ends, axis=1)
        own = float((np.abs(like) @ widths).max())
        swing = max(LEAST_GAIN * (self.levels[1] - self.levels[0]), SLOPE_HEADROOM * own) * linear
        shares = self.random.dirichlet(np.full(shape[1], 2 if self.variant else 0.02), shape[0])
        slopes = shares * self.random.choice([-swing, swing], shape) / widths
        levels = np.take(self.levels, np.arange(shape[0]) + self.variant, mode="wrap")
        return levels - slopes @ self.ends.mean(axis=1), slopes


class FamilyLowering(ABC, Generic[AnyPart]):
    """A family's way into the graph. Parts are lowered together, so that they can share hardware.

    A part must give the same bits alone as among others: the search tries them one by one.
    """

    # Whether the graph, with its constants' `ideal` values and no rounding, is the float model.
    has_proof = False
    # Whether a model with fewer rules than a core can't be put in its shape.
    needs_every_rule = False
    # Whether it heeds `WordLengths.plain_tables`, so that both ways are worth a search.
    has_plain_tables = False
    # Up to this many input codes are all tried.
    all_tried = 1 << 18
    # A search that can't try every code must stay this far inside the tolerance, for those missed.
    margin = 0.8
    # The search's quick checks see fewer points than its last one, and this share of the error.
    quick_margin = 0.92

    def has_tight_proof(self, part: AnyPart) -> bool:
        """Whether the proof is close enough to the truth to choose the word lengths."""
        return False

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

    def steered(
        self, part: AnyPart, x: Floats, ends: Floats, random: np.random.Generator
    ) -> Floats:
        """The points `x[row, tap]`, moved to where the rules act if chance seldom lands there."""
        return x

    def is_continuous(self, part: AnyPart) -> bool:
        """If not, and the tolerance can't hold for every code, it is held on the data alone."""
        return True

    def most_general(self, parts: Sequence[AnyPart]) -> Sequence[AnyPart]:
        """The same functions, in a shape that most retrained models can also be put in."""
        return parts

    def hardest(self, part: AnyPart, headroom: Headroom) -> AnyPart:
        """A part of this shape, with one output, that asks the most of a reloadable core."""
        return part

    def fitted(self, part: AnyPart, like: AnyPart) -> AnyPart:
        """The same function as `part` in the shape of `like`, or MisfitError."""
        if part.taps != like.taps and sorted(part.taps) == sorted(like.taps):
            raise MisfitError("it lists its inputs in another order than the core's first model")
        if (part.taps, part.rule_count) != (like.taps, like.rule_count):
            raise misfit(part, like)
        return part

    @abstractmethod
    def lower(self, lowering: Lowering, parts: Sequence[AnyPart]) -> Lowered: ...


def misfit(part: Part, like: Part) -> MisfitError:
    ours, theirs = (spans(sorted({tap.lag for tap in each.taps})) for each in (like, part))
    return MisfitError(
        f"the core has {counted(like.rule_count, 'rule')} on lags {ours}, and the model has "
        f"{part.rule_count} on lags {theirs}"
    )


def on_taps(
    part: Part, rows: Sequence[Sequence[Item]], taps: Sequence[Tap], filler: Item
) -> list[list[Item]]:
    """Rows with a value for each of the part's taps, spread over other `taps`."""
    by_tap = [dict(zip(part.taps, row, strict=True)) for row in rows]
    return [[row.get(tap, filler) for tap in taps] for row in by_tap]


def column_ends(inputs: Sequence[Port]) -> Floats:
    """The least and the greatest value that each port can carry."""
    return np.array([port.ends for port in inputs])
