"""Method auto beside the linear autoregression, on rows that neither has seen.

    FIS_HW_CORPUS=FOLDER python -m benchmarks.accuracy.auto \
        [papers corpus simulated statsmodels pmdarima]

Needs pandas. The last two groups come with the packages of those names.
"""

import logging
import sys
import time
from collections.abc import Iterable

import numpy as np

import fis_hw
from benchmarks.accuracy import series as auto_series

GROUPS = {
    "papers": auto_series.papers,
    "corpus": auto_series.corpus,
    "simulated": auto_series.simulated,
    "statsmodels": auto_series.statsmodels,
    "pmdarima": auto_series.pmdarima,
}


def report(cases: Iterable[auto_series.Case]) -> None:
    print("| Series | Rows | NMSE | Linear | Ratio | Worst horizon | Model | Taps | CPU s |")
    print("|---" * 9 + "|")
    ratios = []
    for case in cases:
        start = time.process_time()
        model = fis_hw.train(case.training, method="auto", max_lag=case.lags, horizon=case.horizons)
        seconds = time.process_time() - start
        holdout = len(case.scored) - case.first_row if case.first_row else None
        scores = fis_hw.evaluate(model, case.scored, holdout=holdout).scores.values()
        ours, linear = np.array([(score.model.nmse, score.linear.nmse) for score in scores]).T
        ratios.append(ours.mean() / linear.mean())
        part = model.parts[0]
        print(
            f"| {case.name} | {len(case.training)} | {ours.mean():.3f} | {linear.mean():.3f} "
            f"| {ratios[-1]:.2f} | {(ours / linear).max():.2f} "
            f"| {part.family} {part.rule_count} "
            f"| {len(part.taps)} | {seconds:.1f} |",
            flush=True,
        )
    print(
        f"\n{len(ratios)} series: geometric mean {np.exp(np.log(ratios).mean()):.3f}, "
        f"median {np.median(ratios):.3f}, worst {max(ratios):.2f}, "
        f"{sum(ratio > 1 for ratio in ratios)} above 1.\n"
    )


if __name__ == "__main__":
    logging.getLogger("fis_hw").setLevel(logging.ERROR)
    for group in sys.argv[1:] or GROUPS:
        print(f"## {group}\n")
        report(GROUPS[group]())
