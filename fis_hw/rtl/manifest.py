"""The description of a core that its folder holds as manifest.json."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from fis_hw.files.documents import Document, Extended
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.support.options import HDL


class InputField(Port):
    lsb: int = Field(ge=0)


class OutputField(InputField):
    beat: int = Field(ge=0)


class Manifest(Document, Extended):
    """`latency` counts the clock edges from the one that accepts a sample to the first that can
    take its forecast's first beat. With no stalls, the other beats follow one a clock, and a sample
    is accepted every `cycles_per_sample` clocks. `clock_mhz` is the clock that the user named.
    """

    noun: ClassVar[str] = "manifest"
    optional: ClassVar[tuple[str, ...]] = ("clock_mhz",)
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
    inputs: tuple[InputField, ...] = Field(min_length=1)
    outputs: tuple[OutputField, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_fields(self) -> Self:
        if any(field.lsb + field.bits > self.s_axis_bits for field in self.inputs):
            raise ValueError("an input field lies outside s_axis_tdata")
        if any(f.lsb + f.bits > self.m_axis_bits or f.beat >= self.beats for f in self.outputs):
            raise ValueError("an output field lies outside the forecast's beats")
        return self

    @property
    def languages(self) -> list[str]:
        return [language for language in HDL.names if getattr(self, language)]
