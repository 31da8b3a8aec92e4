"""The line and the directions, which are both a constant matrix times the history."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.nodes import Node, TooWideError, gather
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.fixedpoint.lowering.consequents import Linear, guard_for, linear_values
from fis_hw.fixedpoint.lowering.context import Lowering
from fis_hw.fixedpoint.lowering.family import (
    LEAST_GAIN,
    FamilyLowering,
    Headroom,
    Lowered,
    MisfitError,
    misfit,
    on_taps,
)
from fis_hw.model.families.projected.directions import DIRECTION_LIMIT, ProjectedRules
from fis_hw.model.part import Tap
from fis_hw.support.arrays import Floats, Ints
from fis_hw.support.limits import MAX_PORT_BITS

Projected = TypeVar("Projected", bound=ProjectedRules)

LIMITS = (-DIRECTION_LIMIT, DIRECTION_LIMIT)
_STEERING_ROUNDS = 4


class ProjectedLowering(FamilyLowering[Projected]):
    """A family says only how its rules turn the directions into a correction."""

    has_proof = True
    # Large errors need several directions to line up, so they are harder to find.
    margin, quick_margin = 0.65, 0.6

    @abstractmethod
    def corrections(self, lowering: Lowering, parts: Sequence[Projected]) -> Node:
        """In steps of each output's port, on an axis of the outputs."""

    @abstractmethod
    def correction_reach(self, part: Projected) -> Floats:
        """The least and the greatest correction, as `[2, output]`."""

    def group(self, part: Projected) -> str:
        return str(guard_for(part))

    def lower(self, lowering: Lowering, parts: Sequence[Projected]) -> Lowered:
        corrections = self.corrections(lowering, parts)
        lines = [line for part in parts for line in lines_of(part)]
        coded = [
            line.on_codes(lowering.inputs, port, dense=lowering.lengths.dense)
            for line, port in zip(lines, lowering.outputs, strict=True)
        ]
        is_proved = self.has_tight_proof(parts[0]) and not lowering.lengths.dense
        guard = 0 if is_proved else guard_for(parts[0])
        # The added half turns the last rounding down into rounding to nearest.
        line = linear_values(lowering, corrections.axis, coded, "line", lift=0.5, guard=guard)
        return Lowered((line + corrections).floor_to(0))

    def reach(self, part: Projected, ends: Floats) -> tuple[Floats, Floats]:
        lines = np.array([line.reach(ends) for line in lines_of(part)]).T
        low, high = lines + self.correction_reach(part)
        return low, high

    def steered(
        self, part: Projected, x: Floats, ends: Floats, random: np.random.Generator
    ) -> Floats:
        """Most inputs lie far out along every direction, where the correction is flat."""
        directions, widths = np.array(part.directions), np.ptp(ends, axis=1)
        back = np.linalg.pinv(directions * widths).T * widths
        goals = random.normal(size=(len(x), len(directions))) * random.uniform(0.5, 3, (len(x), 1))
        for _ in range(_STEERING_ROUNDS):
            x = np.clip(x + (goals - part.offsets - x @ directions.T) @ back, *ends.T)
        return x

    def hardest(self, part: Projected, headroom: Headroom) -> Projected:
        constants, slopes = headroom.functions(part.slopes)
        offsets, directions = replace(headroom, levels=LIMITS).functions(part.directions)
        return part.replace(
            constants=constants.tolist(),
            slopes=slopes.tolist(),
            offsets=offsets.tolist(),
            directions=directions.tolist(),
        )

    def fitted(self, part: Projected, like: Projected) -> Projected:
        if not set(part.taps) <= set(like.taps) or part.rule_count > like.rule_count:
            raise misfit(part, like)
        if len(part.offsets) != len(like.offsets):
            counts = len(like.offsets), len(part.offsets)
            raise MisfitError("the core has {} directions, and the model {}".format(*counts))
        slopes = on_taps(part, part.slopes, like.taps, 0.0)
        directions = on_taps(part, part.directions, like.taps, 0.0)
        return part.replace(taps=like.taps, slopes=slopes, directions=directions)


def one_output(part: ProjectedRules, output: int) -> dict[str, Any]:
    """The fields of the line, for a part that gives only this output."""
    return {"constants": [part.constants[output]], "slopes": [part.slopes[output]]}


def direction_port(bits: int) -> Port:
    """Its first and last codes are exactly the limits, so saturation is the model's own clip."""
    if bits > MAX_PORT_BITS:
        raise TooWideError(f"a direction would need more than {MAX_PORT_BITS} bits")
    scale = 2 * DIRECTION_LIMIT / ((1 << bits) - 1)
    return Port(name="z", bits=bits, signed=False, scale=scale, offset=-DIRECTION_LIMIT)


def direction_axis(lowering: Lowering, parts: Sequence[ProjectedRules]) -> Axis:
    """The directions of all the parts, end to end."""
    labels = [
        f"part{number}_" * (len(parts) > 1) + f"z{k + 1}"
        for number, part in enumerate(parts, 1)
        for k in range(len(part.offsets))
    ]
    return lowering.root.child("direction", [labels])


def direction_codes(
    lowering: Lowering, parts: Sequence[ProjectedRules], port: Port, guard: int = 0
) -> Node:
    coded = [
        Linear(offset, part.taps, weights).on_codes(
            lowering.inputs, port, dense=lowering.lengths.dense
        )
        for part in parts
        for offset, weights in zip(part.offsets, part.directions, strict=True)
    ]
    axis = direction_axis(lowering, parts)
    codes = linear_values(
        lowering, axis, coded, "direction", lift=0.5, guard=guard, swing=LEAST_GAIN << port.bits
    ).floor_to(0)
    return codes.saturate(port.low, port.high).named("clipped_direction", "Kept within its limits")


@dataclass(frozen=True)
class _OnDirections(Lowering):
    """A tap's column is a direction, and its lag the number of the part that has it."""

    directions: Node
    starts: Ints

    def label(self, tap: Tap) -> str:
        return f"z{tap.column + 1}"

    def history(self, axis: Axis, taps: Sequence[Tap]) -> Node:
        return gather([self.directions], axis, [self.starts[part] + k for k, part in taps])


def on_directions(
    lowering: Lowering, parts: Sequence[ProjectedRules], outputs: Sequence[Port]
) -> Lowering:
    """For lowering rules that read the directions, and give corrections in steps of `outputs`."""
    lengths, counts = lowering.lengths, [len(part.offsets) for part in parts]
    port = direction_port(1 + lengths.bits("directions", lengths.accuracy + 4))
    # The rules see one coding, however many of its bits the directions have.
    unused = MAX_PORT_BITS - port.bits
    codes = direction_codes(lowering, parts, port, guard_for(parts[0]))
    return _OnDirections(
        lengths=replace(lengths, prefix="rules' "),
        inputs=[port.finer(unused)] * max(counts),
        outputs=[each.replace(offset=0) for each in outputs],
        spans=lowering.spans,
        root=lowering.root,
        rows=None,
        directions=codes.times_power_of_two(unused),
        starts=np.cumsum([0, *counts]),
    )


def lines_of(part: ProjectedRules) -> list[Linear]:
    pairs = zip(part.constants, part.slopes, strict=True)
    return [Linear(constant, part.taps, slopes) for constant, slopes in pairs]
