"""The golden model: the graph evaluated on exact integers.

Each node is computed for many samples at once, in the narrowest type that its range allows. Only
the states of a feedback loop need one sample after another, and `stepper` finds those.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from fis_hw.errors import InputError
from fis_hw.fixedpoint.graph.graph import Block, Graph, blocks_of, is_loop, sources_of
from fis_hw.fixedpoint.graph.nodes import Node, Warmup
from fis_hw.fixedpoint.graph.operations import ELEMENTWISE, MACHINE_BITS, Integers, width
from fis_hw.support.arrays import Bools, Ints

_SHORT_BITS = 30
_CELLS_AT_ONCE = 1 << 17

_Step = Callable[..., Integers]
Values = dict[Node, Integers]


class Ages(NamedTuple):
    """For each sample of a stream, how many came before it in its record, and since the reset."""

    in_record: Ints
    since_reset: Ints

    @classmethod
    def of(cls, last: Bools) -> Self:
        """Of the samples that follow a reset. `last` ends a record."""
        index = np.arange(len(last))
        starts = np.concatenate([[True], np.asarray(last, dtype=np.bool_)])[:-1]
        return cls(index - np.maximum.accumulate(np.where(starts, index, 0)), index)

    def past(self, warmup: Warmup) -> Bools:
        return (self.since_reset if warmup.since_reset else self.in_record) >= warmup.samples


def evaluate(
    graph: Graph,
    windows: Ints,
    ages: Ages | None = None,
    given: Mapping[Node, Integers] | None = None,
) -> tuple[Ints, Bools]:
    """Map the codes `windows[row, column, lag]` to `codes[row, output]` and `clipped[row]`.

    Without `ages`, the rows are one record. `given` has `[element, row]` for nodes that aren't to
    be computed, such as parameters that change on the way.
    """
    ends, known, count = [graph.result, graph.clipped], given or {}, len(windows)
    blocks = graph.blocks
    if known or graph.feedback:
        blocks = blocks_of(ends, lambda node: () if node in known else sources_of(node))
    stateful: dict[Node, None] = {}
    for block in blocks if graph.states else ():
        if any(n.op == "state" or any(s in stateful for s in n.inputs) for n in block):
            stateful |= dict.fromkeys(node for node in block if node not in known)
    wanted = {*ends, *(s for node in stateful for s in sources_of(node))} - stateful.keys()
    stateless = [block[0] for block in blocks if block[0] not in stateful]
    values = _in_batches(stateless, wanted, windows, known)
    if stateful:
        along = [block for block in blocks if block[0] in stateful]
        _along_the_stream(along, ends, values, ages or Ages.of(np.zeros(count, dtype=np.bool_)))
    codes, clipped = (np.broadcast_to(values[end], (end.axis.size, count)) for end in ends)
    return codes.T.astype(np.int64, order="C"), clipped[0] != 0


def _in_batches(
    nodes: Sequence[Node], wanted: Collection[Node], windows: Ints, given: Mapping[Node, Integers]
) -> Values:
    """A few rows at a time, since memory that is used again at once is still in the cache."""
    rows = max(128, _CELLS_AT_ONCE // max(node.axis.size for node in nodes))
    taps = {node: _reader(node) for node in nodes if node.op == "history" and node not in given}
    steps = {n: _step(n, _SHORT_BITS) for n in nodes if n not in taps and n not in given}
    spent = _last_readers([*steps], wanted)
    found = {n: steps[n]() for n in wanted if n.op == "constant" and n not in given}
    varied = {
        node: np.empty((node.axis.size, len(windows)), _type(node.bits, _SHORT_BITS))
        for node in wanted
        if node not in found
    }
    for start in range(0, len(windows), rows):
        batch = slice(start, start + rows)
        values = {node: read(windows[batch]) for node, read in taps.items()}
        values |= {node: own[:, batch] for node, own in given.items()}
        for node, step in steps.items():
            values[node] = step(*[values[n] for n in node.inputs])
            for operand in spent.get(node, ()):
                del values[operand]
        for node, whole in varied.items():
            whole[:, batch] = values[node]
    return found | varied


def _along_the_stream(
    blocks: Sequence[Block], ends: list[Node], values: Values, ages: Ages
) -> None:
    """Add the `ends` to the `values`, through nodes that depend on a state."""
    spent = _last_readers([node for block in blocks for node in block], ends)
    for block in blocks:
        warm = {node: ages.past(node.warmup) for node in block if node.op == "state"}
        if is_loop(block):
            # The compiler is slow to import.
            from fis_hw.fixedpoint.graph.stepper import run_loop

            values |= run_loop(block, values, warm)
        for node in block:
            if node.op != "state":
                values[node] = _step(node, _SHORT_BITS)(*[values[n] for n in node.inputs])
            elif not is_loop(block):
                kind = _type(node.bits, _SHORT_BITS)
                before = np.roll(values[sources_of(node)[0]], node.delay, axis=1).astype(kind)
                values[node] = np.where(warm[node], before, np.array(node.initial, kind)[:, None])
        for operand in (each for node in block for each in spent.get(node, ())):
            del values[operand]


def propagate(nodes: Sequence[Node], given: Mapping[Node, Integers]) -> dict[Node, Integers]:
    """Evaluate `nodes` in order, as `[element, row]`, from the values of those in `given`."""
    values = dict(given)
    for node in nodes:
        if node not in values:
            values[node] = _step(node, 0)(*[values[n] for n in node.inputs])
    return values


def typed(node: Node, values: Integers) -> Integers:
    return values.astype(_type(node.bits, 0), copy=False)


def _type(bits: int, short_bits: int) -> Any:
    return np.int32 if bits <= short_bits else np.int64 if bits <= MACHINE_BITS else object


def _last_readers(nodes: Sequence[Node], kept: Collection[Node]) -> dict[Node, list[Node]]:
    """For each node, the values that nothing needs after it."""
    last = {source: node for node in nodes for source in sources_of(node)}
    spent: dict[Node, list[Node]] = {}
    for source, node in last.items():
        if source not in kept:
            spent.setdefault(node, []).append(source)
    return spent


def _reader(node: Node) -> _Step:
    """Many rules read the same tap, so each is picked from the windows once."""
    pairs = list(zip(node.data[::2], node.data[1::2], strict=True))
    places = {pair: place for place, pair in enumerate(dict.fromkeys(pairs))}
    columns, lags = np.array(list(places)).T
    elements, kept = np.array([places[pair] for pair in pairs]), _type(node.bits, _SHORT_BITS)
    return lambda windows: windows[:, columns, lags].T.astype(kept, order="C")[elements]


def _step(node: Node, short_bits: int) -> _Step:
    """The function from the node's inputs to its value."""
    kept = _type(node.bits, short_bits)
    if node.op == "constant":
        value = node.low.astype(kept)[:, None]
        return lambda: value
    working = _type(max(node.bits, _data_bits(node), *(n.bits for n in node.inputs)), short_bits)
    operation = _operation(node, working)

    def step(*operands: Integers) -> Integers:
        result = operation(*[operand.astype(working, copy=False) for operand in operands])
        return result.astype(kept, copy=False)

    return step


