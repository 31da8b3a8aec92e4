"""How real values travel as integer codes."""

import numpy as np
from pydantic import Field, PositiveFloat

from fis_hw.files.documents import Record
from fis_hw.support.arrays import Bools, Floats, Ints

MAX_PORT_BITS = 32


class Port(Record):
    """A field whose real value is `code * scale + offset`."""

    name: str
    bits: int = Field(ge=1, le=MAX_PORT_BITS)
    signed: bool
    scale: PositiveFloat
    offset: float

    @property
    def low(self) -> int:
        return -(1 << (self.bits - 1)) if self.signed else 0

    @property
    def high(self) -> int:
        return self.low + (1 << self.bits) - 1

    @property
    def ends(self) -> tuple[float, float]:
        """The least and the greatest real value."""
        return self.low * self.scale + self.offset, self.high * self.scale + self.offset

    def finer(self, bits: int) -> "Port":
        """The same values, with `bits` fraction bits."""
        return self.replace(bits=self.bits + bits, scale=self.scale * 2.0**-bits)

    def exact_code(self, values: Floats | float) -> Floats:
        """The code before rounding and clipping."""
        return (np.asarray(values, dtype=np.float64) - self.offset) / self.scale

    def clips(self, values: Floats) -> Bools:
        codes = self.exact_code(values)
        return (codes < self.low - 0.5) | (codes > self.high + 0.5)

    def encode(self, values: Floats) -> Ints:
        """The nearest code that the port can carry. Halves round up."""
        codes = np.floor(self.exact_code(values) + 0.5)
        return np.clip(codes, self.low, self.high).astype(np.int64)

    def decode(self, codes: Ints | Floats | float) -> Floats:
        return np.asarray(codes, dtype=np.float64) * self.scale + self.offset
