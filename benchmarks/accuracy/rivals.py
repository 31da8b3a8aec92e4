"""The default model beside a long filter, a network and boosted trees, on real signals.

    FIS_HW_CORPUS=FOLDER python -m benchmarks.accuracy.rivals [corpus development set-aside]

Each trains on the first three quarters, for horizons 1 to 8, on one thread. A figure is the test
MSE over that of least squares on 12 lags, as the geometric mean of horizons 1 and 8.
"""

import logging
import sys
import time
import warnings
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import gmean
from threadpoolctl import threadpool_limits

import fis_hw
from benchmarks.accuracy.signals import GROUPS
from benchmarks.peers.rivals import RIVALS, Forecaster, least_squares, windows_of
from fis_hw.support.arrays import Floats
from fis_hw.support.limits import MAX_LAG

HORIZONS = range(1, 9)
SCORED = [0, 7]


def scores(
    values: Floats, rivals: dict[str, Any]
) -> tuple[dict[str, float], dict[str, float], str]:
    """By forecaster: the figure and the seconds of training. Then what the default model is."""
    logging.getLogger("fis_hw").setLevel(logging.ERROR)
    warnings.simplefilter("ignore")
    known = len(values) * 3 // 4
    values = (values - values[:known].mean()) / values[:known].std()
    origins = np.arange(known - 1, len(values) - HORIZONS[-1])
    windows = windows_of(np.pad(values, (MAX_LAG - 1, 0)), MAX_LAG)[origins]
    truth = values[origins[:, None] + np.array(HORIZONS)]
    described = []

    def ours(training: Floats, horizons: range) -> Forecaster:
        model = fis_hw.train(training, horizon=horizons[-1], jobs=1)
        (part,) = model.parts
        kind = "line" if part.rule_count == 1 and part.family == "gaussian" else part.family
        described.append(f"{kind} {part.rule_count}, {len(part.taps)} of {model.history} lags")
        return lambda x: model.evaluate(x[:, None])

    errors, seconds = {}, {}
    with threadpool_limits(1):
        for name, fit in {"linear": least_squares, "fis-hw": ours, **rivals}.items():
            start = time.process_time()
            forecast = fit(values[:known], HORIZONS)
            seconds[name] = time.process_time() - start
            errors[name] = ((forecast(windows) - truth) ** 2).mean(axis=0)[SCORED]
    linear = errors.pop("linear")
    return (
        {name: float(gmean(each / linear)) for name, each in errors.items()},
        seconds,
        described[0],
    )


def report(group: str) -> None:
    names, signals = zip(*GROUPS[group](), strict=True)
    print(
        f"\n## {group}\n\n| Signal | fis-hw | Filter | Network | Trees | Best rival | Model | s "
        "| Network and trees, s |"
    )
    print("|---" * 9 + "|")
    rows, times = [], []
    found = Parallel(-1)(delayed(scores)(values, RIVALS) for values in signals)
    for name, (figures, seconds, model) in zip(names, found, strict=True):
        rows.append([*figures.values(), min(figures[rival] for rival in RIVALS)])
        times.append((seconds["fis-hw"], seconds["network"] + seconds["trees"]))
        cells = [name, *(f"{x:.2f}" for x in rows[-1]), model, *(f"{x:.1f}" for x in times[-1])]
        print(f"| {' | '.join(cells)} |")
    means, (ours, theirs) = gmean(rows), np.array(times).T
    print(f"| Geometric mean | {' | '.join(f'{x:.3f}' for x in means)} | | | |")
    print(
        f"\nOver the best rival: {means[0] / means[-1]:.3f}. "
        f"Time over the network's and the trees', median: {np.median(ours / theirs):.2f}. "
        f"Longest over median: {ours.max() / np.median(ours):.2f}."
    )


if __name__ == "__main__":
    for each in sys.argv[1:] or GROUPS:
        report(each)
