"""Multipliers: from DSP blocks, from adders, or from shifts and adders where a factor is fixed."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from fis_hw.devices.cost import digit_count, signed_digits
from fis_hw.fixedpoint.graph.operations import width
from fis_hw.rtl.netlist import expressions
from fis_hw.rtl.netlist.estimate import CHAIN_ENDS
from fis_hw.rtl.netlist.expressions import Value, choose, is_constant, low_zeros, value
from fis_hw.rtl.netlist.netlist import Signal, Unit, point_of, signals_in
from fis_hw.rtl.netlist.pipeline import Pipeline, Range, Timed

# A narrower factor is cheaper in adders than in a DSP block.
_LEAST_DSP_BITS = 4
# Yosys leaves a narrower product in logic.
_LEAST_PRODUCT_BITS = 12
_MULTIPLES_TRIED = 24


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


def _suits_a_dsp(a_bits: int, b_bits: int, least: int) -> bool:
    narrow = min(a_bits, b_bits)
    return narrow >= _LEAST_DSP_BITS or (narrow >= least and a_bits + b_bits >= _LEAST_PRODUCT_BITS)


def dsp_count(
    a: Range, b: Range, dsp_bits: int, *, square: bool = False, least: int = _LEAST_DSP_BITS
) -> int:
    """The DSP blocks that `Products.multiply` takes for these ranges."""
    ours, theirs = _slices(a, b, dsp_bits)
    pairs = [(x, y) for x in ours for y in theirs if not square or x <= y]
    return sum(_suits_a_dsp(x[1], y[1], least) for x, y in pairs)


@dataclass
class Products:
    """The multipliers. Odd multiples of a value are kept, so that its products by constants share
    adders.
    """

    least_dsp_bits: int = _LEAST_DSP_BITS
    _multiples: dict[Timed, tuple[Unit, dict[int, Timed]]] = field(default_factory=dict)

    def multiply(self, pipeline: Pipeline, a: Timed, b: Timed, *, in_dsp: bool) -> Timed:
        note = (
            f"{'a squared' if a == b else 'a times b'}, in {'DSP blocks' if in_dsp else 'adders'}"
        )
        with pipeline.unit("multiplier", note, a=a, b=b):
            product = self._multiply(pipeline, a, b, in_dsp=in_dsp)
        if isinstance(product.value, Signal) and product.value.name == f"{pipeline.name}_partial":
            product.value.name = f"{pipeline.name}_product"
        return product

    def _multiply(self, pipeline: Pipeline, a: Timed, b: Timed, *, in_dsp: bool) -> Timed:
        if in_dsp:
            return self._in_dsps(pipeline, a, b)
        if is_constant(a.value):
            a, b = b, a
        if is_constant(b.value):
            return self._by_constant(pipeline, a, b.value.low)
        return _in_adders(pipeline, a, b)

    def _in_dsps(self, pipeline: Pipeline, a: Timed, b: Timed) -> Timed:
        ranges = (a.value.low, a.value.high), (b.value.low, b.value.high)
        ours, theirs = _slices(*ranges, pipeline.family.dsp_bits)
        terms = []
        for x in ours:
            for y in theirs:
                if a == b and x > y:
                    continue
                pieces = _piece(a, *x), _piece(b, *y)
                shift = x[0] + y[0] + (a == b and x != y)
                if _suits_a_dsp(x[1], y[1], self.least_dsp_bits):
                    product = _in_one_dsp(pipeline.below(shift), *pieces)
                else:
                    product = self._multiply(pipeline.below(shift), *pieces, in_dsp=False)
                terms.append(Timed(product.value << shift, product.time))
        return _total(pipeline, terms)

    def _by_constant(self, pipeline: Pipeline, a: Timed, factor: int) -> Timed:
        if factor == 0:
            return Timed(value(0), a.time)
        zeros = (factor & -factor).bit_length() - 1
        if is_constant(a.value):
            return Timed(value(a.value.low * factor), a.time)
        name, note = next(signals_in(a.value)).name, "Odd multiples of a, from shifts and adders"
        fresh = Unit(name, f"{name}_multiples", note, {"a": a.value})
        unit, known = self._multiples.setdefault(a, (fresh, {1: a}))
        named = replace(pipeline, name=name, point=point_of(a.value))
        with pipeline.netlist.inside(unit):
            return _odd_multiple(named, known, factor >> zeros).rewired(lambda v: v << zeros)


def _in_one_dsp(pipeline: Pipeline, a: Timed, b: Timed) -> Timed:
    product = pipeline.stage(Value.__mul__, a, b, part="product")
    if isinstance(product.value, Signal) and pipeline.family.keeps_products:
        product.value.keep = True
    return product


def _odd_multiple(pipeline: Pipeline, known: dict[int, Timed], factor: int) -> Timed:
    if factor in known:
        return known[factor]
    source = known[1].value
    ends = source.low * factor, source.high * factor
    upper, shift, sign, lower = _cheapest_split(known, factor, source.bits, {})[1]

    def combine(x: Value, y: Value) -> Value:
        if sign == 0:
            return value(0) - x
        term = x << shift
        return term + y if sign == 1 else term - y if sign == -1 else y - term

    known[factor] = pipeline.stage(
        combine,
        _odd_multiple(pipeline, known, upper),
        _odd_multiple(pipeline, known, lower),
        part=f"times_{'minus_' * (factor < 0)}{abs(factor)}",
        within=(min(ends), max(ends)),
    )
    return known[factor]


# factor = (upper << shift) + sign * lower, except that sign 2 means lower - (upper << shift), and
# sign 0 means -upper.
Split = tuple[int, int, int, int]

# With more digits than this, a factor is only cut in the middle.
_DIGITS_SEARCHED = 7


def _cheapest_split(
    known: dict[int, Timed], factor: int, bits: int, plans: dict[int, tuple[int, Split]]
) -> tuple[int, Split]:
    """The last adder of the plan with the fewest new adder bits, and their number."""
    if factor in known:
        return 0, (factor, 0, 0, factor)
    if factor == -1:
        return bits + 1, (1, 0, 0, 1)
    if factor not in plans:
        costs = []
        for upper, shift, sign, lower in _splits(known, factor):
            # Low bits pass by the adder, unless they are subtracted.
            own = bits + abs(factor).bit_length() - (0 if sign == -1 else shift) + CHAIN_ENDS
            parts = sum(_cheapest_split(known, part, bits, plans)[0] for part in {upper, lower})
            costs.append((own + parts, (upper, shift, sign, lower)))
        plans[factor] = min(costs)
    return plans[factor]


def _splits(known: dict[int, Timed], factor: int) -> Iterator[Split]:
    """Ways from parts that exist or have fewer digits."""
    digits = signed_digits(factor)
    cuts = range(1, len(digits)) if len(digits) <= _DIGITS_SEARCHED else [len(digits) // 2]
    tails = (sum(sign << exponent for sign, exponent in digits[:cut]) for cut in cuts)
    own = [signed for tail in tails for signed in (tail, -tail)]
    for lower in dict.fromkeys([*own, *list(known)[:_MULTIPLES_TRIED]]):
        for sign, rest in ((1, factor - lower), (2, lower - factor), (-1, factor + lower)):
            shift = max((rest & -rest).bit_length() - 1, 0)
            upper = rest >> shift
            simpler = digit_count(upper) + (lower not in known) * digit_count(lower) <= len(digits)
            fewer = digit_count(upper) < len(digits) and (lower in own or digit_count(upper) <= 2)
            if rest and (upper in known or (simpler and fewer)):
                yield upper, shift, sign, lower


def _piece(a: Timed, lsb: int, bits: int) -> Timed:
    is_top = lsb + bits == a.value.bits
    return a.rewired(lambda v: v >> lsb if is_top else expressions.field(v, lsb, bits))


def _in_adders(pipeline: Pipeline, a: Timed, b: Timed) -> Timed:
    """Two rows of the long multiplication to an adder, then a tree."""
    if b.value.bits > a.value.bits:
        a, b = b, a
    top, square = b.value.bits - 1, a == b
    step = 2 if square else 1

    def rows(x: Value, y: Value, lsb: int) -> Value:
        total = value(0)
        for bit in range(lsb, min(lsb + 1, top) + 1):
            factor = _row_of_square(x, bit) if square else x
            row = choose(expressions.field(y, bit, 1), factor, 0) << step * (bit - lsb)
            total = total - row if y.signed and bit == top and not square else total + row
        return total

    terms = []
    for lsb in range(0, top + 1, 2):
        pair = pipeline.below(step * lsb).stage(
            lambda x, y, lsb=lsb: rows(x, y, lsb), a, b, part=f"rows{lsb}"
        )
        terms.append(Timed(pair.value << step * lsb, pair.time))
    return _total(pipeline, terms)


def _row_of_square(x: Value, bit: int) -> Value:
    """A bit times itself, and twice its products with the bits above, so none is made twice."""
    return value(1) if bit == x.bits - 1 else expressions.join(x >> (bit + 1), 1, 2)


def _total(pipeline: Pipeline, terms: list[Timed]) -> Timed:
    """Add neighbours first, and keep the zeros that they share out of the adder."""
    while len(terms) > 1:
        pairs = [terms[i : i + 2] for i in range(0, len(terms), 2)]
        terms = [_sum(pipeline, *pair) if len(pair) == 2 else pair[0] for pair in pairs]
    return terms[0]


def _sum(pipeline: Pipeline, a: Timed, b: Timed) -> Timed:
    zeros = min(low_zeros(a.value), low_zeros(b.value))
    trimmed = (term.rewired(lambda v: v >> zeros) for term in (a, b))
    total = pipeline.below(zeros).stage(Value.__add__, *trimmed, part="partial")
    return total.rewired(lambda v: v << zeros)
