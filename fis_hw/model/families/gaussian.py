"""Takagi-Sugeno rules with Gaussian memberships."""

from collections.abc import Callable, Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from fis_hw.model.part import Column, Part
from fis_hw.model.wording import label, linear_terms, quantity, sample_name
from fis_hw.support.arrays import Floats
from fis_hw.support.limits import MAX_RULES
from fis_hw.support.text import printable

_CELLS_AT_ONCE = 1 << 16


class GaussianRules(Part):
    """Rules whose antecedents serve one or more outputs.

    Rule i has the membership exp(-((x_j - centres[i][j]) / sigmas[i][j])^2 / 2) on tap j, and
    ignores a tap whose sigma is None. Its firing strength is scaled by `strengths[i]`. For output o
    it proposes constants[o][i] + slopes[o][i] . x, and the result is the weighted average.
    """

    family: Literal["gaussian"] = "gaussian"
    conjunction: Literal["min", "product"] = "min"
    centres: tuple[tuple[float, ...], ...] = Field(min_length=1, max_length=MAX_RULES)
    sigmas: tuple[tuple[PositiveFloat | None, ...], ...]
    strengths: tuple[Annotated[float, Field(gt=0, le=1)], ...] | None = None
    constants: tuple[tuple[float, ...], ...] = Field(min_length=1)
    slopes: tuple[tuple[tuple[float, ...], ...], ...] | None = None

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        outputs, rules, taps = self.output_count, self.rule_count, len(self.taps)
        self.check_shapes(
            centres=(rules, taps),
            sigmas=(rules, taps),
            constants=(outputs, rules),
            slopes=(outputs, rules, taps),
            shares=(rules,),
            strengths=(rules,),
        )
        return self

    @property
    def output_count(self) -> int:
        return len(self.constants)

    @property
    def rule_count(self) -> int:
        return len(self.centres)

    def sigma_array(self) -> Floats:
        """`sigmas`, with infinity where a rule ignores a tap."""
        return np.array([[sigma or np.inf for sigma in rule] for rule in self.sigmas])

    def energies(self, x: Floats) -> Floats:
        """Minus the logarithm of each rule's firing strength, as `[rule, row]`."""
        return self._energy_function()(np.ascontiguousarray(x.T))

    def _energy_function(self) -> Callable[[Floats], Floats]:
        """`energies` of `x[tap, row]`, with the constants worked out once."""
        centres = np.array(self.centres).T[..., None]
        # The least sigma whose inverse is finite stands in for any below it.
        sharpness = 0.5**0.5 / np.maximum(self.sigma_array().T[..., None], np.finfo(float).tiny)
        handicaps = -np.log(self.strengths)[:, None] if self.strengths else None
        combine = np.maximum if self.conjunction == "min" else np.add
        read = [tap for tap, each in enumerate(sharpness) if each.any()]

        def energies(by_tap: Floats) -> Floats:
            total, term = np.empty((2, self.rule_count, by_tap.shape[1]))
            if not read:
                total[:] = 0
            for tap in read:
                square = total if tap == read[0] else term
                np.subtract(by_tap[tap], centres[tap], out=square)
                square *= sharpness[tap]
                np.square(square, out=square)
                if square is term:
                    combine(total, term, out=total)
            return total if handicaps is None else np.add(total, handicaps, out=total)

        return energies

    def weights(self, x: Floats) -> Floats:
        """Normalised firing strengths, as `[rule, row]`."""
        relative = _relative_strengths(self.energies(x))
        return relative / relative.sum(axis=0)

    def evaluate(self, x: Floats) -> Floats:
        energies, constants = self._energy_function(), np.array(self.constants)
        slopes = None if self.slopes is None else np.array(self.slopes)
        y = np.empty((len(x), self.output_count))
        rows = max(256, _CELLS_AT_ONCE // constants.size)
        for start in range(0, len(x), rows):
            by_tap = np.ascontiguousarray(x[start : start + rows].T)
            strengths = _relative_strengths(energies(by_tap))
            result = constants @ strengths
            if slopes is not None:
                result += np.einsum("orn,rn->on", slopes @ by_tap, strengths)
            np.divide(result, strengths.sum(axis=0), out=y[start : start + rows].T)
        return y

    def describe(
        self, columns: Sequence[Column], outputs: Sequence[Column], *, detailed: bool = False
    ) -> list[str]:
        lines = []
        for rule in range(self.rule_count):
            results = " and ".join(
                f"{printable(output.name)} is {self._proposal(rule, index, output, columns)}"
                for index, output in enumerate(outputs)
            )
            # A lone rule has all the weight, whatever its memberships are.
            if self.rule_count == 1:
                lines.append(f"always, {results}")
            else:
                lines.append(f"if {self._condition(rule, columns, detailed)}, then {results}")
        return lines

    def _condition(self, rule: int, columns: Sequence[Column], detailed: bool) -> str:
        terms = []
        for tap, centre, sigma in zip(
            self.taps, self.centres[rule], self.sigmas[rule], strict=True
        ):
            if sigma is None:
                continue
            column = columns[tap.column]
            name = sample_name(column.name, -tap.lag)
            term = f"{name} is {label((centre - column.low) / column.span)}"
            if detailed:
                term += f" ({quantity(centre, column.span)} +/- {quantity(sigma, column.span)})"
            terms.append(term)
        strength = self.strengths[rule] if self.strengths else 1
        weight = "" if strength == 1 else f" (weight {strength:.3g})"
        return (" and ".join(terms) or "anything") + weight

    def _proposal(self, rule: int, index: int, output: Column, columns: Sequence[Column]) -> str:
        text = quantity(self.constants[index][rule], output.span)
        slopes = self.slopes[index][rule] if self.slopes else ()
        return text + linear_terms(slopes, self.taps, columns)


def _relative_strengths(energies: Floats) -> Floats:
    """In place, and against the strongest rule, so that no input is too far away for weights."""
    np.subtract(energies.min(axis=0), energies, out=energies)
    return np.exp(energies, out=energies)
