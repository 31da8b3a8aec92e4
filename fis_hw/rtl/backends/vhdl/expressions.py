"""Prints an expression in VHDL-93, as a number of a given type, a condition or a std_logic."""

import re
from collections.abc import Callable, Collection

from fis_hw.fixedpoint.graph.operations import width
from fis_hw.rtl.netlist.expressions import Expression, Value, is_constant
from fis_hw.rtl.netlist.netlist import Signal

_INTEGER_BITS = 30
_NAME = re.compile(r"\w+(\(\d+\))?")
_LOGIC = ("less", "equal", "not", "and", "or")


def type_name(signed: bool) -> str:
    return "signed" if signed else "unsigned"


def vector_type(bits: int, signed: bool) -> str:
    return f"{type_name(signed)}({bits - 1} downto 0)"


def bit_string(number: int, bits: int) -> str:
    word = number % (1 << bits)
    return f'"{word:0{bits}b}"' if bits % 4 else f'x"{word:0{bits // 4}X}"'


def literal(number: int, bits: int, signed: bool) -> str:
    """Of exactly that type."""
    if width(min(number, -signed), number) <= min(bits, _INTEGER_BITS) and signed >= (number < 0):
        return f"to_{type_name(signed)}({number}, {bits})"
    return f"{type_name(signed)}'({bit_string(number, bits)})"


