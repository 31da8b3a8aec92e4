"""Rules between information granules."""

from typing import Literal

from fis_hw.model.part import Part


class GranularRules(Part):
    family: Literal["granular"] = "granular"
