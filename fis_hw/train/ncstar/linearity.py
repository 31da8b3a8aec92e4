"""The test for one more regime. For a linear model, it is the test of linearity."""

import itertools
import math

import numpy as np
from scipy.special import fdtrc

from fis_hw.support.arrays import Floats

_DEGREES = (2, 3, 4)
_MOST_MONOMIALS = 400
# With fewer rows for each monomial, the test has little power left.
_ROWS_A_MONOMIAL = 4
_RANK_TOLERANCE = 1e-7


def remaining_nonlinearity(residuals: Floats, gradient: Floats, x: Floats) -> float:
    """The p-value of the hypothesis that polynomials in `x[row, tap]` add nothing to a model.

    `gradient[row, parameter]` is that of the model's output. It is 1 where rows are too few.
    """
    explained = _basis(gradient)
    free = len(x) - explained.shape[1]
    extra = _basis(_monomials(x, most=min(free // _ROWS_A_MONOMIAL, _MOST_MONOMIALS)), explained)
    added = extra.shape[1]
    left = residuals - explained @ (residuals @ explained)
    gain = np.square(left @ extra).sum()
    if not added or not gain:
        return 1.0
    rest = left @ left - gain
    if rest <= 0:
        return 0.0
    return float(fdtrc(added, free - added, (gain / added) / (rest / (free - added))))


def _monomials(x: Floats, most: int) -> Floats:
    """The richest set of at most `most` columns: all products up to some degree, then powers."""
    taps = range(x.shape[1])
    for mixed_up_to, highest in ((4, 4), (3, 4), (2, 4), (1, 4), (1, 3), (1, 2)):
        degrees = [degree for degree in _DEGREES if degree <= highest]
        sizes = (
            math.comb(len(taps) + d - 1, d) if d <= mixed_up_to else len(taps) for d in degrees
        )
        if sum(sizes) <= most:
            return np.column_stack(
                [
                    x[:, factors].prod(axis=1)
                    for degree in degrees
                    for factors in (
                        itertools.combinations_with_replacement(taps, degree)
                        if degree <= mixed_up_to
                        else ((tap,) * degree for tap in taps)
                    )
                ]
            )
    return x[:, :0]


def _basis(columns: Floats, beyond: Floats | None = None) -> Floats:
    """Orthonormal columns for what `columns` span outside the orthonormal `beyond`."""
    sizes = np.linalg.norm(columns, axis=0)
    columns = columns[:, sizes > 0] / sizes[sizes > 0]
    if beyond is not None:
        columns = columns - beyond @ (beyond.T @ columns)
    vectors, values, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, values > _RANK_TOLERANCE]
