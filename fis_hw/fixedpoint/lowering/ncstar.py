"""Linear regimes with logistic transitions (NCSTAR)."""

from fis_hw.fixedpoint.lowering.family import Family
from fis_hw.model.ncstar import Regimes


class NcstarFamily(Family[Regimes]):
    pass
