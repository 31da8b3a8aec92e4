"""Gaussian rules as exponents: distances in sigmas, their squares, then one shared table."""

from collections.abc import Sequence

import numpy as np

from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.lowering.average import Weights
from fis_hw.fixedpoint.lowering.consequents import guard_for
from fis_hw.fixedpoint.lowering.context import Lowering
from fis_hw.fixedpoint.lowering.distances import gaussian_weights
from fis_hw.fixedpoint.lowering.family import Headroom, MisfitError, misfit, on_taps
from fis_hw.fixedpoint.lowering.rule_bases import AveragedLowering
from fis_hw.model.families.gaussian import GaussianRules
from fis_hw.model.part import Tap
from fis_hw.support.arrays import Floats, Ints
from fis_hw.support.limits import NARROWEST_SIGMA

_MOST_TERMS_SEARCHED = 16


class GaussianLowering(AveragedLowering[GaussianRules]):
    has_proof = True

    def group(self, part: GaussianRules) -> str:
        return f"{part.conjunction} {self.guard(part)}"

    def guard(self, part: GaussianRules) -> int:
        is_long = part.slopes and len(part.taps) > _MOST_TERMS_SEARCHED
        return guard_for(part) if is_long and not self.has_tight_proof(part) else 0

    def has_tight_proof(self, part: GaussianRules) -> bool:
        return part.rule_count == 1 and bool(part.slopes)

    def regions(self, part: GaussianRules, x: Floats) -> Ints:
        return part.energies(x).argmin(axis=0)

    def most_general(self, parts: Sequence[GaussianRules]) -> Sequence[GaussianRules]:
        taps = sorted({tap for part in parts for tap in part.taps})
        rules = max(part.rule_count for part in parts)
        linear = any(part.slopes for part in parts)
        return [_widened(part, taps, rules, linear=linear) for part in parts]

    def hardest(self, part: GaussianRules, headroom: Headroom) -> GaussianRules:
        shape = part.rule_count, len(part.taps)
        least = np.minimum(NARROWEST_SIGMA * headroom.spans, part.sigma_array().min(axis=0))
        wider = (headroom.spans / least) ** (headroom.random.random(shape) * headroom.variant / 3)
        product = part.slopes and headroom.variant % 2 == 0
        return (
            super()
            .hardest(part, headroom)
            .replace(
                sigmas=(least * wider).tolist(),
                conjunction="product" if product else part.conjunction,
            )
        )

    def fitted(self, part: GaussianRules, like: GaussianRules) -> GaussianRules:
        if not set(part.taps) <= set(like.taps) or part.rule_count > like.rule_count:
            raise misfit(part, like)
        if part.output_count != like.output_count or (part.slopes and not like.slopes):
            raise MisfitError("its rules have other kinds of outputs")
        matters = part.rule_count > 1 and len(part.taps) > 1
        if matters and part.conjunction != like.conjunction and not like.slopes:
            raise MisfitError(
                f"its rules take the {part.conjunction} of their terms, and the core's the "
                f"{like.conjunction}"
            )
        widened = _widened(part, like.taps, like.rule_count, linear=bool(like.slopes))
        return widened if matters else widened.replace(conjunction=like.conjunction)

    def weights(self, lowering: Lowering, parts: Sequence[GaussianRules], rules: Axis) -> Weights:
        return gaussian_weights(lowering, parts, rules)


def _widened(
    part: GaussianRules, taps: Sequence[Tap], rules: int, *, linear: bool
) -> GaussianRules:
    """The same function. Added taps are ignored, and copies of rule 1 share its strength."""
    copies = rules - part.rule_count + 1
    sources = [0] * (copies - 1) + list(range(part.rule_count))
    strengths = np.array(part.strengths or [1.0] * part.rule_count)[sources]
    strengths[:copies] /= copies

    def spread(
        rows: Sequence[Sequence[float | None]], filler: float | None
    ) -> list[list[float | None]]:
        return on_taps(part, [rows[rule] for rule in sources], taps, filler)

    slopes = part.slopes or np.zeros((part.output_count, part.rule_count, len(part.taps))).tolist()
    return part.replace(
        taps=tuple(taps),
        centres=spread(part.centres, 0.0),
        sigmas=spread(part.sigmas, None),
        strengths=strengths.tolist() if part.strengths or copies > 1 else None,
        constants=np.array(part.constants)[:, sources].tolist(),
        slopes=[spread(rows, 0.0) for rows in slopes] if linear else None,
        shares=None,
    )
