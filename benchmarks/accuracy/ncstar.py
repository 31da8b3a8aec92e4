"""NCSTAR's three searches beside the paper's SVR and a linear model, on 34 public series.

    FIS_HW_CORPUS=FOLDER python -m benchmarks.accuracy.ncstar [SEARCH ...] [--seed N]
    python -m benchmarks.accuracy.ncstar --linearity

As in the paper: 4 lags, one step ahead, the last 20% for the test, and errors in standard
deviations of the training part. Gaps are interpolated. `--linearity` measures instead how often
the test rejects simulated linear series.
"""

import argparse
import os
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter
from sklearn.base import RegressorMixin
from sklearn.linear_model import LinearRegression
from sklearn.svm import SVR

import fis_hw
from fis_hw.support.arrays import Floats
from fis_hw.support.options import REGIME_SEARCH
from fis_hw.train.ncstar.linearity import remaining_nonlinearity

LAGS = 4


def series(folder: Path) -> Iterator[tuple[str, Floats]]:
    for file in ("nn5_reduced", "nngc1_daily", "nngc1_hourly"):
        for name, column in pd.read_csv(folder / f"{file}.csv").items():
            yield str(name), column.interpolate(limit_area="inside").dropna().to_numpy(float)
    yield "laser", pd.read_csv(folder / "santafe_a_laser.csv")["intensity"].to_numpy(float)[:2000]


def peer(regressor: RegressorMixin, values: Floats, known: int) -> float:
    windows = sliding_window_view(values, LAGS + 1)
    train, test = windows[: known - LAGS], windows[known - LAGS :]
    forecasts = regressor.fit(train[:, :-1], train[:, -1]).predict(test[:, :-1])
    return float(np.sqrt(np.mean((forecasts - test[:, -1]) ** 2)))


def ncstar(search: str, values: Floats, known: int, seed: int) -> dict[str, float]:
    started = time.process_time()
    model = fis_hw.train(values[:known], method="ncstar", search=search, max_lag=LAGS, seed=seed)
    seconds = time.process_time() - started
    scores = fis_hw.evaluate(model, values, holdout=len(values) - known).scores
    return {
        search: scores["h1"].model.rmse,
        f"{search} regimes": model.parts[0].rule_count,
        f"{search} CPU s": seconds,
    }


def false_rejections(rows: int, lags: int, count: int = 2000) -> float:
    random, rejected = np.random.default_rng([rows, lags]), 0
    for _ in range(count):
        values = lfilter([1], [1, -0.7, 0.3], random.normal(size=rows + 50))[50:]
        windows = sliding_window_view(values, lags + 1)
        x, y = windows[:, :-1], windows[:, -1]
        rejected += remaining_nonlinearity(y, np.column_stack([np.ones(len(x)), x]), x) < 0.05
    return rejected / count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("searches", nargs="*", default=REGIME_SEARCH.names)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--linearity", action="store_true")
    options = parser.parse_args()
    if options.linearity:
        for size in ((400, 2), (400, 4), (1000, 4), (400, 12)):
            print(f"{size[0]} rows, {size[1]} lags: {false_rejections(*size):.1%} rejected")
        return
    rows = {}
    for name, values in series(Path(os.environ["FIS_HW_CORPUS"]) / "data"):
        known = int(0.8 * len(values))
        values = (values - values[:known].mean()) / values[:known].std()
        rows[name] = row = {
            "rows": len(values),
            "linear": peer(LinearRegression(), values, known),
            "SVR": peer(SVR(C=10, gamma=0.2, epsilon=0.1), values, known),
        }
        for search in options.searches:
            row |= ncstar(search, values, known, options.seed)
        print(f"{name}:", ", ".join(f"{key} {each:.4g}" for key, each in row.items()), flush=True)
    table = pd.DataFrame(rows).T
    print(f"\nMeans of {len(table)} series:\n{table.mean().round(4).to_string()}")
    for search in options.searches:
        ratio, wins = table[search].mean() / table["SVR"].mean(), (table[search] < table["SVR"])
        print(f"{search}: {ratio:.3f} times SVR's error, and lower on {wins.sum()} series")


if __name__ == "__main__":
    main()
