"""Arranges the graph for the C templates: a function for each node, on one element at a time."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.graph import sources_of
from fis_hw.fixedpoint.graph.nodes import Node
from fis_hw.fixedpoint.graph.operations import MACHINE_BITS, REDUCTIONS, width
from fis_hw.rtl.backends.naming import Names
from fis_hw.rtl.netlist.labels import node_names

# C leaves shifts of negative numbers undefined, so these complement or multiply instead.
_EXPRESSIONS = {
    "add": "a + b",
    "subtract": "a - b",
    "multiply": "a * b",
    "square": "a * a",
    "minimum": "a < b ? a : b",
    "maximum": "a < b ? b : a",
    "less": "a < b",
    "select": "a ? b : c",
    "magnitude": "a < 0 ? ~a : a",
    "midpoint": "2 * a + 1",
    "shift_down": "b > {top} ? -(a < 0) : a < 0 ? ~(~a >> b) : a >> b",
    "bit_length": "bit_length(a)",
    "saturate": "a < {low} ? {low} : a > {high} ? {high} : a",
    "at_least": "a",
    "divide": "a / b",
}
_COMBINE = {"sum": "total + a", "min": "a < total ? a : total", "max": "a > total ? a : total"}
# Fitted to avr-gcc -Os: the code and stack of any model, and for each byte of a function's type.
_AVR_CODE, _AVR_FUNCTION, _AVR_STACK, _AVR_FRAME = 600, 16, 40, 1


@dataclass(frozen=True)
class CArray:
    name: str
    type: str
    entries: Sequence[int]


@dataclass
class Function:
    """A C function that gives element `i` of a node.

    With a `kept` type, it is computed once, into an array of `size`. One that `follows` reads the
    forecasts, so it runs after all the steps of a recursion.
    """

    name: str
    type: str
    note: str
    size: int
    kept: str | None
    body: list[str] = field(default_factory=list)
    follows: bool = False


class StateArray(NamedTuple):
    """An array of `depth` values for each of `size` elements, and the C of their `next` value."""

    name: str
    type: str
    size: int
    depth: int
    next: str


class Footprint(NamedTuple):
    """Bytes on an AVR. The estimate `flash` includes the tables, and `ram` the state."""

    tables: int
    state: int
    flash: int
    ram: int


def fits_c(fixed: FixedModel) -> bool:
    """C99 has no integer wider than 64 bits."""
    return all(node.bits <= MACHINE_BITS for node in fixed.stored_nodes)


def _integer_type(low: int, high: int, least: int = 8) -> str:
    return f"int{next(n for n in (8, 16, 32, 64) if n >= max(least, width(min(low, -1), high)))}_t"


def _is_stored(node: Node) -> bool:
    """Whether it is a state that needs memory. One whose next value is fixed doesn't."""
    return node.next is not None and node.next.op != "constant"


def _bytes(integer_type: str) -> int:
    return int(integer_type[3:-2]) // 8


