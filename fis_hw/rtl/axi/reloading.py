"""Parameters behind AXI4-Lite.

Writes fill a spare copy. A commit lets the pipeline run empty and then swaps the copies, so no
forecast mixes two models.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.graph.nodes import Node
from fis_hw.fixedpoint.graph.operations import width
from fis_hw.rtl.netlist.expressions import (
    Value,
    choose,
    equal,
    field,
    join,
    less,
    packed,
    value,
    wrap,
)
from fis_hw.rtl.netlist.labels import real, with_commas
from fis_hw.rtl.netlist.netlist import Memory, Section
from fis_hw.rtl.netlist.pipeline import Range
from fis_hw.rtl.registers import (
    COMMIT,
    FIRST_PARAMETER,
    SHAPE,
    UPPER,
    WORD_BITS,
    Register,
    RegisterMap,
    shape_code,
)
from fis_hw.rtl.schedule.sequencer import Sequencer

_SECTION = Section(
    "reload", "Takes new parameters over AXI4-Lite, and swaps them in", is_control=True
)
_SLAVE_ERROR = 2


@dataclass(frozen=True)
class _Block:
    """`2**bits` words, with the node and element at each offset, and values within `span`.

    `connect(offset, data, enable)` builds the side that is written.
    """

    bits: int
    elements: dict[int, tuple[Node, int]]
    span: Range
    connect: Callable[[Value, Value, Value], object]


@dataclass
class _ParameterFeed:
    earliest: int
    at: Callable[[int], Value]


class Reloader:
    """The AXI4-Lite port. `positions` gives each parameter's place in the stored graph."""

    def __init__(self, sequencer: Sequencer, positions: Mapping[Node, int]) -> None:
        self._sequencer, self._netlist, self._positions = sequencer, sequencer.netlist, positions
        self._blocks: list[_Block] = []
        self._netlist.section = _SECTION
        state = self._netlist.state
        self.committing = state("committing", 1, "waits for the pipeline to run empty")
        self._swap = state("swap", 1, "the spare parameters take over")
        self._bank = state("bank", 1, "the half of each parameter RAM in use", resets=False)
        self._bank.drive(~self._bank, enable=self._swap)

    def feed(self, node: Node, name: str, elements: Mapping[int, int]) -> _ParameterFeed:
        def at(start: int) -> Value:
            if len(elements) == 1:
                return self._in_registers(node, name, *elements.values())
            return self._in_memory(node, name, {start + s: i for s, i in elements.items()})

        return _ParameterFeed(self._sequencer.earliest, at)

    def _in_registers(self, node: Node, name: str, element: int) -> Value:
        active, spare = (
            self._netlist.state(
                name + suffix,
                node.high[0],
                with_commas(f"at first {real(node.data[element], node.point)}", node.note),
                point=node.point,
                low=node.low[0],
                initial=node.data[element],
                resets=False,
            )
            for suffix in ("", "_spare")
        )
        active.drive(spare, enable=self._swap)
        span = node.low[0], node.high[0]
        self._blocks.append(
            _Block(0, {0: (node, element)}, span, lambda _, data, on: spare.drive(data, enable=on))
        )
        return active

    def _in_memory(self, node: Node, name: str, by_time: dict[int, int]) -> Value:
        lead = self._sequencer.lead(by_time)
        address, rows = self._sequencer.address([time - lead for time in by_time])
        elements = {row: (node, i) for i, row in zip(by_time.values(), rows, strict=True)}
        entry = self._ram(name, elements, address, node.point)
        return entry if lead == 1 else self._netlist.register(name, entry, node.note, node.point)

    def pool(self, parameters: Sequence[tuple[Node, int]], address: Value) -> Value:
        """One memory for the elements of many nodes, in this order."""
        return self._ram("parameter", dict(enumerate(parameters)), address, 0)

    def _ram(
        self, name: str, elements: dict[int, tuple[Node, int]], address: Value, point: int
    ) -> Value:
        contents = [0] * (address.high + 1)
        for row, (node, element) in elements.items():
            contents[row] = node.data[element]
        nodes = [node for node, _ in elements.values()]
        span = min(node.low[0] for node in nodes), max(node.high[0] for node in nodes)
        both_banks = tuple(entry for entry in contents for _ in range(2))
        note = "reloadable, with the two banks in even and odd rows"
        memory = Memory(name, both_banks, *span, self._netlist.section, note, point=point)
        memory.meaning = lambda row: (
            _meaning(*elements[row // 2]) if row // 2 in elements else "unused"
        )

        def connect(offset: Value, data: Value, enable: Value) -> None:
            inside = less(offset, len(contents))
            memory.write = join(offset, ~self._bank, 1), data, enable & inside

        self._blocks.append(_Block(address.bits if address.high else 0, elements, span, connect))
        return self._netlist.read(f"{name}_read", memory, join(address, self._bank, 1))

    def finish(self, fixed: FixedModel, *, occupied: Value) -> RegisterMap:
        """Give out the addresses and build the port. `occupied` is low when a swap is safe."""
        self._netlist.section = _SECTION
        bases, end = [], FIRST_PARAMETER // 4
        blocks = sorted(self._blocks, key=lambda block: block.bits)
        for block in blocks:
            bases.append(-(-end >> block.bits) << block.bits)
            end = bases[-1] + (1 << block.bits)
        registers = tuple(
            Register(
                name=_name(node, element),
                address=4 * (base + offset),
                bits=width(*block.span),
                signed=node.low[0] < 0,
                point=node.point,
                node=self._positions[node],
                element=element,
            )
            for block, base in zip(blocks, bases, strict=True)
            for offset, (node, element) in block.elements.items()
        )
        shape = shape_code(fixed, registers)
        address_bits = (4 * end - 1).bit_length()
        word, data, writing = self._write_channel(address_bits, end, occupied)
        self._read_channel(address_bits, shape)

        words = [data]
        for i in range((max((each.bits for each in registers), default=1) - 1) // WORD_BITS):
            upper = self._netlist.state(
                f"upper_word{i + 1}", data.high, "of a wide parameter", resets=False
            )
            words.append(upper.drive(data, enable=writing & equal(word, UPPER // 4 + i)))
        number = packed([(each, WORD_BITS) for each in words])
        for block, base in zip(blocks, bases, strict=True):
            chosen = writing & equal(word >> block.bits, base >> block.bits)
            entry = wrap(number, *block.span)
            block.connect(field(word, 0, block.bits), entry, chosen)
        return RegisterMap(shape=shape, parameters=registers)

    def _write_channel(self, bits: int, words: int, occupied: Value) -> tuple[Value, Value, Value]:
        """Returns the word address and the data of a write, and a flag for one clock."""
        netlist, state = self._netlist, self._netlist.state
        address, offered = netlist.input("s_axil_awaddr", bits), netlist.input("s_axil_awvalid", 1)
        wdata, strobes = netlist.input("s_axil_wdata", WORD_BITS), netlist.input("s_axil_wstrb", 4)
        offered_data, taken = netlist.input("s_axil_wvalid", 1), netlist.input("s_axil_bready", 1)
        take = state("write_ready", 1, "takes an address and its data together")
        open_ = state("write_open", 1, "from taking a write until its response is taken")
        writing = state("writing", 1, "a sound write takes effect")
        refused = state("write_refused", 1, "not a whole word, or past the last register")
        done = state("write_done", 1, "the response is valid")
        word = state("write_word", (1 << (bits - 2)) - 1, "the address, in words", resets=False)
        data = state("write_data", wdata.high, "the word to write", resets=False)

        take.drive(offered & offered_data & ~take & ~open_)
        open_.drive(take | (open_ & ~(done & taken)))
        word.drive(address >> 2, enable=take)
        data.drive(wdata, enable=take)
        sound = netlist.wire(
            "write_sound",
            equal(strobes, 15) & less(address >> 2, words),
            "a whole word, inside the map",
        )
        refused.drive(~sound, enable=take)
        writing.drive(take & sound)
        commits = netlist.wire(
            "commits",
            writing & equal(word, COMMIT // 4) & field(data, 0, 1),
            "1 is written to address 0",
        )
        self.committing.drive(commits | (self.committing & ~self._swap))
        self._swap.drive(self.committing & ~occupied & ~self._swap)
        # A commit is answered once it has happened.
        done.drive((take & ~sound) | (writing & ~commits) | self._swap | (done & ~taken))
        netlist.outputs |= {
            "s_axil_awready": (take, 1),
            "s_axil_wready": (take, 1),
            "s_axil_bvalid": (done, 1),
            "s_axil_bresp": (choose(refused, _SLAVE_ERROR, 0), 2),
        }
        return word, data, writing

    def _read_channel(self, bits: int, shape: int) -> None:
        netlist, state = self._netlist, self._netlist.state
        address, offered = netlist.input("s_axil_araddr", bits), netlist.input("s_axil_arvalid", 1)
        take = state("read_ready", 1, "takes an address")
        done = state("read_done", 1, "the answer is valid")
        is_shape = state("reads_shape", 1, "nothing else can be read")
        take.drive(offered & ~take & ~done)
        done.drive(take | (done & ~netlist.input("s_axil_rready", 1)))
        is_shape.drive(equal(address >> 2, SHAPE // 4), enable=take)
        netlist.outputs |= {
            "s_axil_arready": (take, 1),
            "s_axil_rvalid": (done, 1),
            "s_axil_rdata": (choose(is_shape, value(shape), 0), WORD_BITS),
            "s_axil_rresp": (choose(is_shape, 0, _SLAVE_ERROR), 2),
        }


def _name(node: Node, element: int) -> str:
    return "_".join(filter(None, (node.axis.paths[element], node.name)))


def _meaning(node: Node, element: int) -> str:
    return f"{_name(node, element)}: {real(node.data[element], node.point)}"