def _data_bits(node: Node) -> int:
    """The width of the constants that the operation brings along."""
    if node.op == "saturate":
        return max(map(abs, node.data)).bit_length()
    return node.data[0] if node.op == "low_bits" else 0


def _operation(node: Node, working: Any) -> _Step:
    if node.op not in ELEMENTWISE:
        return partial(_move, node)
    defined = partial(ELEMENTWISE[node.op].evaluate, node.data)
    # These two ranges rest on the lowering's word. Hardware would wrap if it were broken.
    if node.op in ("at_least", "divide"):
        return partial(_checked, node, defined)
    if working is np.int32 and node.op == "shift" and abs(node.data[0]) <= _SHORT_BITS:
        # The definition's amount is an int64, which would widen the result.
        shift = np.left_shift if node.data[0] >= 0 else np.right_shift
        return lambda a: shift(a, abs(node.data[0]))
    if (
        node.op == "saturate"
        and node.data[0]
        <= node.operands[0].low.min()
        <= node.operands[0].high.max()
        <= node.data[1]
    ):
        return lambda a: a
    if node.op == "table":
        return _look_up(node, working, defined)
    return defined


def _look_up(node: Node, working: Any, defined: _Step) -> _Step:
    """The definition makes an array of the entries at each call, and this makes it once."""
    first, entries = node.data[0], node.data[1:]
    if working is object or width(min(entries), max(entries)) > MACHINE_BITS:
        return lambda index: defined(index.astype(object))
    # An entry that the narrow type can't hold is out of the index's reach.
    table = np.array(entries, np.int64).astype(working)
    return lambda index: table.take(index.astype(np.intp) - first if first else index)


def _move(node: Node, *operands: Integers) -> Integers:
    if len(operands) > 1:
        rows = max(operand.shape[1] for operand in operands)
        operands = tuple(np.broadcast_to(o, (len(o), rows)) for o in operands)
    return node.move(operands)


def _checked(node: Node, defined: _Step, *operands: Integers) -> Integers:
    result = defined(*operands, *[None] * (len(node.operands) - len(operands)))
    if result.size and (
        (result.min(axis=1) < node.low).any() or (result.max(axis=1) > node.high).any()
    ):
        raise InputError("the fixed-point model is damaged: a value leaves its declared range.")
    return result
