"""Fuzzy c-means rules with linear consequents (CFTS)."""

from typing import Literal

from fis_hw.model.part import Part


class CftsRules(Part):
    family: Literal["cfts"] = "cfts"
