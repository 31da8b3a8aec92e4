"""Runs a feedback loop one sample at a time, as a list of scalar instructions.

The interpreter is compiled once for all graphs. It finds only the loop's states. All other values,
those inside the loop too, then follow in batches from the definitions in `operations.py`.
"""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from fis_hw.fixedpoint.graph.graph import Block, sources_of
from fis_hw.fixedpoint.graph.nodes import Node
from fis_hw.fixedpoint.graph.operations import MACHINE_BITS, REDUCTIONS, Integers, width
from fis_hw.support.arrays import Bools, Ints
from fis_hw.support.compiling import kernel

_NAMES = "add subtract multiply minimum maximum less select shift_down and bit_length table divide"
_OPCODES = {name: code for code, name in enumerate(_NAMES.split())}
_ADD, _SUBTRACT, _MULTIPLY, _MIN, _MAX, _LESS, _SELECT, _SHIFT, _AND, _LENGTH, _TABLE, _ = range(12)
_COMBINE = {"sum": "add", "min": "minimum", "max": "maximum"}


def run_loop(
    loop: Block, values: Mapping[Node, Integers], warm: Mapping[Node, Bools]
) -> dict[Node, Integers]:
    """Each state's `[element, row]`, from the `values` that enter the loop, and its `warm` rows."""
    program, count = _Program(loop), len(next(iter(warm.values())))
    kind: Any = np.int64 if program.bits <= MACHINE_BITS else object
    inputs = np.empty((len(program.inputs), count), dtype=kind)
    for row, (node, element) in zip(inputs, program.inputs, strict=True):
        row[:] = values[node][element]
    flags = np.array([warm[state] for state in program.states])
    # Beyond 64 bits, the same function runs on Python's integers.
    run = _interpret if kind is np.int64 else getattr(_interpret, "py_func", _interpret)
    delays = [state.delay for state in program.states for _ in range(state.axis.size)]
    held = np.zeros((len(delays), count + max(delays)), dtype=kind)
    run(
        np.array(program.instructions, dtype=np.int64).reshape(-1, 5),
        np.array(program.registers, dtype=kind),
        np.array(program.ranges, dtype=kind).reshape(-1, 2),
        np.array(program.wiring, dtype=np.int64),
        inputs,
        flags,
        held,
    )
    ends = np.cumsum([state.axis.size for state in program.states])
    return dict(zip(program.states, np.split(held[:, :count], ends[:-1]), strict=True))


