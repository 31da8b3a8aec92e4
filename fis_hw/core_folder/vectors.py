"""The vectors file: stimuli, and what the golden and float models make of them."""

from random import Random
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fis_hw.core_folder.stimuli import REAL_DATA, Stalls, Stimulus
from fis_hw.core_folder.words import input_words, output_words
from fis_hw.files.documents import Document, Record
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.stream_errors import covered_ranges, float_values
from fis_hw.rtl.manifest import Manifest
from fis_hw.support.arrays import Bools, Ints

FLOAT_DECIMALS = 6
Word = Annotated[str, Field(pattern=r"^[0-9a-f]+$")]


class Expected(Record):
    """A word for each beat, flags for each sample, and a float for each output of each sample."""

    m_axis_tdata: tuple[Word, ...]
    m_axis_tuser: tuple[Literal[0, 1, 2, 3], ...]
    float_codes: tuple[float, ...]


class Scenario(Record):
    name: str = Field(pattern=r"^[a-z ]+$")
    reset_clocks: int = Field(ge=1)
    stalls: Stalls
    cut_after_beats: int | None = Field(ge=1)
    s_axis_tdata: tuple[Word, ...] = Field(min_length=1)
    s_axis_tlast: tuple[Literal[0, 1], ...]
    # False where the tolerance is held on data alone, and this is not data.
    within_tolerance: bool = True
    expected: Expected

    @model_validator(mode="after")
    def _check_records(self) -> Self:
        if len(self.s_axis_tlast) != len(self.s_axis_tdata) or not self.s_axis_tlast[-1]:
            raise ValueError("s_axis_tlast needs a value for each sample, and 1 for the last")
        return self


class Vectors(Document):
    noun: ClassVar[str] = "vectors file"
    kind: Literal["fis-hw vectors"] = "fis-hw vectors"
    format: Literal[1] = 1
    tolerance: float
    ranges: tuple[float, ...]
    scenarios: tuple[Scenario, ...] = Field(min_length=1)


def make_vectors(fixed: FixedModel, manifest: Manifest, stimuli: list[Stimulus]) -> Vectors:
    noise = Random(0)
    scenarios = [
        Scenario(
            name=stimulus.name,
            reset_clocks=stimulus.reset_clocks,
            stalls=stimulus.stalls,
            cut_after_beats=stimulus.cut,
            s_axis_tdata=_hex(input_words(manifest, stimulus.codes, noise), manifest.s_axis_bits),
            s_axis_tlast=stimulus.last.astype(int).tolist(),
            within_tolerance=holds_tolerance(fixed, stimulus.name),
            expected=expect(fixed, manifest, stimulus.codes, stimulus.last),
        )
        for stimulus in stimuli
    ]
    return Vectors(tolerance=fixed.tolerance, ranges=ranges(fixed), scenarios=tuple(scenarios))


def holds_tolerance(fixed: FixedModel, scenario: str) -> bool:
    return fixed.holds_for != "data" or scenario == REAL_DATA


def expect(fixed: FixedModel, manifest: Manifest, codes: Ints, last: Bools) -> Expected:
    golden = fixed.stream(codes, manifest.record_ends(last))
    ideal = float_values(fixed, golden)
    floats = [port.exact_code(own) for port, own in zip(fixed.ports, ideal.T, strict=False)]
    return Expected(
        m_axis_tdata=_hex(output_words(manifest, golden), manifest.m_axis_bits),
        m_axis_tuser=golden.flags.tolist(),
        float_codes=tuple(np.stack(floats, axis=1).round(FLOAT_DECIMALS).ravel().tolist()),
    )


def ranges(fixed: FixedModel) -> tuple[float, ...]:
    """What the tolerance is a share of, in the codes of each output that it covers."""
    pairs = zip(covered_ranges(fixed), fixed.ports, strict=False)
    return tuple(span / port.scale for span, port in pairs)


def _hex(words: list[int], bits: int) -> tuple[str, ...]:
    return tuple(f"{word:0{bits // 4}x}" for word in words)
