"""What an engineer would build in place of fis-hw. Needs scikit-learn and LightGBM.

Each takes the training rows and the horizons, and returns a function from windows, newest sample
first, to forecasts.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fis_hw.support.arrays import Floats

Forecaster = Callable[[Floats], Floats]
LONGEST = 512
_LAGS = 32


def windows_of(values: Floats, length: int) -> Floats:
    return sliding_window_view(values, length)[:, ::-1]


def _examples(values: Floats, length: int, horizons: Sequence[int]) -> tuple[Floats, Floats]:
    x = windows_of(values[: -max(horizons)], length)
    return x, values[np.arange(len(x))[:, None] + length - 1 + np.array(horizons)]


def _ridge(x: Floats, y: Floats, penalty: float) -> Forecaster:
    middle, level, length = x.mean(axis=0), y.mean(axis=0), x.shape[1]
    gram = (x - middle).T @ (x - middle)
    slopes = np.linalg.solve(gram + penalty * np.eye(length), (x - middle).T @ (y - level))
    return lambda windows: (windows[:, :length] - middle) @ slopes + level


def least_squares(values: Floats, horizons: Sequence[int]) -> Forecaster:
    return _ridge(*_examples(values, 12, horizons), 1e-9)


def long_filter(values: Floats, horizons: Sequence[int]) -> Forecaster:
    """Ridge regression, with its length and penalty chosen on the last fifth of the rows."""
    scored = len(values) // 5
    tried = {}
    for length in (n for n in (12, 32, 64, 128, 256, LONGEST) if n == 12 or n <= scored):
        x, y = _examples(values, length, horizons)
        for penalty in (1e-3, 1.0):
            misses = _ridge(x[:-scored], y[:-scored], penalty)(x[-scored:]) - y[-scored:]
            tried[length, penalty] = np.log((misses**2).mean(axis=0)).mean()
    length, penalty = min(tried, key=tried.__getitem__)
    return _ridge(*_examples(values, length, horizons), penalty)


def network(values: Floats, horizons: Sequence[int]) -> Forecaster:
    from sklearn.neural_network import MLPRegressor

    x, y = _examples(values, _LAGS, horizons)
    net = MLPRegressor(
        hidden_layer_sizes=(32, 16), early_stopping=True, max_iter=300, random_state=0
    )
    net.fit(x, y - x[:, :1])
    return lambda windows: windows[:, :1] + net.predict(windows[:, :_LAGS])


def trees(values: Floats, horizons: Sequence[int]) -> Forecaster:
    from lightgbm import LGBMRegressor

    def features(windows: Floats) -> Floats:
        return np.column_stack([windows[:, 0], windows[:, 1:_LAGS] - windows[:, :1]])

    x, y = _examples(values, _LAGS, horizons)
    forests = [
        LGBMRegressor(n_estimators=200, learning_rate=0.06, n_jobs=1, verbose=-1).fit(
            features(x), ahead - x[:, 0]
        )
        for ahead in y.T
    ]
    return lambda w: w[:, :1] + np.column_stack([each.predict(features(w)) for each in forests])


RIVALS = {"filter": long_filter, "network": network, "trees": trees}
