"""The objective of --tolerance: the largest error over every input."""

import math
from collections.abc import Sequence

from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.fixedpoint.lowering.context import WordLengths
from fis_hw.fixedpoint.lowering.monitor.outputs import BoundsError
from fis_hw.fixedpoint.lowering.whole import family_of
from fis_hw.fixedpoint.proof.bound import prove
from fis_hw.fixedpoint.search.objective import (
    WATCHED_PARTS,
    WORST_CASE_POINTS,
    Finding,
    Objective,
    OutputPorts,
)
from fis_hw.fixedpoint.search.probes import Prober
from fis_hw.model.model import Model
from fis_hw.model.part import Part


class ToleranceObjective(Objective):
    """Holds each forecast within the word lengths' tolerance.

    With an interval's `bounds`, that is the forecasts' usual share of the user's tolerance. A finer
    output then leaves them more of it, and a coarser one less.
    """

    def __init__(
        self,
        model: Model,
        inputs: Sequence[Port],
        outputs: OutputPorts,
        bounds: BoundsError | None = None,
        *,
        on_data: bool = False,
    ) -> None:
        super().__init__(model, _pieces(model), inputs, outputs, on_data=on_data)
        self._bounds = bounds or BoundsError()

    def confirm(self, lengths: WordLengths, *, to_the_end: bool = False) -> tuple[Finding, bool]:
        found, failures = [], 0
        for prober in self.probers:
            proved = self._goes_by_proof(prober, lengths)
            allowed = self._bounds.allowed(lengths.tolerance, self._step(prober, lengths))
            allowed *= self._margin(prober, lengths)
            limit = math.inf if to_the_end else allowed
            own = self._worst_case(prober, lengths, limit=limit, brief=proved)
            is_close = 0.85 * allowed < own.error <= allowed
            if is_close and not proved and len(self.probers) > WATCHED_PARTS:
                points = WORST_CASE_POINTS // WATCHED_PARTS
                own = Finding(*prober.worst_case(*self.lowered(prober, lengths), points))
            found.append(own)
            failures += own.error > allowed
            if failures == WATCHED_PARTS and not to_the_end:
                break
        return Finding.of(found, self.model.history), not failures

    def _excess(self, prober: Prober, lengths: WordLengths) -> float:
        graph, outputs = self.lowered(prober, lengths)
        if self._goes_by_proof(prober, lengths):
            bound = prove([(prober.model, graph, outputs)], self.inputs, rounds=0)
            excess = (bound.total if bound else math.inf) / lengths.tolerance
        else:
            quick = 1 if prober.is_exhaustive else family_of(prober.model.parts[0]).quick_margin
            allowed = lengths.tolerance * self._margin(prober, lengths) * quick
            excess = prober.check(graph, outputs) / allowed
        step = self._step(prober, lengths) / lengths.tolerance
        return self._bounds.at(excess, step) / self._bounds.at(1, 1)

    def _step(self, prober: Prober, lengths: WordLengths) -> float:
        """The coarsest output code, as a share of the range."""
        pairs = zip(self.lowered(prober, lengths)[1], prober.model.outputs, strict=True)
        return max(port.scale / output.span for port, output in pairs)

    def _margin(self, prober: Prober, lengths: WordLengths) -> float:
        is_sure = prober.is_exhaustive or self._goes_by_proof(prober, lengths)
        return 1 if is_sure else family_of(prober.model.parts[0]).margin

    def _goes_by_proof(self, prober: Prober, lengths: WordLengths) -> bool:
        part = prober.model.parts[0]
        is_tight = family_of(part).has_tight_proof(part)
        return is_tight and not (lengths.has_headroom or lengths.frozen or prober.is_exhaustive)


def _pieces(model: Model) -> list[Model]:
    """Models with one part each, and few outputs, which are quicker to search."""
    parts: list[Part] = []
    for part in model.parts:
        parts += family_of(part).by_output(part) if part.output_count > WATCHED_PARTS else [part]
    return model.replace(parts=parts).split()
