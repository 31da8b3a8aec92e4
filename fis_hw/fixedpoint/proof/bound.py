"""A proved bound on the error for every input code: analyse boxes, and split the worst."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.fixedpoint.proof.analysis import Analysis, NoProofError, weight_error
from fis_hw.model.model import Model
from fis_hw.support.arrays import Floats, Ints

_ROUNDS = 60
# Boxes times elements in one round.
_WORK = 40_000
_MOST_BOXES = 1024
# Splitting stops when this many rounds have gained less than a hundredth.
_PATIENCE = 12
# Covers the analysis's own floating point, and the float model's.
_ROUNDOFF = 1e-13


@dataclass(frozen=True)
class Bound:
    """A proved error bound. Shares of the output's range. `stages` sum to `total`, in the box where
    that is largest.
    """

    total: float
    stages: dict[str, float]


class _Boxes:
    """Boxes `[column, lag, box]` that cover the inputs of a model with one part."""

    def __init__(
        self, model: Model, graph: Graph, inputs: Sequence[Port], outputs: Sequence[Port]
    ) -> None:
        self._graph, self._weight_error = graph, cache(weight_error)
        spans = np.array([output.span for output in model.outputs])
        self._to_share = (np.array([port.scale for port in outputs]) / spans)[:, None]
        self.roundoff = _ROUNDOFF * max(
            1, *(max(abs(c.low), abs(c.high)) / c.span for c in (*model.columns, *model.outputs))
        )
        self._low, self._high = np.zeros((2, len(inputs), model.history, 1), dtype=np.int64)
        for tap in model.parts[0].taps:
            self._low[tap], self._high[tap] = inputs[tap.column].low, inputs[tap.column].high
        self._full = np.maximum(self._high - self._low, 1)
        self._batch = min(_MOST_BOXES, max(4, _WORK // max(node.axis.size for node in graph.used)))
        self._names, self._stages = self._analyse(self._low, self._high)

    @property
    def bound(self) -> Bound:
        worst = self._stages[:, self._stages.sum(axis=0).argmax()]
        return Bound(float(worst.sum()), dict(zip(self._names, worst.tolist(), strict=True)))

    def _analyse(self, low: Ints, high: Ints) -> tuple[list[str], Floats]:
        error = Analysis(self._graph, low, high, self._weight_error).deviation(self._graph.result)
        terms = error.unsigned().terms
        stages = np.array([radius for _, radius in terms.values()]) * self._to_share
        worst_output = stages.sum(axis=0).argmax(axis=0)
        return list(terms), stages[:, worst_output, np.arange(low.shape[2])]

    def refine(self) -> None:
        """Halve the worst boxes along their longest sides, several times while they are few."""
        order = np.argsort(-self._stages.sum(axis=0), kind="stable")
        chosen, kept = order[: self._batch // 2], order[self._batch // 2 :]
        low, high = self._low[..., chosen], self._high[..., chosen]
        parents = self._stages[:, chosen]
        while 2 * low.shape[2] <= self._batch:
            sides = ((high - low) / self._full).reshape(-1, low.shape[2])
            where = (
                *np.unravel_index(sides.argmax(axis=0), low.shape[:2]),
                np.arange(len(sides.T)),
            )
            middle = (low[where] + high[where]) >> 1
            upper_low, lower_high = low.copy(), high.copy()
            upper_low[where], lower_high[where] = np.minimum(middle + 1, high[where]), middle
            low, high = np.dstack([low, upper_low]), np.dstack([lower_high, high])
            parents = np.hstack([parents, parents])
        names, found = self._analyse(low, high)
        stages = np.zeros_like(parents)
        stages[[self._names.index(name) for name in names]] = found
        stages = np.where(stages.sum(axis=0) <= parents.sum(axis=0), stages, parents)
        self._low = np.dstack([self._low[..., kept], low])
        self._high = np.dstack([self._high[..., kept], high])
        self._stages = np.hstack([self._stages[:, kept], stages])


def prove(
    parts: Sequence[tuple[Model, Graph, Sequence[Port]]],
    inputs: Sequence[Port],
    rounds: int = _ROUNDS,
) -> Bound | None:
    """The bound for a model's parts, each with its graph and output ports. None without a proof."""
    try:
        covers = [_Boxes(model, graph, inputs, outputs) for model, graph, outputs in parts]
        bounds = [cover.bound for cover in covers]
        totals = [np.inf] * _PATIENCE
        for _ in range(rounds):
            worst = max(range(len(bounds)), key=lambda i: bounds[i].total)
            totals.append(bounds[worst].total)
            if totals[-1] > 0.99 * totals[-1 - _PATIENCE]:
                break
            covers[worst].refine()
            bounds[worst] = covers[worst].bound
    except NoProofError:
        return None
    bound = max(bounds, key=lambda each: each.total)
    stages = {stage: share for stage, share in bound.stages.items() if share > 0}
    return Bound(bound.total + max(cover.roundoff for cover in covers), stages)
