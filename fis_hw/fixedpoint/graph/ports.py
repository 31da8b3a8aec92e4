"""How real values travel as integer codes."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from pydantic import Field, PositiveFloat

from fis_hw.errors import InputError
from fis_hw.files.documents import Extended
from fis_hw.fixedpoint.options import Limits
from fis_hw.support.arrays import Bools, Floats, Ints
from fis_hw.support.limits import MAX_PORT_BITS
from fis_hw.support.text import printable

# A limit this close to a code, in steps, is that code.
_EXACT = 1e-6


class Port(Extended):
    """A field whose real value is `code * scale + offset`.

    An output with `limits` saturates at those real values. None leaves that side open.
    """

    optional: ClassVar[tuple[str, ...]] = ("limits",)
    name: str
    bits: int = Field(ge=1, le=MAX_PORT_BITS)
    signed: bool
    scale: PositiveFloat
    offset: float
    limits: Limits | None = None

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

    @property
    def allowed_codes(self) -> tuple[int, int]:
        """The least and the greatest code within the limits."""
        low, high = np.clip(self.exact_code(np.array(bounds_of(self.limits))), self.low, self.high)
        least = math.ceil(low - _EXACT)
        return least, max(least, math.floor(high + _EXACT))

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
        if np.isnan(codes).any():
            raise InputError(
                f"a value of {printable(self.name)} is NaN, which has no code.\n"
                "Fill the gap, or leave out its rows."
            )
        return np.clip(codes, self.low, self.high).astype(np.int64)

    def decode(self, codes: Ints | Floats | float) -> Floats:
        values = np.asarray(codes, dtype=np.float64) * self.scale + self.offset
        # Floating point must not take the last code past a limit.
        return np.clip(values, *bounds_of(self.limits)) if self.limits else values


def bounds_of(limits: Limits | None) -> tuple[float, float]:
    """With infinities for the limits that are open."""
    low, high = limits or (None, None)
    return -math.inf if low is None else low, math.inf if high is None else high


def limited(values: Floats, outputs: Sequence[Port]) -> Floats:
    """`values[row, output]`, saturated as the outputs are."""
    if not any(port.limits for port in outputs):
        return values
    lows, highs = np.array([bounds_of(port.limits) for port in outputs]).T
    return np.clip(values, lows, highs)
