"""The engine's datapath: operands, a multiplier, an accumulator, and what finishes a total.

Each part is as wide as this program needs, and has only the choices that this program uses.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from fis_hw.devices.catalogue import FpgaFamily
from fis_hw.fixedpoint.graph.nodes import Node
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
from fis_hw.rtl.schedule.engine.constants import banks
from fis_hw.rtl.schedule.engine.control import Control, padded
from fis_hw.rtl.schedule.engine.listing import Listing
from fis_hw.rtl.schedule.engine.loops import DIVIDING, Instruction, Keep
from fis_hw.rtl.schedule.engine.multiplier import FACTORS, READ
from fis_hw.rtl.schedule.engine.program import Program, Word
from fis_hw.rtl.schedule.engine.vectors import Chain, Vector, entries_of, span_of, span_through
from fis_hw.rtl.schedule.history import History
from fis_hw.rtl.schedule.routing import Origin, Source
from fis_hw.rtl.schedule.sequencer import Sequencer

# Gives the reloadable parameter at an address, a clock later. Each is a node and an element.
ParameterPool = Callable[[Sequence[tuple[Node, int]], Value], Value]

_OPERANDS = Section("operands", "Fetches samples, stored values and constants")
_TERM = Section("term", "An operand or a product, shifted")
_TOTAL = Section("total", "Adds up terms. With the total's sign, it also divides")
_FINISH = Section("finish", "Shifts a total, keeps the least or the greatest, and stores it")
_LONGEST_FINE_SHIFT = 16
_SIGN = (("negative", ()),)
_UNARY: dict[str, Callable[..., Value]] = (
    WIRING | ONE_STAGE | {"negative": lambda _, a: negative(a)}
)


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
        self._listing, self._history, self._family = listing, history, family
        self._program: Program = listing.program
        self._netlist, self._parameters = sequencer.netlist, parameters
        program = self._program
        self._control = Control(program, sequencer, family)
        self._netlist.section = _OPERANDS
        low, high = span_of([(0, 0), *(x.span for x in program.addresses if x.op != "output")])
        contents, note = tuple(padded([0] * max(program.rows, 2))), "states and results, inverted"
        self._values = Memory("values", contents, min(~high, 0), max(~low, 0), _OPERANDS, note)
        row = wrap(self._control.address, 0, len(contents) - 1)
        stored = complement(self._netlist.read("inverted_value", self._values, row))
        operand = self._operand(stored)
        offer = self._offer(self._accumulated(self._term(operand, self._b(operand, stored))))
        best = self._best(offer)
        self._store(offer, best, sequencer.occupied(0) if program.work.lines else value(1))
        self._control.finish(listing.word)

        def origins(vector: Vector) -> list[Origin]:
            if vector.low == vector.high:
                return [vector.low] * vector.size
            source = Source(wrap(complement(best), *vector.span), tuple(program.leaves[vector]))
            return [(source, time) for time in source.times]

        self.results = origins(program.work.outputs)
        self.clipped = origins(program.work.clipped)[0]

    def _field(
        self, name: str, of: Callable[[Instruction], int | None], stage: int, note: str
    ) -> Value:
        return self._control.field(name, lambda word: of(word.does), stage, note)

    def _operand(self, stored: Value) -> Value:
        control, netlist = self._control, self._netlist

        def source(op: str) -> Value:
            return self._sample() if op == "sample" else stored

        read = control.chosen("operand", lambda w: w.does.read and w.does.read.op, source, READ)
        is_warm = control.chosen(
            "gate",
            lambda word: word.does.read and (word.does.gate or ()),
            lambda gate: self._history.warm[gate] if gate else value(1),
            READ,
        )
        return netlist.wire("operand", choose(is_warm, read, 0), "what the instruction reads")

    def _sample(self) -> Value:
        program, history, address = self._program, self._history, self._control.address
        column = field(address, 0, program.column_bits) if program.column_bits else value(0)
        column = self._netlist.register("column", column, "which input is read")
        if oldest := max(lag for _, lag in program.taps):
            depth = 1 << oldest.bit_length()
            lag = wrap(address >> program.column_bits, 0, depth - 1)
            row = wrap(history.newest(depth)[0] + lag, 0, depth - 1)
            codes = history.stored("sample", program.columns, depth, row)
            absent = self._netlist.register("absent", less(history.age, lag), "before the record")
            sample = choose(absent, 0, choose_by_index(column, codes))
        else:
            registers = history.registers(program.taps)
            sample = choose_by_index(column, [registers[own, 0] for own in program.columns])
        self._netlist.section = _OPERANDS
        return sample

    def _b(self, operand: Value, stored: Value) -> Value:
        """The second factor: a constant, a table's entry, a parameter, or else the operand."""
        control, netlist = self._control, self._netlist
        fixed = {word: own for word in self._program.words if (own := word.does.constant)}
        runs = {word: entries_of(own) for word, own in fixed.items()}
        loaded = dict.fromkeys(runs[word] for word in fixed if fixed[word].op == "parameter")
        held = banks((run for run in runs.values() if run not in loaded), self._family, _OPERANDS)
        firsts = np.cumsum([0, *map(len, loaded)]).tolist()
        places = {run: (len(held), row) for run, row in zip(loaded, firsts, strict=False)}
        places |= {run: (n, row) for n, bank in enumerate(held) for run, row in bank.rows.items()}
        depths = [
            *(len(bank.memory.contents) for bank in held),
            len(padded([0] * (firsts[-1] or 1))),
        ]

        def addressing(word: Word) -> tuple[int, str]:
            if (own := fixed[word]).op == "table":
                return -own.data[0], "operand"
            return word.stepping(word.elements % len(runs[word])) or (0, "")

        def base(word: Word) -> int | None:
            if word not in fixed:
                return None
            bank, row = places[runs[word]]
            return (row + addressing(word)[0]) % depths[bank]

        index = control.chosen(
            "constant_index",
            lambda word: addressing(word)[1] if word in fixed else None,
            lambda own: (
                wrap(stored, 0, max(depths) - 1) if own == "operand" else control.counter(own)
            ),
            0,
        )
        address = control.field("constant_base", base, 0, "the first row of a constant or a table")
        address = netlist.wire("constant_address", wrap(address + index, 0, max(depths) - 1), "")

        def source(bank: int) -> Value:
            if bank < 0:
                return operand
            row = wrap(address, 0, depths[bank] - 1)
            if bank == len(held):
                assert self._parameters
                return self._parameters([each for run in loaded for each in run], row)
            meanings = {
                row + element: (own, element)
                for word, own in fixed.items()
                for number, row in [places[runs[word]]]
                for element in range(len(runs[word]) * (number == bank))
            }
            memory = replace(held[bank].memory, readers=0, note="constants and tables")
            memory.meaning = lambda row: (
                self._listing.entry(*meanings[row]) if row in meanings else ""
            )
            return netlist.rom("constant", memory, row)

        return control.chosen(
            "b", lambda w: w.does.b and (places[runs[w]][0] if w in fixed else -1), source, READ
        )

    def _term(self, operand: Value, b: Value) -> Value:
        program, netlist, control = self._program, self._netlist, self._control
        multiplier, at = program.multiplier, program.product_at
        (low, high), b_span = multiplier.factors

        def first(word: Word) -> int | None:
            """A power of two, or -1 for the operand."""
            if word.does.b and not (word.does.a or multiplier.bypass):
                return word.does.power
            return word.does.read and -1

        def loads(each: Instruction) -> bool | None:
            return each.a in (None, each.read) if each.read or each.b else None

        a = control.chosen(
            "a", first, lambda n: value(1 << n) if n >= 0 else wrap(operand, low, high), READ
        )
        if not is_constant(a):
            held = netlist.state("a", high, "the first factor", low=low, resets=False)
            a = held.drive(a, enable=self._field("loads_a", loads, READ, "a is new"))
        b = wrap(b, *span_of([b_span, multiplier.bypass or b_span]))
        b = netlist.register("b", b, "the second factor, or a term alone")
        netlist.section = _TERM
        product = multiplier.build(netlist, a, b)
        sources = [netlist.delayed(product.value, at - product.time)] * 2
        if multiplier.bypass:
            sources[0] = netlist.delayed(wrap(b, *multiplier.bypass), at - FACTORS)
        source = control.chosen(
            "unshifted", lambda w: w.does.b and bool(w.does.a), sources.__getitem__, at
        )

        def wiring(each: Instruction) -> tuple[Chain, Range] | None:
            a_ends = each.a.span if each.a else [1 << each.power]
            return each.b and (
                each.wiring,
                span_of((x * y, 0) for x in a_ends for y in each.b.span),
            )

        source = netlist.wire("unshifted", source, "a product, or b alone")
        return wrap(self._rewired("term", source, wiring, at), *program.span)

    def _rewired(
        self,
        name: str,
        source: Value,
        of: Callable[[Instruction], tuple[Chain, Range] | None],
        stage: int,
    ) -> Value:
        """Each instruction's chain, for a source in its range. One shifter serves them all."""
        control = self._control
        shifts: dict[Word, int] = {}
        rests: dict[Word, Chain] = {}
        spans: dict[Chain, Range] = {}
        for word in self._program.words:
            if found := of(word.does):
                chain, span = found
                cut = int(bool(chain) and chain[0][0] == "shift")
                shifts[word], rests[word] = chain[0][1][0] if cut else 0, chain[cut:]
                span = span_through(chain[:cut], span)
                spans[chain[cut:]] = span_of([spans.get(chain[cut:], span), span])
        # A sign is the same after any shift.
        shifts = {word: own for word, own in shifts.items() if rests[word][:1] != _SIGN}
        moved = source
        for number, part in enumerate(_shifter(set(shifts.values())), 1):
            moved = control.chosen(
                f"{name}_shift{number}",
                lambda word, part=part: part[shifts[word]] if word in shifts else None,
                lambda amount, moved=moved: shifted(moved, amount),
                stage,
            )
            moved = self._netlist.wire(f"{name}_shifted{number}", moved, "")

        def option(rest: Chain) -> Value:
            result = source if rest[:1] == _SIGN else wrap(moved, *spans[rest])
            for done, (op, data) in enumerate(rest, 1):
                result = wrap(_UNARY[op](data, result), *span_through(rest[:done], spans[rest]))
            return result

        return control.chosen(name, rests.get, option, stage)

    def _accumulated(self, term: Value) -> Value:
        program, netlist, (low, high) = self._program, self._netlist, self._program.span
        total = netlist.state("total", high, "the accumulator", low=low, resets=False)
        total.section, at = _TOTAL, program.product_at

        def keeps(*kinds: Keep) -> Callable[[Instruction], bool | None]:
            return lambda each: each.b and each.keep in kinds

        divides = self._field(
            "divides", keeps(*DIVIDING), at, "the total's sign decides the term's"
        )
        negated = self._field("negated", lambda i: i.b and i.negated, at, "the term is taken away")
        subtracts = netlist.wire("subtracts", choose(divides, ~negative(total), negated), "")
        inverted = wrap(choose(subtracts, complement(term), term), min(low, -subtracts.high), high)
        term = netlist.register("term", inverted, "what is added next, inverted to subtract")
        carry = netlist.register("carry", subtracts, "the 1 that completes a negation")
        netlist.section = _TOTAL
        clears = self._field("clears", keeps(Keep.NOTHING), at + 1, "a new total starts")
        doubled = wrap(join(total, carry, 1), low, high)
        doubles = self._field("doubles", keeps(Keep.REMAINDER), at + 1, "a step of a division")
        kept = choose(clears, 0, choose(doubles, doubled, total))
        kept = netlist.wire("kept", kept, "what the term is added to")
        # One carry chain: a bit below the lowest adds the carry.
        both = kept + term if is_constant(carry) else join(kept, 1, 1) + join(term, carry, 1) >> 1
        adds = self._field("adds", lambda each: bool(each.b), at + 1, "there is a term")
        return total.drive(wrap(both, low, high), enable=adds)

    def _offer(self, total: Value) -> Value:
        self._netlist.section, at = _FINISH, self._program.product_at + 2
        span = _offered(word.does for word in self._program.words)
        offer = self._rewired(
            "offer", total, lambda i: (i.finish, i.total) if i.offers else None, at
        )
        return self._netlist.register("offer", wrap(offer, *span), "the total, finished")

    def _best(self, offer: Value) -> Value:
        """With every bit inverted, since an iCE40's carry chain can't invert what it compares."""
        program, netlist = self._program, self._netlist
        if not program.compares:
            return complement(offer)
        contested = (
            x for x in program.loops if any(i.offers in ("min", "max") for i in x.instructions)
        )
        low, high = _offered(each for loop in contested for each in loop.instructions)
        best = netlist.state(
            "inverted_result", ~offer.low, "the best offer", low=~offer.high, resets=False
        )
        if_more, otherwise = (
            self._field(
                name, lambda i, op=op: i.offers in ("new", op), program.product_at + 3, note
            )
            for name, op, note in (
                ("takes_more", "max", "a greater offer is taken"),
                ("takes_less", "min", "any other offer is taken"),
            )
        )
        is_more = ~negative(wrap(offer, low, high) + wrap(best, ~high, ~low))
        # The result may be unknown, where a new one is taken.
        takes = (if_more & otherwise) | choose(is_more, if_more, otherwise)
        return best.drive(complement(offer), enable=netlist.wire("takes_offer", takes, ""))

    def _store(self, offer: Value, best: Value, is_real: Value) -> None:
        program, netlist, last = self._program, self._netlist, len(self._values.contents) - 1
        note = "the offer is where the next results go"
        points = self._field("points", lambda i: i.offers == "row", program.product_at + 3, note)
        stores = netlist.delayed(self._control.stores, program.writes_at)
        row = netlist.state("result_row", last, "where the result goes", resets=False)
        row.drive(wrap(choose(points, offer, row + 1), 0, last), enable=points | stores)
        self._values.write = row, wrap(best, self._values.low, self._values.high), stores & is_real


def _offered(instructions: Iterable[Instruction]) -> Range:
    return span_of(span_through(each.finish, each.total) for each in instructions if each.offers)


def _shifter(amounts: Collection[int]) -> list[dict[int, int]]:
    """One multiplexer, or two in a row if they have fewer inputs. Each has its share of an amount."""
    options = [[{amount: amount for amount in amounts}]]
    for step in range(2, _LONGEST_FINE_SHIFT):
        for offset in range(step):
            fine = {amount: -((offset - amount) % step) for amount in amounts}
            options.append([{amount: amount - fine[amount] for amount in amounts}, fine])
    return min(options, key=lambda stages: sum(len(set(each.values())) - 0.9 for each in stages))
