"""NCSTAR's training error as a function of its transitions alone. The rest has a closed form.

Inputs and target are standardised. A transition is a row of genes, each from 0 to 1 within the
paper's bounds: its steepness, its threshold, and the polar angles of its direction.
"""

from typing import NamedTuple

import numpy as np

from fis_hw.support.arrays import Floats
from fis_hw.train.ncstar.kernels import (
    BLOCK,
    STEEPNESS_RIDGE,
    WARP,
    decode,
    gains_of_one_more,
    solve,
    unit_vectors,
)

# The paper's gamma_0: the greatest steepness, in units of the series' range.
_STEEPEST = 20.0


class Fit(NamedTuple):
    """A least-squares fit. `coefficients[regime]` multiplies (1, x). `memberships[regime, row]`
    starts with ones.
    """

    cost: float
    coefficients: Floats
    memberships: Floats
    residuals: Floats


class RegimeError:
    """The mean squared error on `x[row, tap]`, with penalties in proportion to `noise`."""

    def __init__(self, x: Floats, y: Floats, noise: float) -> None:
        self.x, self.genes = x, x.shape[1] + 1
        self._y, self._noise = y, noise
        self._z = z = np.ascontiguousarray(np.vstack([np.ones(len(x)), x.T]))
        first, second = np.tril_indices(len(z))
        products = np.vstack([z[first] * z[second], z * y])
        self._products = np.ascontiguousarray(
            np.pad(products, ((0, -len(products) % BLOCK), (0, 0)))
        )
        self._total = float(np.square(y).sum())
        low, span = x.min(), np.ptp(x)
        self._lows = np.array([0, low, *[0] * (self.genes - 2)], dtype=np.float64)
        self._spans = np.array([_STEEPEST * span, span, *[np.pi] * (self.genes - 2)])
        self._spans[2:][-1:] *= 2

    def __call__(self, genes: Floats) -> float:
        return self._solve(genes)[0]

    def _solve(self, genes: Floats) -> tuple[float, Floats, Floats]:
        return solve(
            genes, self._lows, self._spans, self._z, self._products, self._total, self._noise
        )

    def gains(self, genes: Floats, candidates: Floats) -> Floats:
        """How far the cost would fall if each row of `candidates` were added to `genes`."""
        kept, new = (decode(each.ravel(), self._lows, self._spans) for each in (genes, candidates))
        return gains_of_one_more(kept, new, self._z, self._products, self._noise)

    def fit(self, genes: Floats) -> Fit:
        cost, coefficients, memberships = self._solve(genes)
        fitted = (self._proposals(coefficients) * memberships).sum(axis=0)
        return Fit(cost, coefficients, memberships, self._y - fitted)

    def transitions(self, genes: Floats) -> tuple[Floats, Floats, Floats]:
        """Each transition's steepness, threshold and direction."""
        values = decode(genes, self._lows, self._spans)
        return values[:, 0], values[:, 1], unit_vectors(values[:, 2:].copy())

    def encode(self, steepness: Floats, thresholds: Floats, directions: Floats) -> Floats:
        """The inverse of `transitions`, as `[transition, gene]`."""
        tails = np.sqrt(np.cumsum(np.square(directions[:, ::-1]), axis=1)[:, ::-1])
        tails[:, -1] = directions[:, -1]
        angles = np.arctan2(tails[:, 1:], directions[:, :-1]) % (2 * np.pi)
        genes = (np.column_stack([steepness, thresholds, angles]) - self._lows) / self._spans
        genes[:, 0] **= 1 / WARP
        return genes

    @property
    def steepest(self) -> float:
        return float(self._spans[0])

    def with_gradient(self, genes: Floats) -> tuple[float, Floats]:
        """The linear parameters are at their optimum, so their change adds nothing."""
        fit = self.fit(genes)
        steepness, thresholds, directions = self.transitions(genes)
        pull = -2 * fit.residuals * self._sensitivities(fit)
        moments = pull @ self._z.T
        by_level, by_direction = moments[:, 0], moments[:, 1:]
        gradient = np.empty((len(steepness), self.genes))
        gradient[:, 0] = (by_direction * directions).sum(axis=1) - by_level * thresholds
        gradient[:, 0] += 2 * STEEPNESS_RIDGE * self._noise * steepness
        gradient[:, 0] *= WARP * genes[:: self.genes] ** (WARP - 1)
        gradient[:, 1] = -steepness * by_level
        angles = decode(genes, self._lows, self._spans)[:, 2:]
        for index in range(angles.shape[1]):
            # A quarter turn differentiates the sine and the cosine alike.
            turned = angles.copy()
            turned[:, index] += np.pi / 2
            change = unit_vectors(turned)[:, index:] * by_direction[:, index:]
            gradient[:, 2 + index] = steepness * change.sum(axis=1)
        return fit.cost, (gradient * self._spans).ravel() / len(self._y)

    def output_gradient(self, fit: Fit) -> Floats:
        """Columns that span the output's gradient in all parameters, linear or not."""
        factors = np.vstack([fit.memberships, self._sensitivities(fit)])
        return (factors[:, None] * self._z).reshape(-1, len(self._y)).T

    def _proposals(self, coefficients: Floats) -> Floats:
        return coefficients @ self._z

    def _sensitivities(self, fit: Fit) -> Floats:
        """How the output moves with each logistic's argument, as `[transition, row]`."""
        memberships = fit.memberships[1:]
        return self._proposals(fit.coefficients[1:]) * memberships * (1 - memberships)
