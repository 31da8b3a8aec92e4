"""The engine's hardware: operands, a multiplier, an accumulator, and what finishes a total.

Each part is as wide as this program needs, and has only the choices that this program uses.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property, reduce
from typing import TypeVar

from fis_hw.devices.catalogue import FpgaFamily
from fis_hw.fixedpoint.graph.nodes import Node
from fis_hw.rtl.netlist.expressions import (
    Value,
    choose,
    choose_by_index,
    complement,
    is_constant,
    join,
    negative,
    value,
    wrap,
)
from fis_hw.rtl.netlist.netlist import Memory, Section
from fis_hw.rtl.netlist.operations import ONE_STAGE, WIRING
from fis_hw.rtl.netlist.pipeline import Pipeline, Timed
from fis_hw.rtl.netlist.products import Products
from fis_hw.rtl.schedule.engine.jobs import Chain, Instruction, Job, Keep
from fis_hw.rtl.schedule.engine.listing import Listing, through
from fis_hw.rtl.schedule.engine.program import FINISH, READ, Program, span_of
from fis_hw.rtl.schedule.engine.scalars import Scalar
from fis_hw.rtl.schedule.history import READ_LATENCY, History, StoredTaps, Tap, suits_ram
from fis_hw.rtl.schedule.routing import Origin, Route, Source
from fis_hw.rtl.schedule.sequencer import Sequencer

Key = TypeVar("Key", bound=Hashable)
# Gives the reloadable parameter at an address, a clock later. Each is a node and an element.
ParameterPool = Callable[[Sequence[tuple[Node, int]], Value], Value]

_PROGRAM = Section("program", "One instruction a clock, as fields of one word", is_control=True)
_OPERANDS = Section("operands", "Fetches samples, stored values and constants")
_TERM = Section("term", "An operand or a product, shifted")
_TOTAL = Section("total", "Adds up terms. With the total's sign, it also compares and divides")
_FINISH = Section("finish", "Shifts, clips or looks up a total, before it is stored")


class Engine:
    """The engine's hardware. `results` and `clipped` say where and when the forecast appears."""

    def __init__(
        self,
        program: Program,
        sequencer: Sequencer,
        history: History,
        *,
        family: FpgaFamily,
        is_decoded: bool,
        parameters: ParameterPool | None = None,
    ) -> None:
        self._program, self._sequencer, self._history = program, sequencer, history
        self._netlist, self._family, self._parameters = sequencer.netlist, family, parameters
        self._rams: list[Memory] = []
        self._netlist.section = _PROGRAM
        with sequencer.one_word("instruction", decoded=is_decoded):
            self._netlist.section = _OPERANDS
            term = self._term(self._first_operand(), self._second_operand())
            finished = self._finished(self._accumulated(term))
            self._store(finished)
        jobs = program.jobs

        def origins(ending: Sequence[Job]) -> list[Origin]:
            carried = wrap(finished, *span_of(job.result for job in ending))
            source = Source(carried, tuple(map(self._written, ending)))
            return [carried.low if is_constant(carried) else (source, t) for t in source.times]

        self.results = origins(jobs.results)
        self.clipped = origins([jobs.flag])[0] if jobs.flag else program.clipped.low

    def _written(self, job: Job) -> int:
        return self._program.ends[job] + self._program.product_latency + FINISH

    def _control(self, name: str, by_time: Mapping[int, int], delay: int, note: str) -> Value:
        return self._sequencer.values(name, {t + delay: int(n) for t, n in by_time.items()}, note)

    def _chosen(
        self, name: str, options: Mapping[Key, Value], by_time: Mapping[int, Key], delay: int
    ) -> Value:
        """Narrow options stand together, so that their multiplexers stay narrow."""
        if not by_time:
            return value(0)
        distinct = sorted(dict.fromkeys(options.values()), key=lambda option: -option.bits)
        positions = {key: distinct.index(option) for key, option in options.items()}
        picks = {time: positions[key] for time, key in by_time.items()}
        select = self._control(f"{name}_select", picks, delay, f"where {name} comes from")
        return choose_by_index(select, distinct)

    def _first_operand(self) -> Value:
        reads = {t: i.a for t, i in self._program.instructions.items() if i.a}
        kinds = {time: scalar.op == "sample" for time, scalar in reads.items()}
        options = {}
        if taps := {t: (s.data[0], s.data[1]) for t, s in reads.items() if kinds[t]}:
            options[True] = self._sample(taps)
        if stored := {time: scalar for time, scalar in reads.items() if not kinds[time]}:
            # Asked for as early as a lag, so that the two can share a field.
            options[False] = self._read("a", stored, early=READ_LATENCY - 1 if taps else 0)
        return self._netlist.register(
            "a", self._chosen("a", options, kinds, -1), "the first factor"
        )

    def _sample(self, taps: Mapping[int, Tap]) -> Value:
        history, first = self._history, min(taps)
        steps = {time - first: tap for time, tap in taps.items()}
        bits = max(port.bits for port, _ in history.arriving)
        if suits_ram([set(taps.values())], bits, self._family):
            return StoredTaps(history, self._sequencer, "sample", steps).at(first - 1)
        sources = {tap: Source(v, held=True) for tap, v in history.registers(taps.values()).items()}
        self._netlist.section = _OPERANDS
        origins = {step: (sources[tap], 0) for step, tap in steps.items()}
        return Route(self._sequencer, "sample", origins, "an input code").at(first - 1)

    def _second_operand(self) -> Value:
        reads = {time: each.b for time, each in self._program.instructions.items()}
        kinds = {time: scalar.op == "parameter" for time, scalar in reads.items()}
        options = {}
        if own := {time: scalar for time, scalar in reads.items() if not kinds[time]}:
            options[False] = self._read("b", own)
        if loaded := {time: scalar for time, scalar in reads.items() if kinds[time]}:
            assert self._parameters
            places = {scalar: i for i, scalar in enumerate(dict.fromkeys(loaded.values()))}
            rows = {time: places[scalar] for time, scalar in loaded.items()}
            address = self._control("parameter_address", rows, -READ, "the parameter to read")
            options[True] = self._parameters([scalar.data for scalar in places], address)
        cleared = value(0)
        for warmup in self._program.graph.warmups:
            flags = {time: i.gate == warmup for time, i in self._program.instructions.items()}
            gated = self._control("gated", flags, -1, "b is 0 during the warm-up")
            cleared |= gated & ~self._history.warm[warmup]
        b = choose(cleared, 0, self._chosen("b", options, kinds, -1))
        return self._netlist.register("b", b, "the second factor, or a term alone")

    def _read(self, name: str, reads: Mapping[int, Scalar], early: int = 0) -> Value:
        """Each operand has its own copy of the stored values, with its constants above them."""
        addresses, (low, high) = dict(self._program.addresses), span_of(reads.values())
        constants = [s for s in dict.fromkeys(reads.values()) if s.op == "constant"]
        is_written = any(scalar in addresses for scalar in reads.values())
        # No write can reach a constant, whatever a block RAM gives out as the chip wakes up.
        contents = [0] * (1 << max(addresses.values()).bit_length() if is_written else 0)
        if is_written and constants:
            # Address 0 is never read. Ones there keep synthesis from dropping a bit of the words.
            contents[0] = -1 if low < 0 else (1 << high.bit_length()) - 1
        addresses |= {scalar: len(contents) + i for i, scalar in enumerate(constants)}
        contents += [scalar.low for scalar in constants]
        contents += [contents[-1]] * ((1 << (len(contents) - 1).bit_length()) - len(contents))
        rows = {time: addresses[scalar] for time, scalar in reads.items()}
        address = self._control(
            f"{name}_address", rows, -READ - early, f"the row that {name} reads"
        )
        address = self._netlist.delayed(address, early)
        if is_written:
            note = "stored values" + ", then constants" * bool(constants)
            memory = Memory(f"{name}_values", tuple(contents), min(low, 0), high, _OPERANDS, note)
        else:
            memory = self._netlist.table(f"{name}_constants", contents, "the program's constants")
        held = {addresses[scalar]: scalar for scalar in constants}
        if held:
            memory.meaning = lambda row: self._listing.constant(held[row]) if row in held else ""
        if not is_written:
            return self._netlist.rom(f"{name}_constant", memory, address)
        self._rams.append(memory)
        return self._netlist.read(f"{name}_value", memory, address)

    @cached_property
    def _listing(self) -> Listing:
        return Listing(self._program)

    def _term(self, a: Value, b: Value) -> Value:
        program, self._netlist.section = self._program, _TERM
        pipeline = Pipeline(self._netlist, "term", self._family, step="term")
        factors = (
            Timed(wrap(x, *span), 0) for x, span in zip((a, b), program.factors, strict=True)
        )
        product = Products().multiply(pipeline, *factors, in_dsp=program.dsps > 0)
        plain = span_of(each.b for each in program.instructions.values() if not each.a)
        sources = (
            pipeline.at(Timed(wrap(b, *plain), 0), program.product_latency),
            pipeline.at(product, program.product_latency),
        )
        kinds = {time: (bool(each.a), each.wiring) for time, each in program.instructions.items()}
        options = {
            (is_product, wiring): wrap(_wired(wiring, sources[is_product]), *self._span)
            for is_product, wiring in dict.fromkeys(kinds.values())
        }
        chosen = self._chosen("term", options, kinds, program.product_latency)
        return self._netlist.register("term", chosen, "what is added next")

    @cached_property
    def _span(self) -> tuple[int, int]:
        """A partial sum may leave it, but two's complement brings the total back."""
        lows, highs = zip(*(job.span for job in self._program.jobs.all), strict=True)
        return min(*lows, 0), max(*highs, 1)

    def _accumulated(self, term: Value) -> Value:
        program, netlist, (low, high) = self._program, self._netlist, self._span
        netlist.section = _TOTAL

        def when(name: str, note: str, holds: Callable[[Instruction], bool]) -> Value:
            flags = {time: holds(each) for time, each in program.instructions.items()}
            return self._control(name, flags, program.product_latency + 1, note)

        total = netlist.state("total", high, "the accumulator", low=low, resets=False)
        sign, dividing = (
            negative(total),
            when("dividing", "a step of a division", lambda i: i.keep is Keep.REMAINDER),
        )
        if_positive = when(
            "keep_positive",
            "a positive total stays",
            lambda i: i.keep in (Keep.TOTAL, Keep.POSITIVE_TOTAL),
        )
        if_negative = when(
            "keep_negative",
            "a negative total stays",
            lambda i: i.keep in (Keep.TOTAL, Keep.NEGATIVE_TOTAL),
        )
        kept = choose(choose(sign, if_negative, if_positive), total, 0)
        kept = netlist.wire(
            "kept",
            choose(dividing, wrap(join(total, ~sign, 1), low, high), kept),
            "what the term is added to",
        )
        subtracts = netlist.wire(
            "subtracts",
            choose(
                dividing, ~sign, when("negated", "the term counts as negative", lambda i: i.negated)
            ),
            "the term is taken away",
        )
        if is_constant(subtracts, 0):
            return total.drive(wrap(kept + term, low, high))
        # One carry chain: a bit below the lowest adds the 1 of a negation.
        signed = netlist.wire(
            "signed_term", choose(subtracts, complement(term), term), "inverted to subtract"
        )
        both = netlist.wire(
            "sum", join(kept, 1, 1) + join(signed, subtracts, 1), "the next total", 1
        )
        return total.drive(wrap(both >> 1, low, high))

    def _finished(self, total: Value) -> Value:
        """Logic and tables take a clock each of their own, and plain wiring shares one register."""
        program, netlist = self._program, self._netlist
        netlist.section = _FINISH
        users: dict[Chain, list[Job]] = {}
        for job in program.jobs.all:
            users.setdefault(job.finish, []).append(job)
        wired: dict[Chain, Value] = {}
        options: dict[Chain, Value] = {}
        for chain, jobs in users.items():
            results = [job.result for job in jobs]
            if chain and chain[-1][0] == "table":
                first, *entries = chain[-1][1]
                index = _finishing(chain[:-1], [each.operands[0] for each in results], total)
                name, note, point = "power_of_two", "the factor that stands for a shift", 0
                for node in [n for n, each in program.elements.items() if results[0] in each][:1]:
                    name, point = self._listing.names[node], node.point
                    note = program.graph.steps[node].note
                lookup = Pipeline(netlist, name, self._family, point, name)
                options[chain] = lookup.entry(index, first, entries, note)
            elif all(op in WIRING for op, _ in chain):
                wired[chain] = _finishing(chain, results, total)
            else:
                name, logic = "_".join(op for op, _ in chain), _finishing(chain, results, total)
                options[chain] = netlist.register(f"after_{name}", logic, through(chain, "total"))
        kinds = {self._written(job): job.finish for job in program.jobs.all}
        shifts = {time: chain for time, chain in kinds.items() if chain in wired}
        shifted = netlist.register(
            "shifted", self._chosen("shifted", wired, shifts, -1), "the total, by wiring alone"
        )
        finished = self._chosen("finished", options | dict.fromkeys(wired, shifted), kinds, 0)
        return netlist.wire("finished", finished, "a result, to store or to give out")

    def _store(self, finished: Value) -> None:
        program, period = self._program, self._program.period
        rows = dict.fromkeys(range(period), 0)
        for scalar, job in (program.jobs.stored | program.jobs.updates).items():
            rows[self._written(job) % period] = program.addresses[scalar]
        address = self._control("write_address", rows, 0, "where the result goes; 0 is nowhere")
        enable = self._sequencer.occupied(0) if program.jobs.updates else value(1)
        for ram in self._rams:
            ram.write = address, wrap(finished, ram.low, ram.high), enable


def _wired(wiring: Chain, a: Value) -> Value:
    return reduce(lambda so_far, step: WIRING[step[0]](step[1], so_far), wiring, a)


def _finishing(chain: Chain, results: Sequence[Scalar], total: Value) -> Value:
    """Each operation is only as wide as these results need."""
    if chain:
        op, data = chain[-1]
        inner = _finishing(chain[:-1], [each.operands[0] for each in results], total)
        total = (WIRING | ONE_STAGE)[op](data, inner)
    return wrap(total, *span_of(results))
