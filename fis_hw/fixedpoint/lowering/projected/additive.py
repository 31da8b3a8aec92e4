"""Additive rules as tables: one for each rule base and output, and no divider."""

from collections.abc import Sequence

import numpy as np

from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.nodes import Node, gather
from fis_hw.fixedpoint.graph.tables import tabulate
from fis_hw.fixedpoint.lowering.context import Lowering
from fis_hw.fixedpoint.lowering.family import SLOPE_HEADROOM, Headroom, Lowered
from fis_hw.fixedpoint.lowering.gaussian import GaussianLowering
from fis_hw.fixedpoint.lowering.projected.directions import (
    ProjectedLowering,
    direction_codes,
    direction_port,
    on_directions,
    one_output,
)
from fis_hw.fixedpoint.lowering.projected.trimmed import trimmed_codes
from fis_hw.model.families.gaussian import GaussianRules
from fis_hw.model.families.projected.additive import (
    LABEL_CENTRES,
    LABEL_SIGMA,
    LABELS,
    MOST_CURVATURE,
    AdditiveRules,
    label_weights,
)
from fis_hw.model.part import Tap
from fis_hw.support.arrays import Floats, Ints

# Fewer segments than this would straddle labels.
_LEAST_SEGMENT_BITS = 3


class AdditiveLowering(ProjectedLowering[AdditiveRules]):
    has_plain_tables = True

    def has_tight_proof(self, part: AdditiveRules) -> bool:
        return True

    def lower(self, lowering: Lowering, parts: Sequence[AdditiveRules]) -> Lowered:
        if lowering.rows and lowering.lengths.plain_tables:
            return Lowered(trimmed_codes(lowering, lowering.rows, parts))
        return super().lower(lowering, parts)

    def correction_reach(self, part: AdditiveRules) -> Floats:
        singletons = np.array(part.singletons)
        return np.array([singletons.min(axis=2), singletons.max(axis=2)]).sum(axis=2)

    def by_output(self, part: AdditiveRules) -> Sequence[AdditiveRules]:
        return [
            part.replace(**one_output(part, output), singletons=[singletons])
            for output, singletons in enumerate(part.singletons)
        ]

    def hardest(self, part: AdditiveRules, headroom: Headroom) -> AdditiveRules:
        shared = np.ptp(headroom.levels) / part.rule_count
        size = max(SLOPE_HEADROOM * np.abs(part.singletons).max(), shared)
        singletons = headroom.random.choice([-size, size], np.shape(part.singletons))
        return super().hardest(part, headroom).replace(singletons=singletons.tolist())

    def fitted(self, part: AdditiveRules, like: AdditiveRules) -> AdditiveRules:
        """Rule bases that the core has to spare add nothing."""
        spare = 0, max(0, like.rule_count - part.rule_count)
        padded = part.replace(
            offsets=np.pad(part.offsets, spare).tolist(),
            directions=np.pad(part.directions, (spare, (0, 0))).tolist(),
            singletons=np.pad(part.singletons, ((0, 0), spare, (0, 0))).tolist(),
        )
        return super().fitted(padded, like)

    def corrections(self, lowering: Lowering, parts: Sequence[AdditiveRules]) -> Node:
        labels = [[f"base{k + 1}" for k in range(part.rule_count)] for part in parts]
        owners = [number for number, part in enumerate(parts) for _ in part.constants]
        bases = lowering.output_axis().child("base", [labels[owner] for owner in owners])
        # For each element, the direction that it reads among those of all the parts.
        starts = np.cumsum([0, *map(len, labels)])
        sources = np.concatenate([range(*starts[owner : owner + 2]) for owner in owners])
        point = lowering.lengths.bits("correction", 3)
        added = (_computed if lowering.lengths.dense else _tabulated)(
            lowering, parts, bases, sources, point
        )
        return added.named("rule_base", "What each rule base adds").sum()


def _tabulated(
    lowering: Lowering, parts: Sequence[AdditiveRules], bases: Axis, sources: Ints, point: int
) -> Node:
    lengths = lowering.lengths
    segment_bits = _LEAST_SEGMENT_BITS + lengths.bits("segments", lengths.accuracy / 2)
    shift = lengths.bits("interpolation", lengths.accuracy / 2 + 3)
    port = direction_port(segment_bits + shift)
    scales = np.array([each.scale for each in lowering.outputs])[bases.owners, None]
    singletons = np.vstack([each for part in parts for each in part.singletons]) / scales
    return tabulate(
        gather([direction_codes(lowering, parts, port)], bases, sources),
        lambda codes: singletons @ label_weights(port.decode(codes)).T,
        MOST_CURVATURE * np.ptp(singletons, axis=1) * port.scale**2,
        bits=port.bits,
        shift=shift,
        point=point,
        # A released core has straight segments. So few do for real data that curves gain nothing.
        curved=lengths.decide("curved segments", not (lengths.frozen or lowering.rows)),
    )


def _computed(
    lowering: Lowering, parts: Sequence[AdditiveRules], bases: Axis, sources: Ints, point: int
) -> Node:
    """A reloadable core works its rule bases out, so a new model is singletons and not tables."""
    rules = [
        GaussianRules(
            taps=(Tap(k, number),),
            centres=LABEL_CENTRES[:, None].tolist(),
            sigmas=((LABEL_SIGMA,),) * LABELS,
            constants=tuple(each[k] for each in part.singletons),
        )
        for number, part in enumerate(parts)
        for k in range(part.rule_count)
    ]
    order = np.argsort(sources, kind="stable")
    ports = [lowering.outputs[owner] for owner in bases.owners[order]]
    outputs = [
        port.replace(name=bases.paths[element], scale=port.scale * 2.0**-point)
        for element, port in zip(order, ports, strict=True)
    ]
    codes = GaussianLowering().lower(on_directions(lowering, parts, outputs), rules).codes
    return gather([codes], bases, np.argsort(order)).times_power_of_two(-point)
