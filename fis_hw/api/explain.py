"""Puts a model's rules in words: `explain`."""

from fis_hw.fixedpoint.loading import ModelSource, float_model, resolve
from fis_hw.model.explanation import Explanation
from fis_hw.support.arguments import checked_arguments


@checked_arguments()
def explain(model: ModelSource) -> Explanation:
    """The model's rules in words, in the data's units."""
    return Explanation(float_model(resolve(model)))
