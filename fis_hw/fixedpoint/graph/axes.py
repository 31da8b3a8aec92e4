"""Named axes. They form a tree, and may be ragged: each horizon has its own number of rules."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fis_hw.support.arrays import Ints


@dataclass(frozen=True, eq=False)
class Axis:
    """A flat run of elements. `counts[i]` of them in a row belong to element i of `parent`."""

    name: str
    parent: "Axis | None" = None
    counts: tuple[int, ...] = (1,)
    labels: tuple[str, ...] = ("",)

    def __post_init__(self) -> None:
        parents = self.parent.size if self.parent else 1
        if len(self.counts) != parents or min(self.counts) < 1 or sum(self.counts) != self.size:
            raise ValueError(f"the axis {self.name!r} needs labelled elements for each parent")

    def child(self, name: str, labels: Sequence[Sequence[str]]) -> "Axis":
        """An axis below this one. `labels[i]` names the elements that belong to element i."""
        flat = tuple(label for group in labels for label in group)
        return Axis(name, self, tuple(len(group) for group in labels), flat)

    @property
    def size(self) -> int:
        return len(self.labels)

    @cached_property
    def owners(self) -> Ints:
        """The parent element of each element."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def starts(self) -> Ints:
        """The first element of each parent element."""
        return np.cumsum((0, *self.counts[:-1]))

    @cached_property
    def paths(self) -> tuple[str, ...]:
        """Each element's full name, such as h1_rule2_lag7."""
        if self.parent is None:
            return self.labels
        above = self.parent.paths
        pairs = zip(self.owners, self.labels, strict=True)
        return tuple("_".join(filter(None, (above[owner], label))) for owner, label in pairs)

    def lineage(self) -> list["Axis"]:
        """This axis and those above it, the root last."""
        return [self, *(self.parent.lineage() if self.parent else [])]

    def indices_in(self, ancestor: "Axis") -> Ints:
        """The element of `ancestor` that each element belongs to."""
        if ancestor is self:
            return np.arange(self.size)
        if self.parent is None:
            raise ValueError(f"the axis {ancestor.name!r} is not above this one")
        return self.parent.indices_in(ancestor)[self.owners]
