"""Takagi-Sugeno systems from .fis and .fll files."""

from typing import Literal

from fis_hw.model.part import Part


class SugenoSystem(Part):
    family: Literal["sugeno"] = "sugeno"
