"""The one search for the cheapest word lengths that meet an objective."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fis_hw.errors import CheckError
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.graph.nodes import TooWideError
from fis_hw.fixedpoint.lowering.context import WordLengths
from fis_hw.fixedpoint.search.objective import Finding, Objective
from fis_hw.support.progress import collecting, progress

_MOST_EXTRA_BITS = 24
_ATTEMPTS_TRIMMED = 2
_EXCHANGES_TRIED = 24
_WORDS_ALL_MEASURED = 8
_MOST_SEARCHES = 10
_NO_GAIN = "more bits inside the core don't help"


def tightened(
    attempt: Callable[[float], FixedModel],
    aim: float,
    tighter: Callable[[FixedModel, float], float | None],
) -> list[FixedModel]:
    """Search for `aim`, and again for each `tighter` one, while that can be met.

    A whole core's loss on data can exceed what a search saw in its parts. Returns every result.
    """
    found = [attempt(aim)]
    while len(found) < _MOST_SEARCHES and (aim := tighter(found[-1], aim) or 0):
        try:
            # The first attempt has warned of all else.
            with collecting():
                found.append(attempt(aim))
        except CheckError:
            break
    return found


def search(objective: Objective, start: WordLengths) -> tuple[WordLengths, Finding]:
    """Start with ample bits, take away those that save most, then look for a larger error.

    Raises CheckError with just the cause, since only the caller knows what the user asked for.
    """
    with progress("Choosing word lengths", None, "checks") as objective.advance:
        try:
            objective.graph(start)
            lengths = _ample(objective, start)
            objective.watch_hardest(_changed(lengths, dict.fromkeys(lengths.searched, -2)))
            lengths = _exchanged(objective, _trimmed(objective, lengths))
            for attempt in itertools.count():
                objective.watch_hardest(lengths)
                if objective.excess(lengths) > 1:
                    lengths = _repaired(objective, lengths)
                    if attempt < _ATTEMPTS_TRIMMED:
                        # The quick checks have learnt harder points, so bits may be due elsewhere.
                        lengths = _exchanged(objective, _trimmed(objective, lengths))
                elif (outcome := objective.confirm(lengths))[1]:
                    break
        except TooWideError as error:
            raise CheckError(str(error)) from error
    return lengths, outcome[0]


def _changed(lengths: WordLengths, steps: dict[str, int]) -> WordLengths:
    searched = {name: max(0, n + steps.get(name, 0)) for name, n in lengths.searched.items()}
    return replace(lengths, searched=searched, layout={})


def _ample(objective: Objective, lengths: WordLengths) -> WordLengths:
    """Add bits everywhere until the error is well inside the tolerance, or stops falling."""
    excess = objective.excess(lengths)
    for _ in range(_MOST_EXTRA_BITS // 2):
        if excess <= 0.4:
            break
        wider = _changed(lengths, dict.fromkeys(lengths.searched, 2))
        try:
            improved = objective.excess(wider)
        except TooWideError:
            break
        if improved > 0.95 * excess and improved <= 1:
            return wider
        lengths, excess = wider, improved
    if excess > 1:
        raise CheckError(_NO_GAIN)
    return lengths


def _trimmed(objective: Objective, lengths: WordLengths) -> WordLengths:
    """Drop one bit at a time, always the one that saves most for the error that it adds."""
    excess, cost = objective.excess(lengths), objective.cost(lengths)
    merits = dict.fromkeys(lengths.searched, np.inf)
    # Among many words, one whose last merit is below the best so far isn't measured again.
    is_lazy = len(merits) > _WORDS_ALL_MEASURED or objective.is_large
    while merits:
        options: list[tuple[float, str, float, float]] = []
        for name in sorted(merits, key=lambda name: (-merits[name] if is_lazy else 0, name)):
            if is_lazy and options and max(options)[0] >= merits[name]:
                break
            narrower = _changed(lengths, {name: -1})
            if not lengths.searched[name] or (after := objective.excess(narrower)) > 1:
                del merits[name]
                continue
            saved = cost - objective.cost(narrower)
            # Errors add roughly in squares. The constants keep free and useless steps in order.
            merits[name] = (max(saved, 0) + 0.01) / (max(after**2 - excess**2, 0) + 0.005)
            options.append((merits[name], name, after, saved))
        if options:
            _, name, excess, saved = max(options)
            lengths, cost = _changed(lengths, {name: -1}), cost - saved
    return lengths


def _exchanged(objective: Objective, lengths: WordLengths) -> WordLengths:
    """Move bits from costly words to cheap ones, which one step at a time can't find."""
    tries = _EXCHANGES_TRIED // (4 if objective.is_large else 1)
    while tries:
        cost, names = objective.cost(lengths), list(lengths.searched)
        saves = {name: cost - objective.cost(_changed(lengths, {name: -1})) for name in names}
        adds = {name: objective.cost(_changed(lengths, {name: 1})) - cost for name in names}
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
            if (
                objective.excess(moved := _changed(lengths, steps)) <= 1
                and objective.cost(moved) < cost
            ):
                lengths = moved
                break
        else:
            break
    return lengths


def _repaired(objective: Objective, lengths: WordLengths) -> WordLengths:
    """Add the bits that help most for their cost, until the quick checks pass again."""
    for _ in range(_MOST_EXTRA_BITS):
        excess, cost = objective.excess(lengths), objective.cost(lengths)
        options = [_changed(lengths, {name: 1}) for name in lengths.searched]
        options.append(_changed(lengths, dict.fromkeys(lengths.searched, 1)))
        # Gains beyond what is needed don't count.
        gains = [
            excess - max(objective.excess(option), min(0.93, excess - 0.03)) for option in options
        ]
        merits = [
            g / (max(objective.cost(o) - cost, 0) + 1) for g, o in zip(gains, options, strict=True)
        ]
        lengths = options[int(np.argmax(merits))] if max(gains) > 0 else options[-1]
        if objective.excess(lengths) <= 1:
            return lengths
    raise CheckError(_NO_GAIN)
