"""A graph's states on lanes. They change only for a real sample, and not with every period.

A short feedback loop closes within one clock, and a lane's elements take turns in one chain of
registers. A longer loop is pipelined like all else, and its latency then bounds the period.
"""

from collections import Counter
from collections.abc import Mapping

from fis_hw.fixedpoint.graph.graph import Block, is_loop, sources_of
from fis_hw.fixedpoint.graph.nodes import Node, Warmup
from fis_hw.rtl.netlist.expressions import Value, choose, wrap
from fis_hw.rtl.netlist.netlist import Memory, Signal
from fis_hw.rtl.netlist.operations import ONE_STAGE, WIRING
from fis_hw.rtl.netlist.pipeline import Pipeline, Timed
from fis_hw.rtl.schedule.lanes.datapath import Datapath, place
from fis_hw.rtl.schedule.lanes.folding import lane_range
from fis_hw.rtl.schedule.lanes.placement import Lane
from fis_hw.rtl.schedule.routing import Origin, Route, Source
from fis_hw.rtl.schedule.sequencer import Sequencer

# The most adders and comparators in a row within one clock.
_MOST_LEVELS = 3
_NO_CARRY = ("state", "select", "magnitude", *WIRING)
_READ_TWICE = ("minimum", "maximum", "saturate", "magnitude")
_NOTE = "kept for the next sample"


def is_pipelined(block: Block) -> bool:
    """Whether it is a feedback loop that takes more than one clock."""
    if not is_loop(block):
        return False
    levels: dict[Node, int] = {}
    for node in block:
        if node.op not in (*_NO_CARRY, *ONE_STAGE):
            return True
        before = max((levels.get(each, 0) for each in node.inputs), default=0)
        levels[node] = before + (node.op not in _NO_CARRY)
    return max(levels.values()) > _MOST_LEVELS


