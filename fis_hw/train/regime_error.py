"""NCSTAR's training error as a function of its transitions alone. The rest has a closed form.

Inputs and target are standardised. A transition is a row of genes, each from 0 to 1 within the
paper's bounds: its steepness, its threshold, and the polar angles of its direction.
"""

from typing import NamedTuple

import numpy as np

from fis_hw.arrays import Floats
from fis_hw.train.compiling import kernel

# The paper's gamma_0: the greatest steepness, in units of the series' range.
_STEEPEST = 20.0
# For each row. Keeps the equations solvable when lags repeat each other.
_JITTER = 1e-10
_BLOCK = 4
WARP = 1
DECAY = 0.0


class Fit(NamedTuple):
    """`coefficients[regime]` multiplies (1, x). `memberships[regime, row]` starts with ones."""

    cost: float
    coefficients: Floats
    memberships: Floats
    residuals: Floats


class RegimeError:
    """The mean squared error on `x[row, tap]`, with a ridge `penalty` on the added regimes."""

    def __init__(self, x: Floats, y: Floats, penalty: float) -> None:
        self.x, self.genes = x, x.shape[1] + 1
        self._y, self._penalty = y, penalty
        self._z = z = np.ascontiguousarray(np.vstack([np.ones(len(x)), x.T]))
        first, second = np.tril_indices(len(z))
        products = np.vstack([z[first] * z[second], z * y])
        self._products = np.ascontiguousarray(
            np.pad(products, ((0, -len(products) % _BLOCK), (0, 0)))
        )
        self._total = float(np.square(y).sum())
        self._decay = penalty * DECAY
        low, span = x.min(), np.ptp(x)
        self._lows = np.array([0, low, *[0] * (self.genes - 2)], dtype=np.float64)
        self._spans = np.array([_STEEPEST * span, span, *[np.pi] * (self.genes - 2)])
        self._spans[2:][-1:] *= 2

    def __call__(self, genes: Floats) -> float:
        return self._solve(genes)[0]

    def _solve(self, genes: Floats) -> tuple[float, Floats, Floats]:
        return _solve(
            genes,
            self._lows,
            self._spans,
            self._z,
            self._products,
            self._total,
            self._penalty,
            WARP,
            self._decay,
        )

    def fit(self, genes: Floats) -> Fit:
        cost, coefficients, memberships = self._solve(genes)
        fitted = (self._proposals(coefficients) * memberships).sum(axis=0)
        return Fit(cost, coefficients, memberships, self._y - fitted)

    def transitions(self, genes: Floats) -> tuple[Floats, Floats, Floats]:
        """Each transition's steepness, threshold and direction."""
        values = _decode(genes, self._lows, self._spans, WARP)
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
        gradient[:, 0] += 2 * self._decay * steepness
        gradient[:, 0] *= WARP * genes[:: self.genes] ** (WARP - 1)
        gradient[:, 1] = -steepness * by_level
        angles = _decode(genes, self._lows, self._spans, WARP)[:, 2:]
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


@kernel
def unit_vectors(angles: Floats) -> Floats:
    """From polar coordinates `angles[vector, angle]`."""
    vectors = np.empty((angles.shape[0], angles.shape[1] + 1))
    for index in range(len(angles)):
        rest = 1.0
        for axis in range(angles.shape[1]):
            vectors[index, axis] = rest * np.cos(angles[index, axis])
            rest *= np.sin(angles[index, axis])
        vectors[index, -1] = rest
    return vectors


