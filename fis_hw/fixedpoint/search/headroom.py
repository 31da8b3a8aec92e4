"""A reloadable core is sized for the hardest models of its shape, and not just for its first."""

from collections.abc import Sequence

import numpy as np

from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.fixedpoint.lowering.family import Headroom, column_ends
from fis_hw.fixedpoint.lowering.whole import family_of, reach
from fis_hw.model.model import Model
from fis_hw.model.part import Output
from fis_hw.support.arrays import Floats

_VARIANTS = 3


def with_hardest(
    model: Model, inputs: Sequence[Port]
) -> tuple[Model, tuple[Floats, Floats], list[int]]:
    """The model with more outputs, from the hardest models; what each output may reach; and the
    model's own output that each stands for.
    """
    singles = [each for part in model.parts for each in family_of(part).by_output(part)]
    ends, random = column_ends(inputs), np.random.default_rng(0)
    lows, highs = reach(model, inputs)
    parts, outputs, sources = list(model.parts), list(model.outputs), [*range(len(lows))]
    for index, part in enumerate(singles if len(singles) == len(lows) else ()):
        output, columns = model.outputs[index], [tap.column for tap in part.taps]
        spans = np.array([model.columns[column].span for column in columns])
        for variant in range(_VARIANTS):
            headroom = Headroom(
                ends[columns], spans, _levels(model, output, inputs), variant, random
            )
            hard = family_of(part).hardest(part, headroom)
            low, high = family_of(part).reach(hard, ends)
            lows[index], highs[index] = min(lows[index], *low), max(highs[index], *high)
            # The horizons of a column have much the same hardest models, so one is searched.
            if hard != part and output.horizon == model.outputs[0].horizon:
                parts.append(hard)
                outputs.append(output.replace(name=f"{output.name}, hardest {variant}"))
                sources.append(index)
    # Either side may be the far one.
    middles = np.array([np.mean(_levels(model, output, inputs)) for output in model.outputs])
    radii = np.maximum(highs - middles, middles - lows)
    radii = np.maximum(radii, [np.ptp(_levels(model, each, inputs)) / 2 for each in model.outputs])
    training = model.training and model.training.without_baselines()
    together = model.replace(parts=parts, outputs=outputs, training=training)
    return together, ((middles - radii)[sources], (middles + radii)[sources]), sources


def _levels(model: Model, output: Output, inputs: Sequence[Port]) -> tuple[float, float]:
    """What the target's port carries, or else the output's range and as much again on each side."""
    if model.training and model.training.target_is_input:
        low, high = inputs[output.column or 0].ends
        return min(low, output.low), max(high, output.high)
    return output.low - output.span, output.high + output.span
