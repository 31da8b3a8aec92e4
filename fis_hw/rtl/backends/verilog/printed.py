"""Reads a module as Yosys prints it for Amaranth, and folds away its numbered wires.

Yosys gives every operator a wire of its own, such as `\\$12`. What isn't recognised stays as it is.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

_NUMBERED = re.compile(r"\\\$\d+ ")
_NAME = rf"(\w+|{_NUMBERED.pattern})"
_STATEMENT = re.compile(
    r" *(?:"
    r"\(\* init = [^\n]*|(?:input|output) [^\n]*"
    rf"|(?P<attributes>(?:\(\*[^\n]*\n *)*)"
    rf"(?P<kind>wire|reg) (?:\[(?P<top>\d+):0\] )?(?P<name>{_NAME})(?P<initial> *= [^;]+)?;"
    rf"|(?:assign|always @\(posedge aclk\)\n *) ?(?P<target>{_NAME}) *<?= (?P<source>[^;]+);"
    r"|(?P<other>[^\n]+))\n"
)
_COMPARISON = re.compile(r"^! | (==|!=|<|>|<=|>=) ")
# Their operands are as wide as their results, so nesting them extends nothing.
_NESTING = re.compile(r"^~ | [?&|] ")
_ARITHMETIC = re.compile(r" [-+*] ")
_NOUNS = {"+": "sum", "-": "difference", "*": "product", "?": "choice", ">>": "shifted"}


@dataclass
class Variable:
    """A wire or a register. `source` is None where something else drives it."""

    kind: str
    bits: int
    initial: str
    attributes: list[str]
    source: str | None = None


Named = tuple[str, Variable]


class Printed:
    """A module as Yosys printed it. `fresh` names the numbered wires that have to stay."""

    def __init__(self, body: str, fresh: Callable[[str], str]) -> None:
        self.variables: dict[str, Variable] = {}
        self.others: list[str] = []
        self._fresh = fresh
        for found in _STATEMENT.finditer(body):
            if found["name"]:
                attributes = re.findall(r"\(\* (?!init ).*\*\)", found["attributes"])
                bits, initial = int(found["top"] or 0) + 1, (found["initial"] or "").strip()
                self.variables[found["name"]] = Variable(found["kind"], bits, initial, attributes)
            elif found["target"]:
                self.variables[found["target"]].source = found["source"]
            elif found["other"]:
                self.others.append(found["other"])
        self._names = {wire: wire for line in self.others for wire in _NUMBERED.findall(line)}
        self.roots = [*self._names]
        sources = (variable.source or "" for variable in self.variables.values())
        self._uses = Counter(wire for source in sources for wire in _NUMBERED.findall(source))

    def statements(self, name: str) -> Iterator[Named]:
        """The wires that it needs and that weren't given before, and then itself."""
        variable, needed = self.variables[name], list[Named]()
        if variable.source is not None:
            owner = name if name.isidentifier() else "wire"
            variable.source = self._folded(variable.source, variable.bits, owner, needed)
        yield from [*needed, (name, variable)]

    def _folded(self, source: str, bits: int, owner: str, needed: list[Named]) -> str:
        """The source of a variable of `bits` bits. The wires that stay are added to `needed`."""
        whole = re.fullmatch(rf"({_NUMBERED.pattern})(\[{bits - 1}:0\])?", source)
        if whole and self._is_private(whole[1]):
            own = self.variables[whole[1]]
            # An assignment keeps the low bits of a sum or a product, as the slice did.
            if _ARITHMETIC.search(str(own.source)) if whole[2] else own.bits == bits:
                return self._folded(str(own.source), own.bits, owner, needed)

        def replaced(found: re.Match[str]) -> str:
            wire, own = found[0], self.variables[found[0]]
            text, is_sliced = str(own.source), source[found.end() :].startswith("[")
            fits = _nests(source) and (_nests(text) or _COMPARISON.search(text))
            if fits and not is_sliced and self._is_private(wire):
                inner = self._folded(text, own.bits, owner, needed)
                return (
                    inner
                    if re.fullmatch(r"[~!]\w+(\[\d+\])?", inner) and source[0] != "~"
                    else f"({inner})"
                )
            if wire not in self._names:
                noun = next((noun for op, noun in _NOUNS.items() if f" {op} " in text), "logic")
                own.source = self._folded(text, own.bits, owner, needed)
                self._names[wire] = self._fresh(f"{owner}_{noun}")
                needed.append((self._names[wire], own))
            return self._names[wire]

        return re.sub(r"^([~!]) ", r"\1", _NUMBERED.sub(replaced, source))

    def _is_private(self, wire: str) -> bool:
        return self._uses[wire] == 1 and wire not in self._names


def _nests(source: str) -> bool:
    return bool(_NESTING.search(source)) and "$signed" not in source and "{" not in source
