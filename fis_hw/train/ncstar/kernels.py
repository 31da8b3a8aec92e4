"""NCSTAR's least squares, compiled: a search solves them 21,000 times for each regime."""

import numpy as np

from fis_hw.support.arrays import Floats
from fis_hw.support.compiling import kernel

# A steepness is the cube of its gene. Evenly spread, nearly all of them would be steps.
WARP = 3
# The ridge penalties, as multiples of the noise's variance. They are Gaussian priors, with standard
# deviations of 0.5 on an added regime's coefficients and of 3.5 on a steepness.
_COEFFICIENT_RIDGE = 4.0
STEEPNESS_RIDGE = 0.08
# For each row. Keeps the equations solvable when lags repeat each other.
_JITTER = 1e-10
BLOCK = 4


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
def decode(genes: Floats, lows: Floats, spans: Floats) -> Floats:
    values = np.empty((len(genes) // len(lows), len(lows)))
    for index in range(len(values)):
        for gene in range(len(lows)):
            share = genes[index * len(lows) + gene]
            values[index, gene] = lows[gene] + spans[gene] * (share if gene else share**WARP)
    return values


@kernel
def solve(
    genes: Floats,
    lows: Floats,
    spans: Floats,
    z: Floats,
    products: Floats,
    total: float,
    noise: float,
) -> tuple[float, Floats, Floats]:
    """The cost, the coefficients and the memberships."""
    values = decode(genes, lows, spans)
    memberships = _memberships(values, z)
    size = len(memberships) * len(z)
    gram, moments, coefficients = np.empty((size, size)), np.empty(size), np.empty(size)
    _fill(gram, moments, memberships, products, noise, 0)
    _eliminate(gram, moments, coefficients, 0)
    for i in range(size - 1, -1, -1):
        coefficients[i] /= gram[i, i]
        for k in range(i):
            coefficients[k] -= gram[i, k] * coefficients[i]
    cost = total
    for index in range(size):
        cost -= coefficients[index] * moments[index]
    for index in range(len(values)):
        cost += STEEPNESS_RIDGE * noise * values[index, 0] ** 2
    return cost / z.shape[1], coefficients.reshape(len(memberships), len(z)), memberships


@kernel
def gains_of_one_more(
    kept: Floats, candidates: Floats, z: Floats, products: Floats, noise: float
) -> Floats:
    """How far each decoded transition would lower the cost. The `kept` ones are solved once."""
    memberships = _memberships(np.vstack((kept, candidates[:1])), z)
    last, size = len(memberships) - 1, len(memberships) * len(z)
    gram, moments, reduced = np.empty((size, size)), np.empty(size), np.empty(size)
    gains = np.empty(len(candidates))
    for index in range(len(candidates)):
        first = last if index else 0
        memberships[last] = _memberships(candidates[index : index + 1], z)[1]
        _fill(gram, moments, memberships, products, noise, first)
        _eliminate(gram, moments, reduced, first * len(z))
        gains[index] = -STEEPNESS_RIDGE * noise * candidates[index, 0] ** 2
        for row in range(last * len(z), size):
            gains[index] += reduced[row] ** 2
    return gains / z.shape[1]


@kernel
def _fill(
    gram: Floats, moments: Floats, memberships: Floats, products: Floats, noise: float, first: int
) -> None:
    """The lower triangle of the normal equations, in the rows of the regimes from `first` on.

    Each entry sums a product of two memberships times a product of two inputs. The latter are
    known in advance, and each distinct sum is taken once.
    """
    sums, skipped = _pair_sums(memberships, products, first), _pair(first, 0)
    terms = len(gram) // len(memberships)
    for a in range(first, len(memberships)):
        for i in range(terms):
            row = a * terms + i
            moments[row] = sums[_pair(a, 0) - skipped, _pair(terms, 0) + i]
            for b in range(a + 1):
                pair = sums[_pair(a, b) - skipped]
                for j in range(terms):
                    gram[row, b * terms + j] = pair[_pair(max(i, j), min(i, j))]
            ridge = _COEFFICIENT_RIDGE * noise if a else 0.0
            gram[row, row] += _JITTER * products.shape[1] + ridge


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
def _pair_sums(memberships: Floats, products: Floats, first: int) -> Floats:
    """`[pair of regimes, product]`, in blocks of 2 by 4 sums that stay in registers."""
    pairs = [(a, b) for a in range(first, len(memberships)) for b in range(a + 1)]
    if len(pairs) % 2:
        pairs.append((0, 0))
    sums = np.empty((len(pairs), len(products)))
    u, v = np.empty(products.shape[1]), np.empty(products.shape[1])
    for pair in range(0, len(pairs), 2):
        a, b = memberships[pairs[pair][0]], memberships[pairs[pair][1]]
        c, d = memberships[pairs[pair + 1][0]], memberships[pairs[pair + 1][1]]
        for row in range(len(u)):
            u[row], v[row] = a[row] * b[row], c[row] * d[row]
        for k in range(0, len(products), BLOCK):
            p0, p1, p2, p3 = products[k], products[k + 1], products[k + 2], products[k + 3]
            u0 = u1 = u2 = u3 = v0 = v1 = v2 = v3 = 0.0
            for row in range(len(u)):
                u0, v0 = u0 + u[row] * p0[row], v0 + v[row] * p0[row]
                u1, v1 = u1 + u[row] * p1[row], v1 + v[row] * p1[row]
                u2, v2 = u2 + u[row] * p2[row], v2 + v[row] * p2[row]
                u3, v3 = u3 + u[row] * p3[row], v3 + v[row] * p3[row]
            us, vs = sums[pair], sums[pair + 1]
            us[k], us[k + 1], us[k + 2], us[k + 3] = u0, u1, u2, u3
            vs[k], vs[k + 1], vs[k + 2], vs[k + 3] = v0, v1, v2, v3
    return sums


@kernel
def _eliminate(gram: Floats, moments: Floats, reduced: Floats, first: int) -> None:
    """From row `first`, turn `gram` into the Cholesky factor L and solve L reduced = moments."""
    for i in range(first, len(gram)):
        row = gram[i]
        for j in range(i + 1):
            other, rest = gram[j], row[j]
            for k in range(j):
                rest -= row[k] * other[k]
            row[j] = rest / other[j] if j < i else np.sqrt(max(rest, _JITTER))
        reduced[i] = moments[i]
        for k in range(i):
            reduced[i] -= row[k] * reduced[k]
        reduced[i] /= row[i]
