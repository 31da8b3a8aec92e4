"""Ridge regression of many horizons on the same features."""

import numpy as np
from numpy.typing import NDArray

from fis_hw.support.arrays import Floats


def ridge_path(gram: Floats, moments: Floats, penalties: Floats) -> Floats:
    """`coefficients[penalty, ..., feature, target]`, from one decomposition of each Gram matrix."""
    values, vectors = np.linalg.eigh(gram)
    shrunk = np.add.outer(penalties, np.maximum(values, 0))[..., None]
    return vectors @ (vectors.swapaxes(-1, -2) @ moments / shrunk)


def gram_of_known(gram: Floats, features: Floats, known: NDArray[np.bool_]) -> Floats:
    """Take the rows that have no target out of the Gram matrix of all rows."""
    lost = features[~known]
    return gram - lost.T @ lost