class Printer:
    """A printer of VHDL expressions. `name_of` gives the identifier of a signal or a named
    constant. `ports` are plain vectors.
    """

    def __init__(self, name_of: Callable[[Value], str], ports: Collection[Signal]) -> None:
        self._name_of, self._ports = name_of, ports

    def cases(self, a: Value, target: Signal) -> list[tuple[str, str]]:
        """Each condition with its value for the target. The last has no condition."""
        inner = a
        while isinstance(inner, Expression) and inner.op == "wrap" and inner.bits >= target.bits:
            inner = inner.operands[0]
        condition, rest = "", []
        if isinstance(inner, Expression) and inner.op == "choose":
            flag, a, if_clear = inner.operands
            condition, rest = self.condition(flag), self.cases(if_clear, target)
        own = self.logic(a) if target.is_flag else self.number(a, target.bits, target.signed)
        return [(condition, own), *rest]

    def index(self, a: Value) -> str:
        return str(a.low) if is_constant(a) else f"to_integer({self.number(a, a.bits, False)})"

    def logic(self, a: Value) -> str:
        """The lowest bit, as a std_logic."""
        if is_constant(a):
            return f"'{a.low & 1}'"
        if bit := self._bit(a, 0):
            return bit
        if isinstance(a, Expression) and a.op == "not" and not _is_comparison(a.operands[0]):
            return f"not {_atom(self.logic(a.operands[0]))}"
        if isinstance(a, Expression) and a.op in ("and", "or"):
            return self._chain(a, self.logic)
        return f"to_flag({self.condition(a)})"

    def condition(self, a: Value) -> str:
        if bit := self._bit(a, 0):
            return f"{bit} = '1'"
        if not isinstance(a, Expression) or a.op not in _LOGIC:
            return f"{_atom(self.number(a, 1, False))} = 1"
        x = a.operands[0]
        if a.op in ("and", "or"):
            return self._chain(a, self.condition)
        if a.op != "not":
            return self._comparison(a, "<" if a.op == "less" else "=")
        if bit := self._bit(x, 0):
            return f"{bit} = '0'"
        if isinstance(x, Expression) and _is_comparison(x):
            return self._comparison(x, ">=" if x.op == "less" else "/=")
        return f"not ({self.condition(x)})"

    def _chain(self, a: Expression, printed: Callable[[Value], str]) -> str:
        other = "or" if a.op == "and" else "and"
        return f" {a.op} ".join(
            f"({printed(x)})" if isinstance(x, Expression) and x.op == other else printed(x)
            for x in a.operands
        )

    def _comparison(self, a: Expression, symbol: str) -> str:
        signed = any(x.signed for x in a.operands)
        bits = width(min(x.low for x in a.operands), max(x.high for x in a.operands))
        return f" {symbol} ".join(self._operand(x, bits, signed) for x in a.operands)

    def _operand(self, a: Value, bits: int, signed: bool) -> str:
        """A small constant stands as a plain integer."""
        fits = 0 <= a.low < 1 << min(bits - signed, _INTEGER_BITS)
        if is_constant(a) and not self._name_of(a) and fits:
            return str(a.low)
        return _atom(self.number(a, bits, signed))

    def _bit(self, a: Value, position: int) -> str | None:
        """The name of one bit, where it is a bit of a signal."""
        if isinstance(a, Signal) and position < a.bits:
            return self._name_of(a) if a.is_flag else f"{self._name_of(a)}({position})"
        if isinstance(a, Expression) and position < a.bits and a.op in ("wrap", "shift_right"):
            return self._bit(a.operands[0], position + a.amount)
        return None

    def number(self, a: Value, bits: int, signed: bool) -> str:
        """The value modulo 2**bits, as a vector of exactly that type."""
        if self._name_of(a):
            return self._named(a, bits, signed)
        if not isinstance(a, Expression):
            return literal(a.low, bits, signed)
        x, y = (*a.operands, a)[:2]
        match a.op:
            case "add" | "subtract":
                symbol = "+" if a.op == "add" else "-"
                return f"{self.number(x, bits, signed)} {symbol} {self._operand(y, bits, signed)}"
            case "shift_left":
                return f"shift_left({self.number(x, bits, signed)}, {a.amount})"
            case "complement":
                return f"(not {_atom(self.number(x, bits, signed))})"
            case "choose":
                options = ", ".join(self.number(each, bits, signed) for each in a.operands[1:])
                return f"choose({self.condition(x)}, {options})"
            case "wrap" if bits <= a.bits:
                return self.number(x, bits, signed)
        return _converted(*self._natural(a, x, y, bits), bits, signed)

    def _natural(self, a: Expression, x: Value, y: Value, most: int) -> tuple[str, int, bool]:
        """An operation that has a type of its own. Bits beyond `most` may be left out."""
        match a.op:
            case "wrap":
                return self.number(x, a.bits, a.signed), a.bits, a.signed
            case "multiply":
                signed = x.signed or y.signed
                sizes = [each.bits + (signed and not each.signed) for each in (x, y)]
                factors = (
                    _atom(self.number(f, n, signed)) for f, n in zip((x, y), sizes, strict=True)
                )
                return " * ".join(factors), sum(sizes), signed
            case "join":
                upper = self.logic(x) if x.is_flag else self.number(x, x.bits, x.signed)
                lower = self.logic(y) if a.amount == 1 else self.number(y, a.amount, x.signed)
                text = f"{type_name(x.signed)}'({_atom(upper)} & {_atom(lower)})"
                return text, x.bits + a.amount, x.signed
            case "shift_right" | "shift_down":
                text = self.number(x, x.bits, x.signed)
                is_port = isinstance(x, Signal) and x in self._ports
                if a.op == "shift_right" and (is_port or _NAME.fullmatch(text)):
                    top = min(x.bits, a.amount + most) - 1
                    part = f"{self._name_of(x) if is_port else text}({top} downto {a.amount})"
                    return f"unsigned({part})" if is_port else part, top - a.amount + 1, x.signed
                amount = a.amount if a.op == "shift_right" else self.index(y)
                return f"shift_right({text}, {amount})", x.bits, x.signed
        return f"to_number({self.logic(a)})", 1, False

    def _named(self, a: Value, bits: int, signed: bool) -> str:
        name = self._name_of(a)
        if isinstance(a, Signal) and a.is_flag:
            return _converted(f"to_number({name})", 1, False, bits, signed)
        if isinstance(a, Signal) and a in self._ports:
            part = f"{name}({bits - 1} downto 0)" if bits < a.bits else name
            kept_sign = signed and bits <= a.bits
            return _converted(
                f"{type_name(kept_sign)}({part})", min(bits, a.bits), kept_sign, bits, signed
            )
        return _converted(name, a.bits, a.signed, bits, signed)


def _is_comparison(a: Value) -> bool:
    return isinstance(a, Expression) and a.op in ("less", "equal")


def _converted(text: str, from_bits: int, from_signed: bool, bits: int, signed: bool) -> str:
    if bits < from_bits and _NAME.fullmatch(text):
        text = f"{text}({bits - 1} downto 0)"
    elif bits < from_bits and from_signed:
        # A signed resize would keep the sign bit in place of the top bit.
        text, from_signed = f"resize(unsigned({text}), {bits})", False
    elif bits != from_bits:
        text = f"resize({text}, {bits})"
    return text if signed == from_signed else f"{type_name(signed)}({text})"


def _atom(text: str) -> str:
    """Parentheses, if there is an operator outside all others."""
    depth = 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == " " and depth == 0:
            return f"({text})"
    return text
