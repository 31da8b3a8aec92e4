"""What the search for word lengths minimises, and what it must stay within."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fis_hw.fixedpoint.graph.cost import graph_cost
from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.fixedpoint.lowering.context import WordLengths
from fis_hw.fixedpoint.lowering.digits import Rows
from fis_hw.fixedpoint.lowering.whole import family_of, lower
from fis_hw.fixedpoint.proof.bound import Bound, prove
from fis_hw.fixedpoint.search.probes import DataProber, Prober
from fis_hw.model.model import Model
from fis_hw.support.arrays import Ints

WATCHED_PARTS = 4
WORST_CASE_POINTS, LEAST_POINTS = 600_000, 30_000
_QUICK_POINTS = 8000
_HARD_WINDOWS = 16
_GRAPHS_KEPT = 64
_MANY_TERMS = 1000

OutputPorts = Callable[[WordLengths], Sequence[Port]]


@dataclass(frozen=True)
class Finding:
    """The largest error of a worst-case search, and windows of codes on which errors were large."""

    error: float
    windows: Ints

    @classmethod
    def of(cls, parts: Sequence["Finding"], history: int) -> Self:
        """The findings of a model's parts, as one."""
        worst = sorted(parts, key=lambda each: -each.error)
        padded = [
            np.pad(f.windows, ((0, 0), (0, 0), (0, history - f.windows.shape[2]))) for f in worst
        ]
        return cls(worst[0].error, np.concatenate(padded)[:_HARD_WINDOWS])


class Objective(ABC):
    """The cost and the error of any word lengths for one model.

    The model's `pieces` have one part each, and are measured one by one, each on its own points.
    """

    def __init__(
        self,
        model: Model,
        pieces: Sequence[Model],
        inputs: Sequence[Port],
        outputs: OutputPorts,
        *,
        on_data: bool = False,
    ) -> None:
        self.model, self.inputs, self.outputs, self.on_data = model, inputs, outputs, on_data
        terms = max(part.rule_count * len(part.taps) for part in model.parts)
        self.is_large = terms > _MANY_TERMS
        count = max(_QUICK_POINTS // 8, _QUICK_POINTS // len(pieces) // (4 if self.is_large else 1))
        kind = DataProber if on_data else Prober
        self.probers = [kind(part, inputs, count, seed) for seed, part in enumerate(pieces)]
        self._watched = list(self.probers)
        # Called after each check.
        self.advance: Callable[[], None] = lambda: None
        # Real data to round and refit on: for each prober, and under None for the whole model.
        self.rows: dict[Prober | None, Rows] = {}
        self._lowered: dict[object, tuple[Graph, list[Port]]] = {}

    def graph(self, lengths: WordLengths) -> Graph:
        return lower(self.model, self.inputs, self.outputs(lengths), lengths, self.rows.get(None))

    def cost(self, lengths: WordLengths) -> float:
        if len(self.probers) > len(self.model.parts):
            # The pieces of one part would each count the antecedents that they share.
            return graph_cost(self.graph(replace(lengths, layout={})))
        return sum(graph_cost(self.lowered(prober, lengths)[0]) for prober in self._watched)

    def excess(self, lengths: WordLengths) -> float:
        """The watched parts' largest error in a quick check, over its budget. Up to 1 passes."""
        self.advance()
        return max(self._excess(prober, lengths) for prober in self._watched)

    def watch_hardest(self, lengths: WordLengths) -> None:
        """Leave all but the hardest parts out of the quick checks."""
        self.probers.sort(key=lambda prober: -self._excess(prober, lengths))
        self._watched = self.probers[:WATCHED_PARTS]

    @abstractmethod
    def _excess(self, prober: Prober, lengths: WordLengths) -> float: ...

    @abstractmethod
    def confirm(self, lengths: WordLengths) -> tuple[Finding, bool]:
        """The worst case of lengths that passed the quick checks, and whether they still pass."""

    def _worst_case(
        self, prober: Prober, lengths: WordLengths, *, limit: float = math.inf, brief: bool = False
    ) -> Finding:
        """Search one part in depth, until an error is past the `limit`."""
        count = max(LEAST_POINTS, WORST_CASE_POINTS // len(self.probers))
        # A short search finds most failures, and a large model is slow to search in depth.
        for points in (LEAST_POINTS // 2, count // 4) if self.is_large else (count,):
            lowered = self.lowered(prober, lengths)
            found = Finding(*prober.worst_case(*lowered, LEAST_POINTS if brief else points))
            self.advance()
            if found.error > limit:
                break
        return found

    def bound(self, lengths: WordLengths) -> Bound | None:
        if self.on_data or not all(family_of(part).has_proof for part in self.model.parts):
            return None
        return prove([(p.model, *self.lowered(p, lengths)) for p in self.probers], self.inputs)

    def lowered(self, prober: Prober, lengths: WordLengths) -> tuple[Graph, list[Port]]:
        key = prober, lengths.plain_tables, tuple(lengths.searched.items())
        if key not in self._lowered:
            names = {output.name for output in prober.model.outputs}
            outputs = [port for port in self.outputs(lengths) if port.name in names]
            own = replace(lengths, layout=dict(lengths.layout) if lengths.frozen else {})
            if len(self._lowered) > _GRAPHS_KEPT:
                del self._lowered[next(iter(self._lowered))]
            graph = lower(prober.model, self.inputs, outputs, own, self.rows.get(prober))
            self._lowered[key] = graph, outputs
        return self._lowered[key]
