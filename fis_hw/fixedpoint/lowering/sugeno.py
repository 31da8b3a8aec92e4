"""Takagi-Sugeno systems from .fis and .fll files."""

from fis_hw.fixedpoint.lowering.family import Family
from fis_hw.model.sugeno import SugenoSystem


class SugenoFamily(Family[SugenoSystem]):
    pass