@kernel
def _decode(genes: Floats, lows: Floats, spans: Floats, warp: int) -> Floats:
    values = np.empty((len(genes) // len(lows), len(lows)))
    for index in range(len(values)):
        for gene in range(len(lows)):
            share = genes[index * len(lows) + gene]
            values[index, gene] = lows[gene] + spans[gene] * (share if gene else share**warp)
    return values


@kernel
def _solve(
    genes: Floats,
    lows: Floats,
    spans: Floats,
    z: Floats,
    products: Floats,
    total: float,
    penalty: float,
    warp: int,
    decay: float,
) -> tuple[float, Floats, Floats]:
    """The cost, the coefficients and the memberships.

    Each entry of the normal equations sums a product of two memberships times one of two inputs.
    The latter are known in advance, and each distinct sum is taken once.
    """
    values = _decode(genes, lows, spans, warp)
    memberships = _memberships(values, z)
    sums = _pair_sums(memberships, products)
    regimes, (terms, rows) = len(memberships), z.shape
    size = regimes * terms
    gram, moments = np.empty((size, size)), np.empty(size)
    for a in range(regimes):
        for i in range(terms):
            row = a * terms + i
            moments[row] = sums[_pair(a, 0), _pair(terms, 0) + i]
            for b in range(a + 1):
                for j in range(terms):
                    gram[row, b * terms + j] = sums[_pair(a, b), _pair(max(i, j), min(i, j))]
            gram[row, row] += _JITTER * rows + (penalty if a else 0.0)
    coefficients = _solve_definite(gram, moments)
    cost = total
    for index in range(size):
        cost -= coefficients[index] * moments[index]
    for index in range(len(values)):
        cost += decay * values[index, 0] ** 2
    return cost / rows, coefficients.reshape(regimes, terms), memberships


@kernel
def _pair(larger: int, smaller: int) -> int:
    return larger * (larger + 1) // 2 + smaller


@kernel
def _memberships(values: Floats, z: Floats) -> Floats:
    directions = unit_vectors(values[:, 2:].copy())
    result = np.empty((len(values) + 1, z.shape[1]))
    result[0] = 1.0
    for index in range(len(values)):
        steepness, t = values[index, 0], result[index + 1]
        t[:] = -steepness * values[index, 1]
        for tap in range(len(z) - 1):
            gain, inputs = steepness * directions[index, tap], z[tap + 1]
            for row in range(len(t)):
                t[row] += gain * inputs[row]
        for row in range(len(t)):
            t[row] = 1 / (1 + _exp(-t[row]))
    return result


@kernel
def _exp(t: float) -> float:
    """exp(t / 256) by its series, squared eight times. Unlike the library's, it vectorises."""
    u = min(max(t, -40.0), 40.0) / 256
    e = 1 + u * (1 + u * (1 / 2 + u * (1 / 6 + u * (1 / 24 + u * (1 / 120 + u * (1 / 720))))))
    for _ in range(8):
        e *= e
    return e


@kernel
def _pair_sums(memberships: Floats, products: Floats) -> Floats:
    """`[pair of regimes, product]`, in blocks of 2 by 4 sums that stay in registers."""
    pairs = [(a, b) for a in range(len(memberships)) for b in range(a + 1)]
    if len(pairs) % 2:
        pairs.append((0, 0))
    sums = np.empty((len(pairs), len(products)))
    u, v = np.empty(products.shape[1]), np.empty(products.shape[1])
    for pair in range(0, len(pairs), 2):
        a, b = memberships[pairs[pair][0]], memberships[pairs[pair][1]]
        c, d = memberships[pairs[pair + 1][0]], memberships[pairs[pair + 1][1]]
        for row in range(len(u)):
            u[row], v[row] = a[row] * b[row], c[row] * d[row]
        for k in range(0, len(products), _BLOCK):
            p0, p1, p2, p3 = products[k], products[k + 1], products[k + 2], products[k + 3]
            u0 = u1 = u2 = u3 = v0 = v1 = v2 = v3 = 0.0
            for row in range(len(u)):
                u0, v0 = u0 + u[row] * p0[row], v0 + v[row] * p0[row]
                u1, v1 = u1 + u[row] * p1[row], v1 + v[row] * p1[row]
                u2, v2 = u2 + u[row] * p2[row], v2 + v[row] * p2[row]
                u3, v3 = u3 + u[row] * p3[row], v3 + v[row] * p3[row]
            first, second = sums[pair], sums[pair + 1]
            first[k], first[k + 1], first[k + 2], first[k + 3] = u0, u1, u2, u3
            second[k], second[k + 1], second[k + 2], second[k + 3] = v0, v1, v2, v3
    return sums


@kernel
def _solve_definite(gram: Floats, moments: Floats) -> Floats:
    """Solve by Cholesky's method, which overwrites the lower triangle of `gram`."""
    result = moments.copy()
    for i in range(len(gram)):
        row = gram[i]
        for j in range(i + 1):
            other, rest = gram[j], row[j]
            for k in range(j):
                rest -= row[k] * other[k]
            row[j] = rest / other[j] if j < i else np.sqrt(max(rest, _JITTER))
        for k in range(i):
            result[i] -= row[k] * result[k]
        result[i] /= row[i]
    for i in range(len(gram) - 1, -1, -1):
        result[i] /= gram[i, i]
        for k in range(i):
            result[k] -= gram[i, k] * result[i]
    return result
