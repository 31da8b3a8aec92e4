"""Dynamic time warping between many windows and a few shapes, and the memberships that follow."""

import numpy as np

from fis_hw.support.arrays import Floats, Ints

_CELLS_AT_ONCE = 1 << 22
# Windows are measured in standard deviations.
_NEAREST = 1e-12
# No membership is zero, so that every rule matches a little.
_FAINTEST = 1e-60


def warped_costs(windows: Floats, shapes: Floats) -> Floats:
    """`[i, j, shape, window]`: the least sum of |differences| that aligns i samples with j.

    The samples are the first i of `windows[window]` and the first j of `shapes[shape]`.
    """
    rows, columns = windows.shape[1], shapes.shape[1]
    costs = np.full((rows + 1, columns + 1, len(shapes), len(windows)), np.inf)
    costs[0, 0] = 0
    np.abs(windows.T[:, None, None] - shapes.T[:, :, None], out=costs[1:, 1:])
    # The cells of an antidiagonal don't depend on each other, and lie `columns` apart.
    flat = costs.reshape(-1, *costs.shape[2:])
    for diagonal in range(2, rows + columns + 1):
        first = diagonal + columns * max(1, diagonal - columns)
        stop = diagonal + columns * min(rows, diagonal - 1) + 1
        left, above, corner = (
            flat[first - back : stop - back : columns] for back in (1, columns + 1, columns + 2)
        )
        flat[first:stop:columns] += np.minimum(np.minimum(left, above), corner)
    return costs


def batches(windows: Floats, shapes: Floats) -> list[slice]:
    """Runs of windows whose `warped_costs` take little memory."""
    size = max(1, _CELLS_AT_ONCE // (windows.shape[1] * shapes.size))
    return [slice(start, start + size) for start in range(0, len(windows), size)]


def warped_distances(windows: Floats, lengths: Ints, shapes: Floats) -> Floats:
    """`[window, shape]`. Only the first `lengths[window]` samples of a window count."""
    distances = np.empty((len(windows), len(shapes)))
    for batch in batches(windows, shapes):
        costs = warped_costs(windows[batch], shapes)
        distances[batch] = costs[lengths[batch], -1, :, np.arange(costs.shape[-1])]
    return distances


def fuzzy_memberships(distances: Floats) -> Floats:
    """Those of fuzzy c-means with m = 2, along the last axis."""
    distances = np.maximum(distances, _NEAREST)
    closeness = np.square(distances.min(axis=-1, keepdims=True) / distances)
    closeness = np.maximum(closeness, _FAINTEST)
    return closeness / closeness.sum(axis=-1, keepdims=True)