class _Program:
    """A loop, element by element. The first registers take the inputs, and the next the states.

    An instruction is an opcode, and the registers of its result and of three operands. `wiring`
    has, for each element of a state: that state's number, its delay, and the registers of its
    initial and its next value.
    """

    def __init__(self, loop: Block) -> None:
        self.states = [node for node in loop if node.op == "state"]
        outside = dict.fromkeys(s for node in loop for s in sources_of(node) if s not in loop)
        varied = [node for node in outside if (node.low != node.high).any()]
        self.inputs = [(node, i) for node in varied for i in range(node.axis.size)]
        self.registers: list[int] = []
        self.instructions: list[tuple[int, ...]] = []
        self.ranges: list[tuple[int, int]] = []
        self.bits = max(node.bits for node in (*loop, *outside))
        places: dict[Node, list[int]] = {}
        for node in dict.fromkeys([*varied, *self.states, *outside]):
            places[node] = [self._register(low) for low in node.low]
        for node in loop[len(self.states) :]:
            places[node] = self._elements(node, [places[each] for each in node.inputs])
        self.wiring = [
            (number, state.delay, self._register(initial), following)
            for number, state in enumerate(self.states)
            for initial, following in zip(state.initial, places[sources_of(state)[0]], strict=True)
        ]

    def _register(self, content: int) -> int:
        self.bits = max(self.bits, width(content, content))
        self.registers.append(int(content))
        return len(self.registers) - 1

    def _elements(self, node: Node, operands: list[list[int]]) -> list[int]:
        if node.op == "gather":
            pool = [register for operand in operands for register in operand]
            return [pool[index] for index in node.data]
        if node.op in REDUCTIONS:
            axis, source = node.operands[0].axis, node.operands[0]
            reach = sum(abs(source.low) + abs(source.high))
            self.bits = max(self.bits, width(-reach, reach))
            return [
                reduce(
                    lambda a, b: self._emit(_COMBINE[node.op], (-reach, reach), a, b),
                    operands[0][start : start + count],
                )
                for start, count in zip(axis.starts, axis.counts, strict=True)
            ]
        data = [self._register(number) for number in node.data]
        return [
            self._scalar(node, span, own, data)
            for span, *own in zip(zip(node.low, node.high, strict=True), *operands, strict=True)
        ]

    def _scalar(self, node: Node, span: tuple[int, int], own: list[int], data: list[int]) -> int:
        a, fixed = own[0], self._register
        match node.op:
            case "saturate" | "at_least":
                # Every result is clipped to its range.
                return self._emit("minimum", span, a, a)
            case "square":
                return self._emit("multiply", span, a, a)
            case "magnitude":
                inverse = self._emit("subtract", (-1, span[1]), fixed(-1), a)
                return self._emit("maximum", span, a, inverse)
            case "midpoint":
                twice = self._emit("add", (span[0] - 1, span[1]), a, a)
                return self._emit("add", span, twice, fixed(1))
            case "shift" if node.data[0] >= 0:
                return self._emit("multiply", span, a, fixed(1 << node.data[0]))
            case "shift":
                return self._emit("shift_down", span, a, fixed(-node.data[0]))
            case "low_bits":
                return self._emit("and", span, a, fixed((1 << node.data[0]) - 1))
            case "table":
                return self._emit("table", span, a, fixed(data[1] - node.data[0]))
        return self._emit(node.op, span, *own)

    def _emit(self, op: str, span: tuple[int, int], *operands: int) -> int:
        self.instructions.append((_OPCODES[op], self._register(0), *(operands * 3)[:3]))
        self.ranges.append(span)
        return len(self.registers) - 1


@kernel
def _interpret(
    instructions: Ints,
    registers: Integers,
    ranges: Integers,
    wiring: Ints,
    inputs: Integers,
    warm: Bools,
    held: Integers,
) -> None:
    """Clipping keeps a damaged graph inside its tables, and the batch pass then reports it."""
    first = len(inputs)
    for row in range(warm.shape[1]):
        for i in range(first):
            registers[i] = inputs[i, row]
        for i in range(len(wiring)):
            if not warm[wiring[i, 0], row]:
                held[i, row] = registers[wiring[i, 2]]
            registers[first + i] = held[i, row]
        for i in range(len(instructions)):
            op = instructions[i, 0]
            a, b = registers[instructions[i, 2]], registers[instructions[i, 3]]
            if op == _ADD:
                result = a + b
            elif op == _SUBTRACT:
                result = a - b
            elif op == _MULTIPLY:
                result = a * b
            elif op == _MIN:
                result = min(a, b)
            elif op == _MAX:
                result = max(a, b)
            elif op == _LESS:
                result = 1 if a < b else 0
            elif op == _SELECT:
                result = b if a else registers[instructions[i, 4]]
            elif op == _SHIFT:
                while b > 63:
                    a, b = a >> 63, (b - 63 if a >> 63 != a else 0)
                result = a >> b
            elif op == _AND:
                result = a & b
            elif op == _LENGTH:
                result = 0
                while a >> result:
                    result += 1
            elif op == _TABLE:
                result = registers[a + b]
            else:
                result = a // b
            registers[instructions[i, 1]] = min(max(result, ranges[i, 0]), ranges[i, 1])
        for i in range(len(wiring)):
            held[i, row + wiring[i, 1]] = registers[wiring[i, 3]]
