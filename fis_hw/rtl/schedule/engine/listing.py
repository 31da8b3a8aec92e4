"""The engine's program in words, for the reader of the HDL."""

from collections.abc import Iterator, Sequence
from functools import reduce

from fis_hw.fixedpoint.graph.graph import sources_of
from fis_hw.fixedpoint.graph.nodes import Node
from fis_hw.rtl.netlist.labels import node_names, number_format, real, without_repeats
from fis_hw.rtl.schedule.engine.jobs import Chain, Instruction, Keep
from fis_hw.rtl.schedule.engine.program import Program
from fis_hw.rtl.schedule.engine.scalars import Scalar

_KEPT = {
    Keep.TOTAL: "total",
    Keep.POSITIVE_TOTAL: "max(total, 0)",
    Keep.NEGATIVE_TOTAL: "min(total, 0)",
}
_MEANINGS_SHOWN = 2


class Listing:
    """A scalar is called after the elements of the graph that it stands for."""

    def __init__(self, program: Program) -> None:
        self._program, self.names = program, node_names(program.graph)
        self._elements: dict[Scalar, list[tuple[Node, int]]] = {}
        self._constants: dict[int, list[tuple[Node, int]]] = {}
        for node in sorted(program.elements, key=lambda node: not node.name):
            for index, scalar in enumerate(program.elements[node] if node.op != "gather" else ()):
                if scalar.op != "constant":
                    self._elements.setdefault(scalar, []).append((node, index))
                elif _unshifted(node).limits and abs(scalar.low) > 1:
                    self._constants.setdefault(scalar.low, []).append((node, index))

    def steps(self) -> Iterator[str]:
        """The method's steps, each with its format."""
        graph = self._program.graph
        for node in graph.used:
            if node.name and sources_of(node) and graph.live[node].any():
                shape = number_format(node.bits, node.low.min() < 0, node.point)
                yield f"{node.name} ({shape}): {node.note}"

    def instructions(self, columns: Sequence[str]) -> Iterator[str]:
        """A line for each clock, and one for each result."""
        updated = {job: state for state, job in self._program.jobs.updates.items()}
        for job, end in sorted(self._program.ends.items(), key=lambda each: each[1]):
            for time, each in enumerate(job.instructions, end + 1 - len(job.instructions)):
                yield f"{time}: {self._statement(each, columns)}"
            if job in updated:
                yield f"{self._name(updated[job], columns)} = total"
                continue
            result, shape = job.result, ""
            for node, _ in self._elements.get(result, [])[:1]:
                shape = f" ({number_format(result.bits, result.low < 0, node.point)})"
            place = "" if result in self._program.addresses else "output "
            yield f"{place}{self._name(result, columns)}{shape} = {through(job.finish, 'total')}"

    def constant(self, scalar: Scalar) -> str:
        """The parameters that have this integer or its negative, with their real values."""
        number = scalar.low
        sign = "" if number in self._constants else "-"
        meanings = dict.fromkeys(
            f"{sign}{self._element_name(_unshifted(node), index)} = {real(number, node.point)}"
            for node, index in self._constants.get(-number if sign else number, [])
        )
        shown = "; ".join([*meanings][:_MEANINGS_SHOWN])
        return f"{number} [{shown}]" if shown else str(number)

    def _statement(self, instruction: Instruction, columns: Sequence[str]) -> str:
        factors = filter(None, (instruction.a, instruction.b))
        term = through(instruction.wiring, " * ".join(self._name(x, columns) for x in factors))
        term = f"once_warm({term})" if instruction.gate else term
        if instruction.keep is Keep.REMAINDER:
            return f"one bit of total / {term}"
        if instruction.keep is Keep.NOTHING:
            return f"total = {'-' * instruction.negated}{term}"
        return f"total = {_KEPT[instruction.keep]} {'-' if instruction.negated else '+'} {term}"

    def _name(self, scalar: Scalar, columns: Sequence[str]) -> str:
        if scalar.op == "constant":
            return self.constant(scalar)
        if scalar.op == "sample":
            column, lag = scalar.data
            return f"{columns[column]}(t{f'-{lag}' if lag else ''})"
        if scalar.op == "state":
            node, index, stage = scalar.data
            return f"{self._element_name(node, index)}_state{stage if node.delay > 1 else ''}"
        if scalar in self._elements:
            return self._element_name(*self._elements[scalar][0])
        return f"value{self._program.addresses.get(scalar, '')}"

    def _element_name(self, node: Node, index: int) -> str:
        return without_repeats(f"{node.axis.paths[index]}_{self.names[node]}")


def _unshifted(node: Node) -> Node:
    return _unshifted(node.operands[0]) if node.op == "shift" and not node.name else node


def through(chain: Chain, operand: str) -> str:
    def applied(text: str, step: tuple[str, tuple[int, ...]]) -> str:
        op, data = step
        if op == "shift":
            return f"({text} {'<<' if data[0] > 0 else '>>'} {abs(data[0])})"
        return f"{op}({', '.join([text, *map(str, () if op == 'table' else data)])})"

    return reduce(applied, chain, operand)
