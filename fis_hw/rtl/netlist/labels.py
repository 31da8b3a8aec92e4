"""Names, formats and real values, as the HDL's reader sees them."""

from collections import Counter

from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.fixedpoint.graph.nodes import Node

_NOUNS = {
    "add": "sum",
    "subtract": "difference",
    "multiply": "product",
    "square": "product",
    "divide": "quotient",
    "saturate": "clipped",
    "shift": "shifted",
    "shift_down": "shifted",
    "select": "choice",
    "less": "test",
    "table": "entry",
    "history": "sample",
    "gather": "picked",
    "sum": "total",
    "state": "last",
    "min": "least",
    "max": "greatest",
}


def node_names(graph: Graph) -> dict[Node, str]:
    """An unnamed node is called after the step that it is part of, and numbered if need be."""
    names, counts = {}, Counter[str]()
    for node in graph.nodes:
        step, noun = graph.steps[node].name, _NOUNS.get(node.op, node.op)
        name = node.name or f"{step}_{'raw' if noun in step.split('_') else noun}"
        counts[name] += 1
        names[node] = name if node.name or counts[name] == 1 else f"{name}{counts[name]}"
    return names


def without_repeats(name: str) -> str:
    """A name is built up from those of steps, so each word is kept only once."""
    words = name.strip("_").split("_")
    return "_".join(word for i, word in enumerate(words) if word.isdigit() or word not in words[:i])


def number_format(bits: int, signed: bool, point: int) -> str:
    return f"{'s' if signed else 'u'}{bits - point}.{point}"


def real(number: int, point: int) -> str:
    return f"{number * 2.0**-point:.7g}" if point else str(number)


def with_commas(*notes: str) -> str:
    return ", ".join(filter(None, notes))
