"""The method cfts."""

from collections.abc import Sequence

from fis_hw.model.model import AnyPart
from fis_hw.train.problem import Problem
from fis_hw.train.settings import Settings


def fit_cfts(problem: Problem, settings: Settings) -> Sequence[AnyPart]:
    raise NotImplementedError
