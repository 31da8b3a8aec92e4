"""The engine's program in words, for the reader of the HDL."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, reduce
from itertools import groupby

from fis_hw.fixedpoint.graph.graph import sources_of
from fis_hw.fixedpoint.graph.nodes import Node
from fis_hw.fixedpoint.graph.stored import Graphs
from fis_hw.rtl.netlist.labels import node_names, number_format, real, without_repeats
from fis_hw.rtl.schedule.engine.loops import Instruction, Keep, Loop
from fis_hw.rtl.schedule.engine.program import Program, Word
from fis_hw.rtl.schedule.engine.vectors import Chain, Vector


class Listing:
    """A vector is called after the node of the graph that it stands for."""

    def __init__(self, program: Program, graphs: Graphs) -> None:
        self.program, self._graphs = program, graphs

    @cached_property
    def _names(self) -> dict[Node, str]:
        return node_names(self._graphs.whole) | node_names(self._graphs.step)

    @cached_property
    def _nodes(self) -> dict[Vector, Node]:
        """Each vector's last named node, or else its first. A part of one counts as the whole."""
        work = self.program.work
        nodes = {vector: node for node, vector in reversed(work.vectors.items())}
        nodes |= {vector: node for node, vector in work.vectors.items() if node.name}
        for part, whole in work.algebra.wholes.items():
            if whole in nodes and not (part in nodes and nodes[part].name):
                nodes[part] = nodes[whole]
        return nodes

    def steps(self) -> Iterator[str]:
        """The method's steps, each with its format."""
        for node in self.program.work.vectors:
            if node.name and node in self._names and sources_of(node) and node.bits:
                if self.program.work.vectors[node].op != "constant":
                    shape = number_format(node.bits, node.low.min() < 0, node.point)
                    yield f"{node.name} ({shape}): {node.note}"

    def lines(self) -> Iterator[tuple[int, str]]:
        """A heading for each loop and a line for each instruction, each with its depth."""
        program, depth = self.program, 0
        for loop, numbered in groupby(enumerate(program.words), lambda each: each[1].loop):
            if loop:
                yield depth, self._heading(loop)
            for number, word in numbered:
                if text := self.word(number) * bool(loop or "again" in word.flags):
                    yield depth + bool(loop), f"{number}: {text}"
                depth += bool(word.does.counts) - ("ends_inner" in word.flags)
                depth -= "again" in word.flags
                if program.passes > 1 and number == program.repeated[0]:
                    yield depth, f"For each of {program.passes} forecasts in turn:"
                    depth += 1

    def _heading(self, loop: Loop) -> str:
        value, node = loop.value, self._nodes.get(loop.value)
        text = (
            f"output {self._name(value)}" if loop.target.op == "output" else self._name(loop.target)
        )
        if node and node.point and self.program.work.vectors[node] is value:
            text += f" ({number_format(value.bits, value.low < 0, node.point)})"
        if value.size > 1:
            text += f", for each {node.axis.name if node else 'element'} ({value.size})"
        return f"{text}:"

    def word(self, number: int) -> str:
        """What the instruction with this number does."""
        if number >= len(self.program.words):
            return ""
        word: Word = self.program.words[number]
        parts = [*self._actions(word.does)]
        if counts := word.does.counts:
            ends = dict.fromkeys(map(str, (min(counts), max(counts))))
            parts.append(f"repeat {' to '.join(ends)} times")
        parts += ["go on to the next forecast"] * ("again" in word.flags)
        parts += ["then wait for the results"] * ("pauses" in word.flags and bool(word.loop))
        return "; ".join(parts)

    def _actions(self, does: Instruction) -> Iterator[str]:
        def name(vector: Vector) -> str:
            is_gated = does.gate and vector is does.read
            return f"once_warm({self._name(vector)})" if is_gated else self._name(vector)

        if does.offers == "row":
            return
        if does.b:
            term = through(
                replace(does, shift=does.shift + does.power).wiring,
                " * ".join(map(name, filter(None, (does.a, does.b)))),
            )
            yield {
                Keep.NOTHING: f"total = {'-' * does.negated}{term}",
                Keep.TOTAL: f"total {'-' if does.negated else '+'}= {term}",
                Keep.REST: f"and the divisor's upper half, {term}",
                Keep.REMAINDER: f"one bit of total / {term}",
            }[does.keep]
        if does.offers:
            offer = through(does.finish, "total")
            yield f"result = {offer if does.offers == 'new' else f'{does.offers}(result, {offer})'}"
        if does.read and does.read not in (does.a, does.b):
            yield f"read {name(does.read)}"

    def entry(self, vector: Vector, element: int) -> str:
        """What one of a constant's or a table's rows holds, with its real value if that is known."""
        node, is_table = self._nodes.get(vector), vector.op == "table"
        if not node or (vector.low == vector.high and not node.limits):
            return ""
        name = self._names[node]
        if is_table:
            name += f"[{vector.data[0] + element}]"
        elif node.axis.size == vector.size and vector.low < vector.high:
            name = without_repeats(f"{node.axis.paths[element]}_{name}")
        whole = self.program.work.vectors[node]
        if len(whole.data) != len(vector.data):
            return f"from {name}"
        number, own = (each.data[element + is_table] for each in (whole, vector))
        return f"{'from ' * (own != number)}{name} = {real(number, node.point)}"

    def _name(self, vector: Vector) -> str:
        node, state = self._nodes.get(vector), self.program.work.lines.get(vector)
        if vector.low == vector.high and not (node and node.limits):
            return str(vector.low)
        if state:
            return state if isinstance(state, str) else f"{self._names[state]}_state"
        if vector.op == "sample":
            return "history"
        if vector.op == "gather" and not (node and node.name):
            return " or ".join(map(self._name, vector.operands))
        name = self._names[node] if node else f"value{self.program.addresses.get(vector, '')}"
        return f"{name}[{self._name(vector.operands[0])}]" if vector.op == "table" else name


def through(chain: Chain, operand: str) -> str:
    def applied(text: str, step: tuple[str, tuple[int, ...]]) -> str:
        op, data = step
        if op == "shift":
            return f"({text} {'<<' if data[0] > 0 else '>>'} {abs(data[0])})"
        return f"{op}({', '.join([text, *map(str, data)])})"

    return reduce(applied, chain, operand)
