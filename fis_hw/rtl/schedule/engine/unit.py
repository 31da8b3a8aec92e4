"""The engine's datapath: operands, a multiplier, an accumulator, and what finishes a total.

Each part is as wide as this program needs, and has only the choices that this program uses.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial

from fis_hw.devices.catalogue import FpgaFamily
from fis_hw.rtl.netlist.expressions import (
    Value,
    choose,
    choose_by_index,
    complement,
    field,
    is_constant,
    join,
    less,
    negative,
    shifted,
    value,
    wrap,
)
from fis_hw.rtl.netlist.netlist import Memory, Section
from fis_hw.rtl.netlist.operations import ONE_STAGE, WIRING
from fis_hw.rtl.netlist.pipeline import Range
from fis_hw.rtl.schedule.engine.constants import ParameterPool, constants
from fis_hw.rtl.schedule.engine.control import Control, padded
from fis_hw.rtl.schedule.engine.listing import Listing
from fis_hw.rtl.schedule.engine.loops import DIVIDING, Instruction, Keep
from fis_hw.rtl.schedule.engine.multiplier import FACTORS, READ
from fis_hw.rtl.schedule.engine.program import Word
from fis_hw.rtl.schedule.engine.vectors import Chain, Vector, span_of, span_through
from fis_hw.rtl.schedule.history import History
from fis_hw.rtl.schedule.routing import Origin, Source
from fis_hw.rtl.schedule.sequencer import Sequencer

_OPERANDS = Section("operands", "Fetches samples, stored values and constants")
_TERM = Section("term", "An operand or a product, shifted")
_TOTAL = Section("total", "Adds up terms. With the total's sign, it also divides")
_FINISH = Section("finish", "Shifts a total, keeps the least or the greatest, and stores it")
_LONGEST_FINE_SHIFT = 16
_SIGN = (("negative", ()),)
_UNARY = WIRING | ONE_STAGE | {"negative": lambda _, a: negative(a)}


class Engine:
    """The engine's hardware. `results` and `clipped` say where and when the forecast appears."""

    def __init__(
        self,
        listing: Listing,
        sequencer: Sequencer,
        history: History,
        family: FpgaFamily,
        parameters: ParameterPool | None = None,
    ) -> None:
        program, netlist = listing.program, sequencer.netlist
        self._program, self._netlist, self._history = program, netlist, history
        self._control = control = Control(program, sequencer, family)
        self._terms = {word: word.does for word in program.words if word.does.b}
        netlist.section = _OPERANDS
        low, high = span_of([(0, 0), *(x.span for x in program.addresses if x.op != "output")])
        contents, note = padded([0] * max(program.rows, 2)), "states and results, inverted"
        values = Memory("values", contents, ~high, max(~low, 0), _OPERANDS, note)
        row = wrap(control.address, 0, len(contents) - 1)
        stored = complement(netlist.read("inverted_value", values, row))
        operand = self._operand(stored)
        fixed = constants(listing, control, family, stored, parameters)
        b = control.chosen("b", dict.fromkeys(self._terms, operand) | fixed, lambda x: x, READ)
        offer = self._offer(self._accumulated(self._term(self._a(operand), b)))
        best = self._best(offer)
        self._store(values, offer, best, sequencer.occupied(0) if program.work.lines else value(1))
        control.finish(listing.word)

        def origins(vector: Vector) -> list[Origin]:
            if vector.low == vector.high:
                return [vector.low] * vector.size
            source = Source(wrap(complement(best), *vector.span), tuple(program.leaves[vector]))
            return [(source, time) for time in source.times]

        self.results = origins(program.work.outputs)
        self.clipped = origins(program.work.clipped)[0]

    def _of_terms(
        self, name: str, holds: Callable[[Instruction], bool], stage: int, note: str
    ) -> Value:
        return self._control.field(name, {w: holds(x) for w, x in self._terms.items()}, stage, note)

    def _operand(self, stored: Value) -> Value:
        control, warm = self._control, self._history.warm
        kinds = {word: word.does.read.op for word in self._program.words if word.does.read}
        read = control.chosen(
            "operand", kinds, lambda op: self._sample() if op == "sample" else stored, READ
        )
        gates = {word: word.does.gate for word in kinds}
        is_warm = control.chosen("gate", gates, lambda x: warm[x] if x else value(1), READ)
        return self._netlist.wire("operand", choose(is_warm, read, 0), "what the instruction reads")

    def _sample(self) -> Value:
        program, history, address = self._program, self._history, self._control.address
        column = field(address, 0, program.column_bits) if program.column_bits else value(0)
        column = self._netlist.register("column", column, "which input is read")
        if oldest := max(lag for _, lag in program.taps):
            depth = 1 << oldest.bit_length()
            lag = wrap(address >> program.column_bits, 0, depth - 1)
            row = wrap(history.newest(depth)[0] + lag, 0, depth - 1)
            codes = history.stored("sample", program.columns, depth, row)
            note = "it is older than the record"
            absent = self._netlist.register("sample_absent", less(history.age, lag), note)
            sample = choose(absent, 0, choose_by_index(column, codes))
        else:
            registers = history.registers(program.taps)
            sample = choose_by_index(column, [registers[own, 0] for own in program.columns])
        self._netlist.section = _OPERANDS
        return sample

    def _a(self, operand: Value) -> Value:
        """The first factor: this operand, the one before, or a power of two."""
        multiplier, words = self._program.multiplier, self._program.words
        (low, high), _ = multiplier.factors
        sources = {word: wrap(operand, low, high) for word in words if word.does.read}
        if not multiplier.bypass:
            sources |= {word: value(1 << x.power) for word, x in self._terms.items() if not x.a}
        a = self._control.chosen("a", sources, lambda source: source, READ)
        loads = {word: word.does.a in (None, word.does.read) for word in sources}
        held = self._netlist.state("a", high, "the first factor", low=low, resets=False)
        return held.drive(a, enable=self._control.field("loads_a", loads, READ, "a is new"))

    def _term(self, a: Value, b: Value) -> Value:
        program, netlist = self._program, self._netlist
        multiplier, at = program.multiplier, program.product_at
        b = wrap(b, *span_of([multiplier.factors[1], multiplier.bypass or (0, 0)]))
        b = netlist.register("b", b, "the second factor, or a term alone")
        netlist.section = _TERM
        product = multiplier.build(netlist, a, b)
        sources = dict.fromkeys(self._terms, netlist.delayed(product.value, at - product.time))
        if multiplier.bypass:
            plain = netlist.delayed(wrap(b, *multiplier.bypass), at - FACTORS)
            sources |= {word: plain for word, each in self._terms.items() if not each.a}
        source = self._control.chosen("unshifted", sources, lambda own: own, at)
        source = netlist.wire("unshifted", source, "a product, or b alone")
        chains = {word: (each.wiring, each.product) for word, each in self._terms.items()}
        return wrap(self._rewired("term", source, chains, at), *program.span)

    def _rewired(
        self, name: str, source: Value, chains: Mapping[Word, tuple[Chain, Range]], stage: int
    ) -> Value:
        """Each word's chain, for a source in its range. One shifter serves them all."""
        shifts, rests = {}, {}
        spans: dict[Chain, Range] = {}
        for word, (chain, span) in chains.items():
            cut = int(bool(chain) and chain[0][0] == "shift")
            rest = rests[word] = chain[cut:]
            span = span_through(chain[:cut], span)
            spans[rest] = span_of([spans.get(rest, span), span])
            # A sign is the same after any shift.
            if rest[:1] != _SIGN:
                shifts[word] = chain[0][1][0] if cut else 0
        moved = source
        for label, parts in zip(("coarse", "fine"), _shifter(set(shifts.values())), strict=False):
            amounts = {word: parts[amount] for word, amount in shifts.items()}
            moved = self._control.chosen(f"{name}_{label}", amounts, partial(shifted, moved), stage)
            moved = self._netlist.wire(f"{name}_{label}", moved, "shifted")

        def option(rest: Chain) -> Value:
            result = source if rest[:1] == _SIGN else wrap(moved, *spans[rest])
            for done, (op, data) in enumerate(rest, 1):
                result = wrap(_UNARY[op](data, result), *span_through(rest[:done], spans[rest]))
            return result

        return self._control.chosen(name, rests, option, stage)

    def _accumulated(self, term: Value) -> Value:
        netlist, (low, high), at = self._netlist, self._program.span, self._program.product_at
        total = netlist.state("total", high, "the accumulator", low=low, resets=False)
        total.section = _TOTAL
        divides = self._of_terms("divides", lambda x: x.keep in DIVIDING, at, "a division goes on")
        negated = self._of_terms("negated", lambda x: x.negated, at, "the term counts as negative")
        subtracts = choose(divides, ~negative(total), negated)
        subtracts = netlist.wire("subtracts", subtracts, "the term is taken away")
        term = netlist.wire("plain_term", term, "before any inversion")
        term = wrap(choose(subtracts, complement(term), term), min(low, -subtracts.high), high)
        term = netlist.register("term", term, "what is added next, inverted to subtract")
        carry = netlist.register("carry", subtracts, "the 1 that completes a negation")
        netlist.section, at = _TOTAL, at + 1
        clears = self._of_terms("clears", lambda x: x.keep is Keep.NOTHING, at, "a total starts")
        doubles = self._of_terms("doubles", lambda x: x.keep is Keep.REMAINDER, at, "to divide")
        kept = choose(clears, 0, choose(doubles, wrap(join(total, carry, 1), low, high), total))
        kept = netlist.wire("kept", kept, "what the term is added to")
        # One carry chain: a bit below the lowest adds the carry.
        both = kept + term if is_constant(carry) else join(kept, 1, 1) + join(term, carry, 1) >> 1
        adds = self._control.flag("adds", self._terms.__contains__, at, "there is a term")
        return total.drive(wrap(both, low, high), enable=adds)

    def _offer(self, total: Value) -> Value:
        self._netlist.section, words = _FINISH, self._program.words
        chains = {word: (word.does.finish, word.does.total) for word in words if word.does.offers}
        offer = self._rewired("offer", total, chains, self._program.product_at + 2)
        offer = wrap(offer, *_offered(word.does for word in words))
        return self._netlist.register("offer", offer, "the total, finished")

    def _best(self, offer: Value) -> Value:
        """With every bit inverted, since an iCE40's carry chain can't invert what it compares."""
        program, netlist, flag = self._program, self._netlist, self._control.flag
        if not program.compares:
            return complement(offer)
        low, high = _offered(
            x for loop in program.loops if loop.compares for x in loop.instructions
        )
        note, at = "the best offer so far, inverted", program.product_at + 3
        best = netlist.state("inverted_result", ~offer.low, note, low=~offer.high, resets=False)
        if_more = flag("if_more", lambda x: x.does.offers in ("new", "max"), at, "take it if more")
        if_less = flag("if_less", lambda x: x.does.offers in ("new", "min"), at, "or if it isn't")
        is_more = ~negative(wrap(offer, low, high) + wrap(best, ~high, ~low))
        # The result may be unknown, where a new one is taken.
        takes = (if_more & if_less) | choose(is_more, if_more, if_less)
        takes = netlist.wire("takes_offer", takes, "the offer becomes the result")
        return best.drive(complement(offer), enable=takes)

    def _store(self, values: Memory, offer: Value, best: Value, is_real: Value) -> None:
        program, netlist, last = self._program, self._netlist, len(values.contents) - 1
        note, at = "the offer is where the next results go", program.product_at + 3
        points = self._control.flag("points", lambda word: word.does.offers == "row", at, note)
        stores = netlist.delayed(self._control.stores, program.writes_at)
        row = netlist.state("result_row", last, "where the result goes", resets=False)
        row.drive(wrap(choose(points, offer, row + 1), 0, last), enable=points | stores)
        values.write = row, wrap(best, values.low, values.high), stores & is_real


def _offered(instructions: Iterable[Instruction]) -> Range:
    return span_of(span_through(each.finish, each.total) for each in instructions if each.offers)


def _shifter(amounts: Collection[int]) -> list[dict[int, int]]:
    """One multiplexer, or two in a row if they have fewer inputs. Each has a part of an amount."""
    options = [[{amount: amount for amount in amounts}]]
    for step in range(2, _LONGEST_FINE_SHIFT):
        for offset in range(step):
            fine = {amount: -((offset - amount) % step) for amount in amounts}
            options.append([{amount: amount - fine[amount] for amount in amounts}, fine])
    return min(options, key=lambda stages: sum(len(set(each.values())) - 1 for each in stages))
