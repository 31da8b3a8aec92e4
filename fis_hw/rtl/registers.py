"""The register map of a reloadable core, which its folder holds as registers.json."""

import zlib
from typing import ClassVar, Final, Literal

from pydantic import Field

from fis_hw.errors import InputError
from fis_hw.files.documents import Document, Record
from fis_hw.fixedpoint.fixed import FixedModel

REGISTERS: Final = "registers.json"
WORD_BITS = 32
COMMIT = 0x0
SHAPE = 0x4
# The upper words of a parameter wider than 32 bits go here first, the lowest at this address.
UPPER = 0x10
FIRST_PARAMETER = 0x20


class Register(Record):
    """A register. Holds `element` of the graph's `node`. Its real value is the integer over
    2**point.
    """

    name: str
    address: int = Field(ge=FIRST_PARAMETER, lt=1 << 32)
    bits: int = Field(ge=1, le=WORD_BITS * (1 + (FIRST_PARAMETER - UPPER) // 4))
    signed: bool
    point: int
    node: int = Field(ge=0)
    element: int = Field(ge=0)


class RegisterMap(Document):
    noun: ClassVar[str] = "register map"
    kind: Literal["fis-hw register map"] = "fis-hw register map"
    format: Literal[1] = 1
    shape: int
    parameters: tuple[Register, ...]

    @property
    def address_bits(self) -> int:
        return max([FIRST_PARAMETER - 1, *(each.address for each in self.parameters)]).bit_length()

    def writes(self, fixed: FixedModel) -> list[tuple[int, int]]:
        """The (address, word) pairs that load a model with the core's graph, and commit it."""
        if self.shape != shape_code(fixed, self.parameters):
            raise InputError(f"{REGISTERS} belongs to another core.\nGenerate the folder again.")
        writes = []
        for register in self.parameters:
            number = fixed.arithmetic.nodes[register.node].data[register.element]
            number %= 1 << register.bits
            words = [
                (number >> lsb) % (1 << WORD_BITS) for lsb in range(0, register.bits, WORD_BITS)
            ]
            writes += [(UPPER + 4 * i, word) for i, word in enumerate(words[1:])]
            writes.append((register.address, words[0]))
        return [*writes, (COMMIT, 1)]


def shape_code(fixed: FixedModel, registers: tuple[Register, ...]) -> int:
    """A checksum of all that a reload can't change. The core shows it at the address SHAPE."""
    nodes = [
        (n.op, n.point, n.operands, n.limits, len(n.data) if n.is_parameter else n.data)
        for n in fixed.arithmetic.nodes
    ]
    places = [(r.address, r.bits, r.node, r.element) for r in registers]
    ports = [(p.bits, p.signed, p.scale, p.offset) for p in (*fixed.inputs, *fixed.ports)]
    return zlib.crc32(repr((nodes, places, ports)).encode())
