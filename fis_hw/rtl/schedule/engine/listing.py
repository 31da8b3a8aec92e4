"""The engine's program in words, for the reader of the HDL."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, reduce
from itertools import groupby

from fis_hw.fixedpoint.graph.graph import depth_first, sources_of
from fis_hw.fixedpoint.graph.nodes import Node
from fis_hw.fixedpoint.graph.stored import Graphs
from fis_hw.rtl.netlist.labels import node_names, number_format, real, without_repeats
from fis_hw.rtl.schedule.engine.loops import Instruction, Keep, Loop
from fis_hw.rtl.schedule.engine.program import Program
from fis_hw.rtl.schedule.engine.vectors import Chain, Vector


class Listing:
    """A vector is called after the node of the graph that it stands for, or is a part of."""

    def __init__(self, program: Program, graphs: Graphs) -> None:
        self.program, self._graphs = program, graphs

    @cached_property
    def _node_names(self) -> dict[Node, str]:
        return node_names(self._graphs.whole) | node_names(self._graphs.step)

    @cached_property
    def _named(self) -> dict[Vector, tuple[Node, str]]:
        """Each vector's last named node, or else its first, and its own name."""
        work, names, parts = self.program.work, self._node_names, Counter[tuple[Node, str]]()
        named = {vector: (node, names[node]) for node, vector in reversed(work.vectors.items())}
        named |= {vector: (node, node.name) for node, vector in work.vectors.items() if node.name}
        for part, whole in work.algebra.wholes.items():
            if whole in named and not (part in named and named[part][0].name):
                named[part] = named[whole]
        made = {loop.value for loop in self.program.loops}
        for node, vector in work.vectors.items():
            for part in depth_first(vector.operands, lambda x: () if x in named else x.operands):
                if part not in named and part.op != "gather":
                    noun = "part" if part in made and part.op != "table" else part.op
                    parts[node, noun] += 1
                    named[part] = node, f"{names[node]}_{noun}{parts[node, noun]}"
        return named

    @cached_property
    def _steps(self) -> dict[Vector, list[str]]:
        steps: dict[Vector, list[str]] = {}
        for node in self.steps():
            steps.setdefault(self.program.work.vectors[node], []).append(node.name)
        return steps

    def steps(self) -> Iterator[Node]:
        """The method's steps."""
        vectors = self.program.work.vectors
        return (x for x in vectors if x.name and sources_of(x) and vectors[x].op != "constant")

    def lines(self) -> Iterator[tuple[int, str]]:
        """A heading for each loop and a line for each instruction, each with its depth."""
        program, depth = self.program, 0
        for loop, numbered in groupby(enumerate(program.words), lambda each: each[1].loop):
            if loop:
                yield depth, self._heading(loop)
            for number, word in numbered:
                if text := self.word(number):
                    yield depth + bool(loop), f"{number}: {text}"
                depth += bool(word.does.counts) - len(word.flags & {"ends_inner", "again"})
                if number == program.repeated[0] and program.passes > 1:
                    yield depth, f"For each of {program.passes} forecasts in turn:"
                    depth += 1

    def _heading(self, loop: Loop) -> str:
        value, target, program = loop.value, loop.target, self.program
        text = "send out " * (target.op == "output") + self._name(
            target if target.op == "line" else value
        )
        if target in loop.sources and loop.first + value.size < target.size:
            return f"{text}, moved on by one ({value.size} rows):"
        text += ", at its newest end" * (value.size < target.size)
        node, _ = self._named.get(value, (None, ""))
        if node and program.work.vectors[node] is value:
            text += f" ({number_format(value.bits, value.low < 0, node.point)})"
        axis = node.axis.name if node and node.axis.size == value.size else "element"
        text += f", for each {axis} ({value.size})" * (value.size > 1)
        inside = depth_first(
            [value], lambda x: () if x is not value and x in program.addresses else x.operands
        )
        inside = [x for x in inside if x is value or x not in program.addresses]
        steps = [x for own in inside for x in self._steps.get(own, ()) if x != self._name(value)]
        return f"{text}, by way of {', '.join(dict.fromkeys(steps))}:" if steps else f"{text}:"

    def word(self, number: int) -> str:
        """What the instruction with this number does."""
        if number >= len(self.program.words):
            return ""
        word = self.program.words[number]
        if not word.loop or word.does.offers == "row":
            return "go on to the next forecast" * ("again" in word.flags)
        parts = [*self._actions(word.does)]
        if counts := word.does.counts:
            ends = dict.fromkeys(map(str, (min(counts), max(counts))))
            parts.append(f"repeat {' to '.join(ends)} times")
        return "; ".join(parts + ["then wait for the results"] * ("pauses" in word.flags))

    def _actions(self, does: Instruction) -> Iterator[str]:
        def name(vector: Vector) -> str:
            if vector.op == "table":
                return f"{self._name(vector)}[{self._name(vector.operands[0])}]"
            is_gated = does.gate and vector is does.read
            return f"once_warm({self._name(vector)})" if is_gated else self._name(vector)

        if does.b:
            wiring = replace(does, shift=does.shift + does.power).wiring
            term = _through(wiring, " * ".join(map(name, filter(None, (does.a, does.b)))))
            yield {
                Keep.NOTHING: f"acc = {'-' * does.negated}{term}",
                Keep.TOTAL: f"acc {'-' if does.negated else '+'}= {term}",
                Keep.REMAINDER: f"one bit of acc / {term}",
                Keep.REST: f"with the divisor's upper half, {term}",
            }[does.keep]
        if does.offers:
            offer = _through(does.finish, "acc")
            yield f"result = {offer if does.offers == 'new' else f'{does.offers}(result, {offer})'}"
        if does.read and does.read not in (does.a, does.b):
            yield f"read {name(does.read)}"

    def entry(self, vector: Vector, element: int) -> str:
        """What a row of a constant or a table holds, with its real value if that is known."""
        node, name = self._named.get(vector, (None, ""))
        if not node or self._name(vector) != name:
            return ""
        whole, is_table = self.program.work.vectors[node], vector.op == "table"
        if (whole.op, len(whole.data)) != (vector.op, len(vector.data)):
            return f"for {self._node_names[node]}"
        if is_table:
            name += f"[{vector.data[0] + element}]"
        elif vector.low < vector.high:
            name = without_repeats(f"{node.axis.paths[element]}_{name}")
        number, own = (each.data[element + is_table] for each in (whole, vector))
        return f"{'from ' * (own != number)}{name} = {real(number, node.point)}"

    def _name(self, vector: Vector) -> str:
        (node, name), state = (
            self._named.get(vector, (None, "")),
            self.program.work.lines.get(vector),
        )
        if vector.low == vector.high and not (node and node.limits and abs(vector.low) > 1):
            return str(vector.low)
        if state:
            return state if isinstance(state, str) else f"{self._node_names[state]}_state"
        if node and node.op == "history" and vector.size == 1:
            return f"history[{node.axis.labels[0]}]"
        if vector.op == "sample":
            return "history"
        if vector.op == "gather" and not (node and node.name):
            names = [*map(self._name, vector.operands)]
            return names[0] if len(names) == 1 else f"one_of({', '.join(names)})"
        if name or not vector.operands:
            return name or vector.op
        return without_repeats(f"{self._name(vector.operands[0])}_{vector.op}")


def _through(chain: Chain, operand: str) -> str:
    def applied(text: str, step: tuple[str, tuple[int, ...]]) -> str:
        op, data = step
        if op == "shift":
            return f"({text} {'<<' if data[0] > 0 else '>>'} {abs(data[0])})"
        return f"{op}({', '.join([text, *map(str, data)])})"

    return reduce(applied, chain, operand)
