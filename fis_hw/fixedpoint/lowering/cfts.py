"""Fuzzy c-means rules with linear consequents (CFTS)."""

from fis_hw.fixedpoint.lowering.family import Family
from fis_hw.model.cfts import CftsRules


class CftsFamily(Family[CftsRules]):
    pass
