"""Lowers a whole model, family by family."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from fis_hw.errors import InputError
from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.fixedpoint.graph.nodes import Node, constant, gather
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.fixedpoint.lowering.cfts import CftsLowering
from fis_hw.fixedpoint.lowering.context import Lowering, WordLengths
from fis_hw.fixedpoint.lowering.digits import Rows
from fis_hw.fixedpoint.lowering.family import FamilyLowering, column_ends
from fis_hw.fixedpoint.lowering.gaussian import GaussianLowering
from fis_hw.fixedpoint.lowering.labelled.mamdani import MamdaniLowering
from fis_hw.fixedpoint.lowering.labelled.sugeno import SugenoLowering
from fis_hw.fixedpoint.lowering.limits import unlimited, within_limits
from fis_hw.fixedpoint.lowering.ncstar import NcstarLowering
from fis_hw.fixedpoint.lowering.projected.additive import AdditiveLowering
from fis_hw.fixedpoint.lowering.projected.joint import JointLowering
from fis_hw.model.model import Model
from fis_hw.model.part import Part
from fis_hw.support.arrays import Floats

LOWERINGS: dict[str, type[FamilyLowering[Any]]] = {
    "gaussian": GaussianLowering,
    "sugeno": SugenoLowering,
    "mamdani": MamdaniLowering,
    "ncstar": NcstarLowering,
    "cfts": CftsLowering,
    "additive": AdditiveLowering,
    "joint": JointLowering,
}


def has_hardware(family: str) -> bool:
    return family in LOWERINGS


def family_of(part: Part) -> FamilyLowering[Any]:
    if not has_hardware(part.family):
        raise InputError(f"{part.family} models are software only, and can't be quantized.")
    return LOWERINGS[part.family]()


def most_general(model: Model) -> Model:
    """The same model in the shape of a reloadable core."""
    if len({part.family for part in model.parts}) > 1:
        return model
    return model.replace(parts=family_of(model.parts[0]).most_general(model.parts))


def reach(model: Model, inputs: Sequence[Port]) -> tuple[Floats, Floats]:
    """Bounds on each output over all that the ports can carry."""
    ends = column_ends(inputs)
    lows, highs = zip(*(family_of(part).reach(part, ends) for part in model.parts), strict=True)
    return np.concatenate(lows), np.concatenate(highs)


def lower(
    model: Model,
    inputs: Sequence[Port],
    outputs: Sequence[Port],
    lengths: WordLengths,
    rows: Rows | None = None,
) -> Graph:
    """With `rows` of real data, parameters are rounded to few digits, and others refitted."""
    has_limits = any(port.limits for port in outputs)
    wide = unlimited(outputs, reach(model, inputs), lengths) if has_limits else outputs
    root = Axis("sample")
    spans = np.array([output.span for output in model.outputs])
    groups: dict[tuple[str, str], tuple[list[Part], list[int]]] = {}
    first = 0
    for part in model.parts:
        parts, positions = groups.setdefault((part.family, family_of(part).group(part)), ([], []))
        parts.append(part)
        positions += range(first, first + part.output_count)
        first += part.output_count
    lowered = [
        family_of(parts[0]).lower(
            Lowering(lengths, inputs, [wide[i] for i in positions], spans[positions], root, rows),
            parts,
        )
        for parts, positions in groups.values()
    ]
    order = np.argsort([i for _, positions in groups.values() for i in positions])
    codes, flags = [], [each.clipped for each in lowered if each.clipped]
    for each, (_, positions) in zip(lowered, groups.values(), strict=True):
        if has_limits:
            kept, beyond = within_limits(each.codes, [outputs[i] for i in positions])
            flags += beyond
        else:
            # The ports hold all that the float model can reach, so this clips roundings at most.
            kept = each.codes.saturate(outputs[0].low, outputs[0].high)
        codes.append(kept)
    axis = root.child("forecast", [[port.name for port in outputs]])
    result = gather(codes, axis, order).named("forecast", "The output codes")
    clipped = reduce(Node.maximum, map(_anywhere, flags)) if flags else constant(root, 0)
    return Graph(result, clipped.named("clipped", "A value was clipped, or no rule fired"))


def _anywhere(flag: Node) -> Node:
    while flag.axis.parent:
        flag = flag.max()
    return flag