class States:
    """Adds the blocks that hold a state to a datapath. No period below `least_period` works."""

    def __init__(
        self, datapath: Datapath, sequencer: Sequencer, warm: Mapping[Warmup, Value]
    ) -> None:
        self._datapath, self._sequencer, self._netlist = datapath, sequencer, sequencer.netlist
        self._warm = {warmup: Source(flag, held=True) for warmup, flag in warm.items()}
        self.least_period = 1

    def add(self, block: Block) -> None:
        datapath, first = self._datapath, block[0]
        following = sources_of(first)[0]
        if is_pipelined(block):
            self._pipelined(block)
        elif not is_loop(block) and (set(first.initial), {*following.low, *following.high}) == (
            {0},
            {1},
        ):
            datapath.origins[first] = [(self._warm[first.warmup], 0)] * first.axis.size
        else:
            origins: dict[Node, list[Origin]] = {node: list(node.low) for node in block}
            datapath.enter(first)
            for number, lane in enumerate(datapath.lanes(first)):
                results = self._in_one_clock(_with_alternatives(block), lane, number)
                for node in block:
                    place(origins[node], lane, results[node])
            datapath.origins |= origins

    def _in_one_clock(self, block: Block, lane: Lane, number: int) -> dict[Node, Timed]:
        datapath, netlist, turns = self._datapath, self._netlist, len(lane.elements)
        pipelines = {node: datapath.pipeline(node, lane, number) for node in block}
        users = {s: pipelines[node] for node in block for s in sources_of(node) if s not in block}
        feeds = {node: datapath.feed(node, user, lane.elements) for node, user in users.items()}
        flags = {n: self._warm_flag(n, pipelines[n], lane) for n in block if n.op == "state"}
        start = max([*(f.earliest for f in feeds.values()), *(f.earliest for f in flags.values())])
        values = {n: datapath.operand(feed, start, n, lane).value for n, feed in feeds.items()}
        moves = self._arrivals(pipelines[block[0]], lane, start)
        chains = {state: self._register(state, pipelines[state], lane) for state in flags}
        reads = Counter(s for n in block for s in n.inputs * (1 + (n.op in _READ_TWICE)))
        shared = {node for node in block if reads[node] > 1}
        for node, pipeline in pipelines.items():
            if node in chains:
                oldest = netlist.delayed(chains[node], turns * node.delay - 1, enable=moves)
                initial = self._initial(node, pipeline, lane, start)
                logic = choose(flags[node].at(start), oldest, initial)
            else:
                logic = (WIRING | ONE_STAGE)[node.op](node.data, *(values[n] for n in node.inputs))
            values[node] = wrap(logic, *lane_range(node, lane))
            if node in chains or node in shared:
                values[node] = netlist.wire(f"{pipeline.name}_now", values[node], "", node.point)
        results = {
            n: netlist.register(p.name, values[n], "", n.point) for n, p in pipelines.items()
        }
        for state, chain in chains.items():
            following = sources_of(state)[0]
            chain.drive(wrap(values[following], chain.low, chain.high), enable=moves)
            if following in block and following.op != "state":
                results[following] = wrap(chain, *lane_range(following, lane))
        return {node: Timed(result, start + 1) for node, result in results.items()}

    def _pipelined(self, loop: Block) -> None:
        """States are read once all else is there, which keeps the loop as short as it can be."""
        datapath, states = self._datapath, [node for node in loop if node.op == "state"]
        start = self._sequencer.earliest + 1
        for source in (s for node in loop for s in sources_of(node) if s not in loop):
            for lane in datapath.lanes(source) if source in datapath.origins else ():
                made = ((datapath.origins[source][i], step) for step, i in lane.elements.items())
                start = max([start, *(at[1] - step for at, step in made if isinstance(at, tuple))])
        stores = []
        for state in states:
            datapath.enter(state)
            origins: list[Origin] = list(state.low)
            for number, lane in enumerate(datapath.lanes(state)):
                pipeline = datapath.pipeline(state, lane, number)
                stored = self._read(state, pipeline, lane, start)
                warm = self._warm_flag(state, pipeline, lane)
                time = max(start, warm.earliest)
                held = pipeline.at(Timed(stored, start), time)
                held = choose(warm.at(time), held, self._initial(state, pipeline, lane, time))
                result = self._netlist.register(pipeline.name, held, "", state.point)
                place(origins, lane, Timed(result, time + 1))
                stores.append((state, pipeline, lane, stored))
            datapath.origins[state] = origins
        for node in loop[len(states) :]:
            datapath.add(node)
        for state, pipeline, lane, stored in stores:
            self._write(state, pipeline, lane, stored, start)

    def _read(self, state: Node, pipeline: Pipeline, lane: Lane, start: int) -> Signal:
        """One element stands in a register, and several in a RAM."""
        if len(lane.elements) == 1:
            return self._register(state, pipeline, lane)
        low, high = lane_range(state, lane)
        contents = (0,) * (1 << (len(lane.elements) - 1).bit_length())
        name, section = f"{pipeline.name}_state", self._netlist.section
        ram = Memory(name, contents, min(low, 0), max(high, 0), section, _NOTE, point=state.point)
        return self._netlist.read(f"{name}_read", ram, self._turn(pipeline, lane, start - 1))

    def _write(
        self, state: Node, pipeline: Pipeline, lane: Lane, stored: Signal, read: int
    ) -> None:
        datapath, following = self._datapath, sources_of(state)[0]
        datapath.enter(state)
        feed = datapath.feed(following, pipeline, lane.elements)
        time = max(feed.earliest, read)
        moves = self._arrivals(pipeline, lane, time)
        newest = datapath.operand(feed, time, following, lane).value
        due = self._netlist.delayed(newest, len(lane.elements) * (state.delay - 1), enable=moves)
        due = wrap(due, stored.low, stored.high)
        if stored.memory:
            stored.memory.write = self._turn(pipeline, lane, time), due, moves
        else:
            stored.drive(due, enable=moves)
        self.least_period = max(self.least_period, time - read + 1 + bool(stored.memory))

    def _register(self, state: Node, pipeline: Pipeline, lane: Lane) -> Signal:
        low, high = lane_range(state, lane)
        return self._netlist.state(
            f"{pipeline.name}_state", high, _NOTE, low=low, resets=False, point=state.point
        )

    def _turn(self, pipeline: Pipeline, lane: Lane, start: int) -> Value:
        turns = {start + step: turn for turn, step in enumerate(lane.elements)}
        return self._sequencer.values(f"{pipeline.name}_turn", turns, "the element at work")

    def _arrivals(self, pipeline: Pipeline, lane: Lane, start: int) -> Value:
        return self._sequencer.arrivals(pipeline.name, [start + step for step in lane.elements])

    def _warm_flag(self, state: Node, pipeline: Pipeline, lane: Lane) -> Route:
        flags = dict.fromkeys(lane.elements, (self._warm[state.warmup], 0))
        return Route(self._sequencer, f"{pipeline.name}_warm", flags, "for the sample at work")

    def _initial(self, state: Node, pipeline: Pipeline, lane: Lane, start: int) -> Value:
        by_time = {start + step: state.initial[i] for step, i in lane.elements.items()}
        name, note = f"{pipeline.name}_initial", "its value during the warm-up"
        return self._sequencer.values(name, by_time, note, point=state.point)


def _with_alternatives(block: Block) -> Block:
    """Add the sums that only enter a multiplexer. They fit the clock, and save registers."""
    choices = (each for node in block if node.op == "select" for each in node.operands[1:])
    beside = [n for n in dict.fromkeys(choices) if n not in block and n.op in ("add", "subtract")]
    beside = [n for n in beside if not n.name and not set(n.operands) & set(beside)]
    count = sum(node.op == "state" for node in block)
    return *block[:count], *beside, *block[count:]