class CView:
    def __init__(self, fixed: FixedModel, top: str) -> None:
        self._fixed, step, whole = fixed, fixed.step, fixed.graphs.whole
        self._fresh = Names(top)
        self._tables: dict[tuple[int, ...], CArray] = {}
        self._functions: dict[Node, Function] = {}
        self._arrays: dict[Node, str] = {}
        self._follows = False
        self._add_functions(step.used, node_names(step))
        ports = *fixed.step_inputs, *fixed.ports
        self._code_type = _integer_type(min(p.low for p in ports), max(p.high for p in ports), 16)
        ages = [each.samples for each in whole.warmups if not each.since_reset]
        self._ends: dict[str, Any] = {
            "result": self._element(step.result, "i" if not step.feedback else "0"),
            "clipped": self._element(step.clipped, "0"),
            "feedback": step.feedback and self._element(step.feedback, "0"),
            "outputs": None,
            "oldest": max([fixed.history - 1, *ages]),
            "most_seen": max((w.samples + 1 for w in whole.warmups if w.since_reset), default=0),
        }
        self._states = self._state_arrays(step.states)
        if following := fixed.nodes_after_the_forecasts:
            self._follows = True
            self._add_functions(following, node_names(whole))
            self._ends["outputs"] = self._element(whole.result, "i")
            self._states += self._state_arrays(following)

    def _add_functions(self, nodes: Sequence[Node], names: dict[Node, str]) -> None:
        uses = Counter(source for node in nodes for source in sources_of(node))
        uses.update(n for node in nodes if node.op == "gather" for n in node.inputs)
        uses.update(filter(None, [self._fixed.step.feedback and self._fixed.step.result]))
        for node in nodes:
            if node.op == "constant":
                continue
            step = names[node]
            ranges = [(n.low.min(), n.high.max()) for n in (node, *node.inputs)]
            kind = _integer_type(min(r[0] for r in ranges), max(r[1] for r in ranges), 32)
            is_kept = uses[node] > 1 and node.op not in ("history", "gather")
            # A state is copied, so that all next values see the states of this sample.
            kept = _integer_type(*ranges[0]) if is_kept or _is_stored(node) else None
            function = Function(self._fresh(f"get_{step}"), kind, node.note, node.axis.size, kept)
            function.follows, function.body = self._follows, self._body(node, step, kind)
            self._functions[node] = function

    def _state_arrays(self, nodes: Sequence[Node]) -> list[StateArray]:
        return [
            StateArray(
                self._arrays[node],
                _integer_type(node.low.min(), node.high.max()),
                node.axis.size,
                node.delay,
                self._element(sources_of(node)[0], "i"),
            )
            for node in filter(_is_stored, nodes)
        ]

    def context(self) -> dict[str, Any]:
        types = {self._code_type, "double", *(table.type for table in self._tables.values())}
        return self._ends | {
            "code_type": self._code_type,
            "states": self._states,
            "read_types": sorted(types),
            "functions": list(self._functions.values()),
            "tables": list(self._tables.values()),
            "needs_bit_length": any(node.op == "bit_length" for node in self._functions),
        }

    def footprint(self) -> Footprint:
        fixed, code, functions = self._fixed, _bytes(self._code_type), self._functions
        tables = sum(_bytes(each.type) * len(each.entries) for each in self._tables.values())
        tables += 2 * code * len(fixed.inputs) + 8 * (len(fixed.inputs) + len(fixed.ports))
        history = code * len(fixed.inputs) * fixed.history
        kept = sum(_bytes(each.kept) * each.size for each in functions.values() if each.kept)
        depths: dict[Node, int] = {}
        for node, function in functions.items():
            called = (depths[n] for n in node.inputs if n in functions and not functions[n].kept)
            depths[node] = _AVR_FRAME * _bytes(function.type) + max(called, default=0)
        stack = (
            _AVR_STACK
            + kept
            + history * bool(fixed.step.feedback)
            + max(depths.values(), default=0)
        )
        program = _AVR_CODE + _AVR_FUNCTION * sum(_bytes(each.type) for each in functions.values())
        state = history + 2 + sum(_bytes(m.type) * m.size * m.depth for m in self._states)
        return Footprint(tables, state, tables + round(program, -2), state + stack)

    def _lookup(self, name: str, entries: Sequence[int], index: str) -> str:
        key = tuple(map(int, entries))
        if len(set(key)) == 1:
            return str(key[0])
        if key == tuple(range(len(key))):
            return f"({index})"
        if key not in self._tables:
            kind = _integer_type(min(key), max(key))
            self._tables[key] = CArray(self._fresh(f"table_{name}"), kind, key)
        table = self._tables[key]
        return f"read_{table.type.removesuffix('_t')}(&{table.name}[{index}])"

    def _element(self, node: Node, index: str) -> str:
        if node.op == "constant":
            return self._lookup(node.name or "constant", node.data, index)
        if node is self._fixed.graph.result and self._follows:
            return f"w->forecast[{index}]"
        function = self._functions[node]
        return (
            f"w->{function.name[4:]}_[{index}]" if function.kept else f"{function.name}(w, {index})"
        )

    def _body(self, node: Node, name: str, kind: str) -> list[str]:
        if node.op == "state":
            return self._state(node, name)
        if node.op == "history":
            column = self._lookup("column", node.data[::2], "i")
            holder, lag = (
                "w->state" if self._follows else "w",
                self._lookup("lag", node.data[1::2], "i"),
            )
            return [f"return {holder}->history[{column}][{lag}];"]
        if node.op == "gather":
            return self._gather(node, name)
        if node.op in REDUCTIONS:
            return self._reduction(node, node.operands[0].axis, kind)
        operands = [
            f"const {kind} {letter} = {self._element(operand, 'i')};"
            for letter, operand in zip("abc", node.inputs, strict=False)
        ]
        return [*operands, f"return {self._expression(node, name, kind)};"]

    def _state(self, node: Node, name: str) -> list[str]:
        if _is_stored(node):
            self._arrays[node] = self._fresh(f"last_{name}")
            held = f"w->state->{self._arrays[node]}[i][0]"
        else:
            held = self._element(sources_of(node)[0], "i")
        count = "seen" if node.warmup.since_reset else "samples"
        initial = self._lookup(f"{name}_initial", node.initial, "i")
        return [f"return w->state->{count} > {node.warmup.samples} ? {held} : {initial};"]

    def _expression(self, node: Node, name: str, kind: str) -> str:
        top, data, operand = 31 if kind == "int32_t" else 63, node.data, node.operands[0]
        match node.op:
            case "table":
                return self._lookup(name, data[1:], f"a - {data[0]}" if data[0] else "a")
            case "low_bits":
                return f"a & {(1 << data[0]) - 1}"
            case "shift" if data[0] >= 0:
                return f"a * {1 << data[0]}" if data[0] else "a"
            case "shift":
                down = min(-data[0], top)
                return (
                    f"a < 0 ? ~(~a >> {down}) : a >> {down}"
                    if operand.low.min() < 0
                    else f"a >> {down}"
                )
        return _EXPRESSIONS[node.op].format(top=top, low=node.low.min(), high=node.high.max())

    def _gather(self, node: Node, name: str) -> list[str]:
        lines, first = [f"const int32_t k = {self._lookup(f'{name}_index', node.data, 'i')};"], 0
        for operand in node.operands:
            element = self._element(operand, f"k - {first}" if first else "k")
            first += operand.axis.size
            is_last = operand is node.operands[-1]
            lines.append(f"return {element};" if is_last else f"if (k < {first}) return {element};")
        return [lines[0], "(void)k;", *lines[1:]]

    def _reduction(self, node: Node, axis: Axis, kind: str) -> list[str]:
        edges = [*axis.starts, axis.size]
        # A partial sum can be larger than the whole.
        reach = node.move([abs(node.operands[0].low) + abs(node.operands[0].high)]).max()
        total = "int64_t" if reach >> 31 else kind
        return [
            f"int32_t k = {self._lookup(f'{axis.name}_start', edges, 'i')};",
            f"{total} total = {self._element(node.operands[0], 'k')};",
            f"while (++k < {self._lookup(f'{axis.name}_start', edges, 'i + 1')}) {{",
            f"    const {kind} a = {self._element(node.operands[0], 'k')};",
            f"    total = {_COMBINE[node.op]};",
            "}",
            "return total;",
        ]
