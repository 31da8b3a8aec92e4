"""Multipliers: from DSP blocks, from adders, or from shifts and adders where a factor is fixed."""

from dataclasses import dataclass, field, replace

from fis_hw.fixedpoint.digits import signed_digits
from fis_hw.fixedpoint.operations import width
from fis_hw.rtl import expressions
from fis_hw.rtl.expressions import Value, choose, is_constant, value
from fis_hw.rtl.netlist import signals_in
from fis_hw.rtl.pipeline import Pipeline, Range, Timed

# A narrower factor is cheaper in adders than in a DSP block.
_LEAST_DSP_BITS = 4


def _slices(a: Range, b: Range, dsp_bits: int) -> tuple[list[Range], list[Range]]:
    """The (lsb, bits) pieces of each factor that fit a DSP block."""
    signed = a[0] < 0 or b[0] < 0

    def cut(factor: Range) -> list[Range]:
        pieces, lsb, left = [], 0, width(*factor)
        # In a signed product, an unsigned piece needs a sign bit too.
        while left > dsp_bits - (signed and factor[0] >= 0):
            pieces.append((lsb, dsp_bits - signed))
            lsb, left = lsb + dsp_bits - signed, left - (dsp_bits - signed)
        return [*pieces, (lsb, left)]

    return cut(a), cut(b)


def dsp_count(a: Range, b: Range, dsp_bits: int, *, square: bool) -> int:
    """The DSP blocks that `Products.multiply` takes for these ranges."""
    ours, theirs = _slices(a, b, dsp_bits)
    pairs = [(x, y) for x in ours for y in theirs if not square or x <= y]
    return sum(min(x[1], y[1]) >= _LEAST_DSP_BITS for x, y in pairs)


@dataclass
class Products:
    """Odd multiples of a value are remembered, so that its products by constants share adders."""

    dsp_bits: int
    _multiples: dict[Timed, dict[int, Timed]] = field(default_factory=dict)

    def multiply(self, pipeline: Pipeline, a: Timed, b: Timed, *, in_dsp: bool) -> Timed:
        if in_dsp:
            return self._in_dsps(pipeline, a, b)
        if is_constant(a.value):
            a, b = b, a
        if is_constant(b.value):
            return self._by_constant(pipeline, a, b.value.low)
        return _in_adders(pipeline, a, b)

    def _in_dsps(self, pipeline: Pipeline, a: Timed, b: Timed) -> Timed:
        ranges = (a.value.low, a.value.high), (b.value.low, b.value.high)
        ours, theirs = _slices(*ranges, self.dsp_bits)
        terms = []
        for x in ours:
            for y in theirs:
                if a == b and x > y:
                    continue
                pieces = _piece(a, *x), _piece(b, *y)
                if min(x[1], y[1]) >= _LEAST_DSP_BITS:
                    product = pipeline.stage(Value.__mul__, *pieces, part="product")
                else:
                    product = self.multiply(pipeline, *pieces, in_dsp=False)
                shift = x[0] + y[0] + (a == b and x != y)
                terms.append(Timed(product.value << shift, product.time))
        return _total(pipeline, terms)

    def _by_constant(self, pipeline: Pipeline, a: Timed, factor: int) -> Timed:
        if factor == 0:
            return Timed(value(0), a.time)
        zeros = (factor & -factor).bit_length() - 1
        known = self._multiples.setdefault(a, {1: a})
        return _odd_multiple(pipeline, known, factor >> zeros).rewired(lambda v: v << zeros)


def _odd_multiple(pipeline: Pipeline, known: dict[int, Timed], factor: int) -> Timed:
    if factor in known:
        return known[factor]
    source = known[1].value
    ends = source.low * factor, source.high * factor
    if factor == -1:
        upper, shift, sign, lower = 1, 0, 0, 1
    else:
        upper, shift, sign, lower = _from_known(known, factor) or _halves(factor)

    def combine(x: Value, y: Value) -> Value:
        if sign == 0:
            return value(0) - x
        term = x << shift
        return term + y if sign == 1 else term - y if sign == -1 else y - term

    named = replace(pipeline, name=next(signals_in(source)).name)
    known[factor] = named.stage(
        combine,
        _odd_multiple(pipeline, known, upper),
        _odd_multiple(pipeline, known, lower),
        part=f"times_{'minus' * (factor < 0)}{abs(factor)}",
        within=(min(ends), max(ends)),
    )
    return known[factor]


# factor = (upper << shift) + sign * lower, except that sign 2 means lower - (upper << shift).
Split = tuple[int, int, int, int]


def _from_known(known: dict[int, Timed], factor: int) -> Split | None:
    """One more adder on two multiples that exist, the earliest if there are several ways."""
    ways = []
    for lower, timed in known.items():
        for sign, rest in ((1, factor - lower), (2, lower - factor), (-1, factor + lower)):
            shift = (rest & -rest).bit_length() - 1
            if rest and (upper := rest >> shift) in known:
                ways.append((max(timed.time, known[upper].time), (upper, shift, sign, lower)))
    return min(ways)[1] if ways else None


def _halves(factor: int) -> Split:
    digits = signed_digits(factor)
    lower = sum(sign << exponent for sign, exponent in digits[: len(digits) // 2])
    shift = digits[len(digits) // 2][1]
    upper = (factor - lower) >> shift
    if upper < 0 < lower:
        return -upper, shift, 2, lower
    return upper, shift, 1 if lower > 0 else -1, abs(lower)


def _piece(a: Timed, lsb: int, bits: int) -> Timed:
    is_top = lsb + bits == a.value.bits
    return a.rewired(lambda v: v >> lsb if is_top else expressions.field(v, lsb, bits))


def _in_adders(pipeline: Pipeline, a: Timed, b: Timed) -> Timed:
    """Two rows of the long multiplication to an adder, then a tree."""
    if b.value.bits > a.value.bits:
        a, b = b, a
    top = b.value.bits - 1

    def rows(x: Value, y: Value, lsb: int) -> Value:
        total = value(0)
        for bit in range(lsb, min(lsb + 1, top) + 1):
            row = choose(expressions.field(y, bit, 1), x, 0) << (bit - lsb)
            total = total - row if y.signed and bit == top else total + row
        return total

    terms = []
    for lsb in range(0, top + 1, 2):
        pair = pipeline.stage(lambda x, y, lsb=lsb: rows(x, y, lsb), a, b, part=f"rows{lsb}")
        terms.append(Timed(pair.value << lsb, pair.time))
    return _total(pipeline, terms)


def _total(pipeline: Pipeline, terms: list[Timed]) -> Timed:
    """Add neighbours first, and keep the zeros that they share out of the adder."""
    while len(terms) > 1:
        pairs = [terms[i : i + 2] for i in range(0, len(terms), 2)]
        terms = [_sum(pipeline, *pair) if len(pair) == 2 else pair[0] for pair in pairs]
    return terms[0]


def _sum(pipeline: Pipeline, a: Timed, b: Timed) -> Timed:
    zeros = min(_trailing_zeros(a.value), _trailing_zeros(b.value))
    trimmed = (term.rewired(lambda v: v >> zeros) for term in (a, b))
    return pipeline.stage(Value.__add__, *trimmed, part="partial").rewired(lambda v: v << zeros)


def _trailing_zeros(a: Value) -> int:
    return a.amount if isinstance(a, expressions.Expression) and a.op == "shift_left" else 0
