"""Sizes the engine's multiplier, and lets it do the shifting that it can."""

from collections.abc import Sequence
from dataclasses import dataclass

from fis_hw.devices.catalogue import FpgaFamily
from fis_hw.fixedpoint.graph.operations import width
from fis_hw.rtl.netlist.expressions import Value, wrap
from fis_hw.rtl.netlist.netlist import Netlist, Section
from fis_hw.rtl.netlist.pipeline import Pipeline, Range, Timed
from fis_hw.rtl.netlist.products import Products, dsp_count
from fis_hw.rtl.schedule.engine.loops import Instruction
from fis_hw.rtl.schedule.engine.vectors import Algebra, entries_of, span_of

# The clocks after an instruction's own, in which its operands are read and stand in registers.
READ, FACTORS = 1, 2
# One multiplier serves everything, so even its narrow pieces are worth a DSP block.
_LEAST_DSP_BITS = 2
# So few constants can be wider at no cost.
_FEW = 32


@dataclass(frozen=True)
class Multiplier:
    """The ranges of its `factors`. A term that is no product passes it by if it has a `bypass`,
    which is that term's range, and is otherwise multiplied by a power of two.
    """

    family: FpgaFamily
    factors: tuple[Range, Range]
    bypass: Range | None
    most_dsps: int

    @classmethod
    def of(
        cls, terms: Sequence[Instruction], family: FpgaFamily, most_dsps: int, *, has_bypass: bool
    ) -> "Multiplier":
        plain = span_of(each.b.span for each in terms if each.b and not each.a)
        a = [each.a.span if each.a else (0, (not has_bypass) << each.power) for each in terms]
        b = [each.b.span for each in terms if each.a and each.b] + [plain] * (not has_bypass)
        factors = span_of([(0, 0), *a]), span_of([(0, 0), *b])
        return cls(family, factors, plain if has_bypass else None, most_dsps)

    @property
    def dsps(self) -> int:
        needed = dsp_count(*self.factors, self.family.dsp_bits, least=_LEAST_DSP_BITS)
        return needed * (needed <= self.most_dsps)

    def build(self, netlist: Netlist, a: Value, b: Value) -> Timed:
        pipeline = Pipeline(netlist, "term", self.family, step="term")
        x, y = (
            Timed(wrap(v, *span), FACTORS) for v, span in zip((a, b), self.factors, strict=True)
        )
        return Products(_LEAST_DSP_BITS).multiply(pipeline, x, y, in_dsp=self.dsps > 0)

    @property
    def product_at(self) -> int:
        """The clocks after its instruction."""
        netlist = Netlist(Section("", ""))
        a, b = (netlist.state("", high, "", low=low) for low, high in self.factors)
        return self.build(netlist, a, b).time

    def share_shifts(self, terms: Sequence[Instruction], algebra: Algebra) -> None:
        """A larger constant makes up for a longer shift, so a few shifts can serve every term."""
        dsp = self.family.dsp_bits
        a_bits, b_bits = (width(min(low, -1), high) for low, high in self.factors)
        if self.dsps:
            # A factor may grow to the edge of its DSP blocks, each of which gives up a sign bit.
            a_bits, b_bits = (x + (1 - x) % (dsp - 1) for x in (a_bits, b_bits))

        def spare_bits(each: Instruction) -> int:
            own = each.constant
            if not each.a:
                return 0 if self.bypass else a_bits - 2
            if not own or own.op == "parameter":
                return 0
            most = b_bits if len(entries_of(own)) <= _FEW else min(b_bits, dsp)
            return max(0, most - width(min(own.low, -1), own.high))

        chosen = None
        for each in sorted(terms, key=lambda each: each.shift):
            if chosen is None or each.shift - chosen > spare_bits(each):
                chosen = each.shift
            if each.a and each.b:
                each.b = algebra.scaled(each.b, each.shift - chosen)
            else:
                each.power = each.shift - chosen
            each.shift = chosen
