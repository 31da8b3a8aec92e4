"""Many sums of the same values times constants, from shifts and adders that they share.

Each constant is a few signed digits. The pair of digits that recurs most, in any sums and at any
shift, becomes one adder, until no pair recurs.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Generic, TypeVar

from fis_hw.devices.cost import signed_digits
from fis_hw.rtl.netlist.expressions import value
from fis_hw.rtl.netlist.netlist import point_of
from fis_hw.rtl.netlist.pipeline import Pipeline, Range, Timed

Variable = TypeVar("Variable", bound=Hashable)
# A term, by its number, and its shift.
Place = tuple[int, int]
# first + sign * (second << distance), where a negative distance shifts the first.
Pair = tuple[int, int, int, int]

# Longer sums are cut up, since the work goes with the square of their digits.
_MOST_DIGITS = 96
# Digits this far apart would share an adder that is wider than the two that it saves.
_FARTHEST = 12


class Matrix(Generic[Variable]):
    """Sums of products by constants. `rows[i]` holds a constant for each variable of sum i."""

    def __init__(self, rows: Sequence[Mapping[Variable, int]]) -> None:
        self._variables = list(dict.fromkeys(variable for row in rows for variable in row))
        numbers = {variable: i for i, variable in enumerate(self._variables)}
        self._pieces: list[list[dict[Place, int]]] = []
        for row in rows:
            digits = [
                ((numbers[variable], exponent), sign)
                for variable, factor in row.items()
                for sign, exponent in signed_digits(factor)
            ]
            starts = range(0, len(digits), _MOST_DIGITS)
            self._pieces.append([dict(digits[i : i + _MOST_DIGITS]) for i in starts])
        self._adders = _shared([p for row in self._pieces for p in row], len(self._variables))
        self._built: dict[int, tuple[Timed, dict[int, int]]] = {}

    def row(self, pipeline: Pipeline, index: int, fetch: Callable[[Variable], Timed]) -> Timed:
        """Build a sum. The earliest terms are added first, and of those the smallest."""
        terms = [
            _Term(*self._term(pipeline, number, fetch), shift, sign)
            for piece in self._pieces[index]
            for (number, shift), sign in piece.items()
        ]
        heap = [(term.order, i, term) for i, term in enumerate(terms)]
        heapq.heapify(heap)
        for number in range(len(heap), 2 * len(heap) - 1):
            a, b = heapq.heappop(heap)[2], heapq.heappop(heap)[2]
            total = self._added(pipeline, "partial", a, b)
            heapq.heappush(heap, (total.order, number, total))
        if not heap:
            return Timed(value(0), 0)
        last = heap[0][2]
        total_value = last.timed
        if last.sign < 0:
            total_value = pipeline.below(last.shift).stage(
                value(0).__sub__, total_value, part="negated"
            )
        return total_value.rewired(lambda a: a << last.shift)

    def _term(
        self, pipeline: Pipeline, number: int, fetch: Callable[[Variable], Timed]
    ) -> tuple[Timed, dict[int, int]]:
        """Its value, and its factor for each variable."""
        if number not in self._built and number < len(self._variables):
            self._built[number] = fetch(self._variables[number]), {number: 1}
        elif number not in self._built:
            first, second, distance, sign = self._adders[number - len(self._variables)]
            a = _Term(*self._term(pipeline, first, fetch), max(-distance, 0), 1)
            b = _Term(*self._term(pipeline, second, fetch), max(distance, 0), sign)
            # It serves several sums at several shifts, so it takes its first term's format.
            own = replace(pipeline, point=point_of(a.timed.value))
            total = self._added(own, "shared", a, b)
            self._built[number] = total.timed, total.factors
        return self._built[number]

    def _added(self, pipeline: Pipeline, part: str, a: "_Term", b: "_Term") -> "_Term":
        a, b = (a, b) if a.sign >= b.sign else (b, a)
        shift, sign, factors = min(a.shift, b.shift), a.sign * b.sign, defaultdict[int, int](int)
        for term, own in ((a, 1), (b, sign)):
            for number, factor in term.factors.items():
                factors[number] += own * factor << (term.shift - shift)
        time = max(a.timed.time, b.timed.time)
        x, y = (
            Timed(pipeline.at(each.timed, time) << (each.shift - shift), time) for each in (a, b)
        )
        total = pipeline.below(shift).stage(
            lambda p, q: p + q if sign > 0 else p - q, x, y, part=part, within=self._span(factors)
        )
        return _Term(total, factors, shift, a.sign)

    def _span(self, factors: Mapping[int, int]) -> Range:
        """Exact, though a variable may have entered twice with opposite signs."""
        low = high = 0
        for number, factor in factors.items():
            variable = self._built[number][0].value
            ends = factor * variable.low, factor * variable.high
            low, high = low + min(ends), high + max(ends)
        return low, high


class _Term:
    """sign * (timed << shift)."""

    def __init__(self, timed: Timed, factors: dict[int, int], shift: int, sign: int) -> None:
        self.timed, self.factors, self.shift, self.sign = timed, factors, shift, sign
        self.order = timed.time, timed.value.bits + shift, shift


def _shared(sums: list[dict[Place, int]], variables: int) -> list[Pair]:
    """Rewrites the sums with new terms, numbered on from the variables. Returns what those are."""
    found: dict[Pair, set[tuple[int, int]]] = defaultdict(set)
    heap: list[tuple[int, int, Pair]] = []

    def pair(row: int, a: Place, b: Place) -> tuple[Pair, tuple[int, int]]:
        a, b = min(a, b), max(a, b)
        return (a[0], b[0], b[1] - a[1], sums[row][a] * sums[row][b]), (row, a[1])

    def note(row: int, a: Place, b: Place) -> None:
        if abs(a[1] - b[1]) <= _FARTHEST:
            key, where = pair(row, a, b)
            found[key].add(where)
            if len(found[key]) > 1:
                heapq.heappush(heap, (-len(found[key]), abs(key[2]), key))

    def remove(row: int, place: Place) -> int:
        for other in sums[row].keys() - {place}:
            key, where = pair(row, place, other)
            if key in found:
                found[key].discard(where)
        return sums[row].pop(place)

    for row, digits in enumerate(sums):
        for a, b in combinations(digits, 2):
            note(row, a, b)
    adders: list[Pair] = []
    while heap:
        count, apart, key = heapq.heappop(heap)
        if len(found[key]) != -count:
            if 1 < len(found[key]) < -count:
                heapq.heappush(heap, (-len(found[key]), apart, key))
            continue
        number, (first, second, distance, _) = variables + len(adders), key
        adders.append(key)
        for row, shift in sorted(found[key]):
            if (row, shift) in found[key]:
                sign = remove(row, (first, shift))
                remove(row, (second, shift + distance))
                others, place = list(sums[row]), (number, shift + min(distance, 0))
                sums[row][place] = sign
                for other in others:
                    note(row, place, other)
    return adders
