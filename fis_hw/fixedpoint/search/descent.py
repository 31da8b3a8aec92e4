"""Searches for the cheapest word lengths that meet a tolerance."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fis_hw.errors import CheckError
from fis_hw.fixedpoint.graph.cost import graph_cost
from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.fixedpoint.graph.nodes import TooWideError
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.fixedpoint.lowering.context import WordLengths
from fis_hw.fixedpoint.lowering.digits import Rows
from fis_hw.fixedpoint.lowering.whole import family_of, lower
from fis_hw.fixedpoint.probes import DataProber, Prober
from fis_hw.fixedpoint.proof.bound import Bound, prove
from fis_hw.model.model import Model
from fis_hw.model.part import Part
from fis_hw.support.arrays import Ints
from fis_hw.support.progress import progress

_WATCHED_PARTS = 4
_QUICK_POINTS = 8000
_WORST_CASE_POINTS = 600_000
_LEAST_POINTS = 30_000
_MOST_EXTRA_BITS = 24
_HARD_WINDOWS = 16
_GRAPHS_KEPT = 64
_ATTEMPTS_TRIMMED = 2
_EXCHANGES_TRIED = 24
_WORDS_ALL_MEASURED = 8
_MANY_TERMS = 1000
_NO_GAIN = "more bits inside the core don't help"


@dataclass(frozen=True)
class Finding:
    """The largest error of a worst-case search, and windows of codes on which errors were large."""

    error: float
    windows: Ints


class Trial:
    """Measures word lengths for one model. Parts are tried one by one, each on its own points."""

    # A part with many outputs is quicker to search one output at a time.
    splits_parts = True

    def __init__(
        self,
        model: Model,
        inputs: Sequence[Port],
        outputs: Callable[[WordLengths], Sequence[Port]],
        *,
        on_data: bool = False,
    ) -> None:
        self.model, self.inputs, self.outputs, self.on_data = model, inputs, outputs, on_data
        pieces = _pieces(model) if self.splits_parts else model.split()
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
        return sum(graph_cost(self._lower(prober, lengths)[0]) for prober in self._watched)

    def strain(self, lengths: WordLengths) -> float:
        """The watched parts' largest error in a quick check, as a share of what that may show."""
        self.advance()
        return max(self._strain(prober, lengths) for prober in self._watched)

    def watch_hardest(self, lengths: WordLengths) -> None:
        """Leave all but the hardest parts out of the quick checks."""
        self.probers.sort(key=lambda prober: -self._strain(prober, lengths))
        self._watched = self.probers[:_WATCHED_PARTS]

    def worst_case(self, lengths: WordLengths, *, to_the_end: bool = False) -> tuple[Finding, bool]:
        """Search each part in depth. Also says whether all are within what is allowed."""
        count = max(_LEAST_POINTS, _WORST_CASE_POINTS // len(self.probers))
        found, failures = [], 0
        for prober in self.probers:
            graph, outputs = self._lower(prober, lengths)
            proved = self._goes_by_proof(prober, lengths)
            allowed = self._allowed(prober, lengths)
            # A short search finds most failures, and a large model is slow to search in depth.
            for points in (_LEAST_POINTS // 2, count // 4) if self.is_large else (count,):
                error, windows = prober.worst_case(
                    graph, outputs, _LEAST_POINTS if proved else points
                )
                self.advance()
                if error > allowed and not to_the_end:
                    break
            if (
                not proved
                and len(self.probers) > _WATCHED_PARTS
                and 0.85 * allowed < error <= allowed
            ):
                error, windows = prober.worst_case(
                    graph, outputs, _WORST_CASE_POINTS // _WATCHED_PARTS
                )
            padding = self.model.history - windows.shape[2]
            found.append((error, np.pad(windows, ((0, 0), (0, 0), (0, padding)))))
            failures += error > allowed
            if failures == _WATCHED_PARTS and not to_the_end:
                break
        found.sort(key=lambda each: -each[0])
        windows = np.concatenate([windows for _, windows in found])[:_HARD_WINDOWS]
        return Finding(found[0][0], windows), not failures

    def _strain(self, prober: Prober, lengths: WordLengths) -> float:
        if self._goes_by_proof(prober, lengths):
            piece = prober.model, *self._lower(prober, lengths)
            bound = prove([piece], self.inputs, rounds=0)
            return (bound.total if bound else np.inf) / lengths.tolerance
        margin = 1 if prober.is_exhaustive else family_of(prober.model.parts[0]).quick_margin
        allowed = self._allowed(prober, lengths) * margin
        return prober.check(*self._lower(prober, lengths)) / allowed

    def bound(self, lengths: WordLengths) -> Bound | None:
        if self.on_data or not all(family_of(part).has_proof for part in self.model.parts):
            return None
        return prove([(p.model, *self._lower(p, lengths)) for p in self.probers], self.inputs)

    def _allowed(self, prober: Prober, lengths: WordLengths) -> float:
        is_sure = prober.is_exhaustive or self._goes_by_proof(prober, lengths)
        return lengths.tolerance * (1 if is_sure else family_of(prober.model.parts[0]).margin)

    def _goes_by_proof(self, prober: Prober, lengths: WordLengths) -> bool:
        part = prober.model.parts[0]
        is_tight = family_of(part).has_tight_proof(part)
        return is_tight and not (lengths.roomy or lengths.frozen or prober.is_exhaustive)

    def _lower(self, prober: Prober, lengths: WordLengths) -> tuple[Graph, list[Port]]:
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


def _pieces(model: Model) -> list[Model]:
    """Models with one part each, and few outputs."""
    parts: list[Part] = []
    for part in model.parts:
        parts += family_of(part).by_output(part) if part.output_count > _WATCHED_PARTS else [part]
    return model.replace(parts=parts).split()


def search(trial: Trial, start: WordLengths) -> tuple[WordLengths, Finding]:
    """Start with ample bits, take away those that save most, then look for a larger error.

    Raises CheckError with just the cause, since only the caller knows what the user asked for.
    """
    with progress("Choosing word lengths", None, "checks") as trial.advance:
        try:
            trial.graph(start)
            lengths = _ample(trial, start)
            trial.watch_hardest(_changed(lengths, dict.fromkeys(lengths.searched, -2)))
            lengths = _exchanged(trial, _trimmed(trial, lengths))
            for attempt in itertools.count():
                trial.watch_hardest(lengths)
                if trial.strain(lengths) > 1:
                    lengths = _repaired(trial, lengths)
                    if attempt < _ATTEMPTS_TRIMMED:
                        # The quick checks have learnt harder points, so bits may be due elsewhere.
                        lengths = _exchanged(trial, _trimmed(trial, lengths))
                elif (outcome := trial.worst_case(lengths))[1]:
                    break
        except TooWideError as error:
            raise CheckError(str(error)) from error
    return lengths, outcome[0]


def _changed(lengths: WordLengths, steps: dict[str, int]) -> WordLengths:
    searched = {name: max(0, n + steps.get(name, 0)) for name, n in lengths.searched.items()}
    return replace(lengths, searched=searched, layout={})


def _ample(trial: Trial, lengths: WordLengths) -> WordLengths:
    """Add bits everywhere until the error is well inside the tolerance, or stops falling."""
    strain = trial.strain(lengths)
    for _ in range(_MOST_EXTRA_BITS // 2):
        if strain <= 0.4:
            break
        wider = _changed(lengths, dict.fromkeys(lengths.searched, 2))
        try:
            improved = trial.strain(wider)
        except TooWideError:
            break
        if improved > 0.95 * strain and improved <= 1:
            return wider
        lengths, strain = wider, improved
    if strain > 1:
        raise CheckError(_NO_GAIN)
    return lengths


def _trimmed(trial: Trial, lengths: WordLengths) -> WordLengths:
    """Drop one bit at a time, always the one that saves most for the error that it adds."""
    strain, cost = trial.strain(lengths), trial.cost(lengths)
    merits = dict.fromkeys(lengths.searched, np.inf)
    # Among many words, one whose last merit is below the best so far isn't measured again.
    is_lazy = len(merits) > _WORDS_ALL_MEASURED or trial.is_large
    while merits:
        options: list[tuple[float, str, float, float]] = []
        for name in sorted(merits, key=lambda name: (-merits[name] if is_lazy else 0, name)):
            if is_lazy and options and max(options)[0] >= merits[name]:
                break
            narrower = _changed(lengths, {name: -1})
            if not lengths.searched[name] or (after := trial.strain(narrower)) > 1:
                del merits[name]
                continue
            saved = cost - trial.cost(narrower)
            # Errors add roughly in squares. The constants keep free and useless steps in order.
            merits[name] = (max(saved, 0) + 0.01) / (max(after**2 - strain**2, 0) + 0.005)
            options.append((merits[name], name, after, saved))
        if options:
            _, name, strain, saved = max(options)
            lengths, cost = _changed(lengths, {name: -1}), cost - saved
    return lengths


def _exchanged(trial: Trial, lengths: WordLengths) -> WordLengths:
    """Move bits from costly words to cheap ones, which one step at a time can't find."""
    tries = _EXCHANGES_TRIED // (4 if trial.is_large else 1)
    while tries:
        cost, names = trial.cost(lengths), list(lengths.searched)
        saves = {name: cost - trial.cost(_changed(lengths, {name: -1})) for name in names}
        adds = {name: trial.cost(_changed(lengths, {name: 1})) - cost for name in names}
        moves = []
        for costly in names:
            # The cheapest words gain a bit each, for as long as the move still saves.
            steps, saving = {costly: -1}, saves[costly]
            for cheap in sorted(set(names) - {costly}, key=lambda name: (adds[name], name)):
                if (saving := saving - max(adds[cheap], 0)) <= 0:
                    break
                steps = steps | {cheap: 1}
                moves.append((saving, steps))
            moves += [(saves[costly] - adds[n], {costly: -1, n: 1}) for n in names if n != costly]
        for _, steps in sorted((m for m in moves if m[0] > 0), key=lambda move: -move[0])[:tries]:
            tries -= 1
            if trial.strain(moved := _changed(lengths, steps)) <= 1 and trial.cost(moved) < cost:
                lengths = moved
                break
        else:
            break
    return lengths


def _repaired(trial: Trial, lengths: WordLengths) -> WordLengths:
    """Add the bits that help most for their cost, until the quick checks pass again."""
    for _ in range(_MOST_EXTRA_BITS):
        strain, cost = trial.strain(lengths), trial.cost(lengths)
        options = [_changed(lengths, {name: 1}) for name in lengths.searched]
        options.append(_changed(lengths, dict.fromkeys(lengths.searched, 1)))
        # Gains beyond what is needed don't count.
        gains = [strain - max(trial.strain(option), min(0.93, strain - 0.03)) for option in options]
        merits = [
            g / (max(trial.cost(o) - cost, 0) + 1) for g, o in zip(gains, options, strict=True)
        ]
        lengths = options[int(np.argmax(merits))] if max(gains) > 0 else options[-1]
        if trial.strain(lengths) <= 1:
            return lengths
    raise CheckError(_NO_GAIN)
