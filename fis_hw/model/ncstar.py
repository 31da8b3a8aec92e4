"""Linear regimes with logistic transitions (NCSTAR)."""

from typing import Literal

from fis_hw.model.part import Part


class Regimes(Part):
    family: Literal["ncstar"] = "ncstar"
