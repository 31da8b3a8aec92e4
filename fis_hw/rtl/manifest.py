"""The description of a core that its folder holds as manifest.json."""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fis_hw.files.documents import Document, Extended
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.support.arrays import Bools
from fis_hw.support.limits import MAX_PACKET
from fis_hw.support.options import HDL


class InputField(Port):
    lsb: int = Field(ge=0)


class OutputField(InputField):
    beat: int = Field(ge=0)


class Manifest(Document, Extended):
    """A core's ports and timing. `latency` counts the clock edges from the one that accepts a
    sample to the first that can take its forecast's first beat. With no stalls, the other beats
    follow one a clock, and a sample is accepted every `cycles_per_sample` clocks. `clock_mhz` is
    the clock that the user named.

    With `dma`, m_axis_tlast ends every so many forecasts, s_axis_tlast means nothing, and
    m_axis_tdata repeats m_axis_tuser from the bit `flags_lsb`.
    """

    noun: ClassVar[str] = "manifest"
    optional: ClassVar[tuple[str, ...]] = ("clock_mhz", "dma", "flags_lsb")
    format: Literal[1] = 1
    top: str = Field(pattern=r"^[A-Za-z][A-Za-z0-9_]*$")
    verilog: tuple[str, ...]
    vhdl: tuple[str, ...]
    device: str = "ecp5-25k"
    clock_mhz: float | None = Field(default=None, gt=0)
    registers: Literal["registers.json"] | None = None
    history: int = Field(ge=1)
    latency: int = Field(ge=1)
    cycles_per_sample: int = Field(ge=1)
    beats: int = Field(ge=1)
    s_axis_bits: int = Field(ge=8)
    m_axis_bits: int = Field(ge=8)
    dma: int | None = Field(default=None, ge=1, le=MAX_PACKET)
    flags_lsb: int | None = Field(default=None, ge=0)
    inputs: tuple[InputField, ...] = Field(min_length=1)
    outputs: tuple[OutputField, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_fields(self) -> Self:
        if any(field.lsb + field.bits > self.s_axis_bits for field in self.inputs):
            raise ValueError("an input field lies outside s_axis_tdata")
        if any(f.lsb + f.bits > self.m_axis_bits or f.beat >= self.beats for f in self.outputs):
            raise ValueError("an output field lies outside the forecast's beats")
        if (self.dma is None) != (self.flags_lsb is None) or not (
            max(f.lsb + f.bits for f in self.outputs)
            <= self.code_bits
            <= self.m_axis_bits - 2 * bool(self.dma)
        ):
            raise ValueError("dma needs a flags_lsb above the output fields, and the reverse")
        return self

    @property
    def code_bits(self) -> int:
        """The bits of m_axis_tdata that the output fields and their padding take."""
        return self.m_axis_bits if self.flags_lsb is None else self.flags_lsb

    @property
    def transfer_bytes(self) -> tuple[int, int]:
        """Of `dma` samples, and of their forecasts."""
        count = self.dma or 0
        return count * self.s_axis_bits // 8, count * self.beats * self.m_axis_bits // 8

    def record_ends(self, s_axis_tlast: Bools) -> Bools:
        return s_axis_tlast & (not self.dma)

    def packet_ends(self, s_axis_tlast: Bools) -> Bools:
        """Which forecasts have m_axis_tlast, for the samples that follow a reset."""
        return np.arange(1, len(s_axis_tlast) + 1) % self.dma == 0 if self.dma else s_axis_tlast

    @property
    def languages(self) -> list[str]:
        return [language for language in HDL.names if getattr(self, language)]
