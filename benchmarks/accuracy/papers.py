"""The tables of the two Pouzols papers, with the published figures beside ours.

    FIS_HW_CORPUS=folder python -m benchmarks.accuracy.papers [hardware]

Every figure is a mean over horizons 1 to 50, on the papers' splits, with seed 0.
docs/results/papers.md names the sources and explains the scales. `hardware` instead takes the
gas furnace and NN3 104 from file to verified cores, unrolled and folded.
"""

import os
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from sklearn.svm import SVR

import fis_hw
from fis_hw.series.reading import read_series
from fis_hw.support.arrays import Floats

HORIZON = 50
FOLDED_CYCLES = 200
FORECASTERS = ("model", "linear", "persistence")
SERIES = ("El Niño", "Poland", "Sunspots")

# The clustering paper: NMSE from its table 1, and mean rules from its table 5.
PUBLISHED = {
    "sc": ((0.3243, 0.2645, 1.0541), (8.7, 5.3, 1.5)),
    "hcm": ((0.2983, 0.2428, 0.9550), (3.7, 2.4, 1.4)),
    "fcm": ((0.2911, 0.2481, 0.9552), (4.0, 2.3, 1.4)),
    "gk": ((0.2974, 0.2463, 0.9486), (4.3, 3.4, 1.8)),
    "gg": ((0.2873, 0.2550, 0.9570), (3.7, 2.6, 1.4)),
    "icfa": ((0.2714, 0.2424, 0.9334), (5.1, 3.7, 1.9)),
    "icfa-f": ((0.2639, 0.2418, 0.9214), (5.9, 3.0, 1.8)),
}
# Its table 3.
PUBLISHED_LS_SVM = (0.472, 0.416, 0.898)
# The Wang-Mendel paper's table I, by series and lags: fuzzy training, fuzzy test, LS-SVM test.
PUBLISHED_WANG_MENDEL = {
    (0, 10): (0.0194, 0.0204, 0.0279),
    (1, 7): (0.0170, 0.0178, 0.0357),
    (1, 14): (0.0158, 0.0182, 0.0324),
}

VARIANTS: dict[str, dict[str, Any]] = {
    **{name: {"method": "cluster", "cluster": name} for name in PUBLISHED},
    **{f"icfa-f, {name}": {"method": "cluster", "tuner": name} for name in ("lm", "scg")},
    "wang-mendel": {"method": "wang-mendel"},
}
HARDWARE_CASES: dict[str, dict[str, Any]] = {
    "box_jenkins_gas_furnace": {"column": "co2", "exog": "gas_rate"},
    "nn3_104": {"max_lag": 18, "horizon": 18, "holdout": 18},
}


@dataclass(frozen=True)
class Split:
    training: Floats
    test: Floats
    lags: int

    @property
    def xftsp_factor(self) -> float:
        """The authors' program divides by the training range and multiplies by the test range."""
        return float(np.ptp(self.test) / np.ptp(self.training)) ** 2

    def over_squared_range(self, nmse: float) -> float:
        return nmse * float(self.test.var() / np.ptp(self.training) ** 2)


class Result(NamedTuple):
    nmse: float
    rules: float
    training_mse: float
    linear: float
    persistence: float


def read_splits(folder: Path) -> list[Split]:
    nino, poland, poland_test, sunspots = (
        read_series(folder / f"{name}.csv").target
        for name in (
            "estsp07_reconstructed",
            "poland_electricity_train",
            "poland_electricity_test",
            "sunspots_monthly_v1",
        )
    )
    return [
        Split(nino[:475], nino[475:], 10),
        Split(poland, poland_test, 14),
        Split(sunspots[:2108], sunspots[2108:3108], 12),
    ]


def measure(split: Split, **options: Any) -> Result:
    print(f"{len(split.training)} rows, {options}", file=sys.stderr)
    model = fis_hw.train(split.training, max_lag=split.lags, horizon=HORIZON, **options)
    test, training = (
        fis_hw.evaluate(model, rows).to_dict()["scores"].values()
        for rows in (split.test, split.training)
    )
    nmse, linear, persistence = (
        fmean(score[name]["nmse"] for score in test) for name in FORECASTERS
    )
    rules = fmean(part.rule_count for part in model.parts)
    return Result(
        nmse, rules, fmean(s["model"]["rmse"] ** 2 for s in training), linear, persistence
    )


def svr_nmse(split: Split) -> float:
    """Scikit-learn's defaults, with an RBF kernel, on all lags of the standardised series."""
    training, test = (
        (rows - split.training.mean()) / split.training.std()
        for rows in (split.training, split.test)
    )

    def examples(values: Floats, horizon: int) -> tuple[Floats, Floats]:
        windows = np.lib.stride_tricks.sliding_window_view(values, split.lags + horizon)
        return windows[:, : split.lags], windows[:, -1]

    errors = []
    for horizon in range(1, HORIZON + 1):
        x, y = examples(test, horizon)
        errors.append(np.mean((SVR().fit(*examples(training, horizon)).predict(x) - y) ** 2))
    return fmean(errors) / float(test.var())


def show(title: str, header: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    names = list(header)
    print(f"\n{title}\n")
    for cells in (names, ["---"] * len(names), *rows):
        print(f"| {' | '.join(cells)} |")


def show_errors(splits: list[Split], results: dict[str, list[Result]], svr: list[float]) -> None:
    rows = []
    for name, of_method in results.items():
        cells = [f"{result.nmse:.3f}" for result in of_method]
        if name in PUBLISHED:
            cells = [
                f"{cell} / {result.nmse * split.xftsp_factor:.3f} / {paper:.3f}"
                for cell, result, split, paper in zip(
                    cells, of_method, splits, PUBLISHED[name][0], strict=True
                )
            ]
        rows.append([name, *cells])
    rows += [
        ["SVR", *(f"{nmse:.3f}" for nmse in svr)],
        ["LS-SVM, published", *(f"{nmse:.3f}" for nmse in PUBLISHED_LS_SVM)],
        ["linear", *(f"{result.linear:.3f}" for result in results["icfa-f"])],
        ["persistence", *(f"{result.persistence:.3f}" for result in results["icfa-f"])],
        ["xftsp's factor", *(f"{split.xftsp_factor:.3f}" for split in splits)],
    ]
    show("Test NMSE: ours / ours on xftsp's scale / published", ["Model", *SERIES], rows)


def show_rules(results: dict[str, list[Result]]) -> None:
    rows = []
    for name, of_method in results.items():
        papers = [f" / {n}" for n in PUBLISHED[name][1]] if name in PUBLISHED else [""] * 3
        rows.append([name, *(f"{r.rules:.1f}{p}" for r, p in zip(of_method, papers, strict=True))])
    show("Mean rules: ours / published", ["Model", *SERIES], rows)


def show_wang_mendel(splits: list[Split], results: list[Result], svr: list[float]) -> None:
    rows = []
    for (index, lags), (training, test, ls_svm) in PUBLISHED_WANG_MENDEL.items():
        split, result, peer = splits[index], results[index], svr[index]
        if lags != split.lags:
            split = Split(split.training, split.test, lags)
            result, peer = measure(split, method="wang-mendel"), svr_nmse(split)
        scaled = split.over_squared_range
        rows.append(
            [
                f"{SERIES[index]}, {lags} lags",
                f"{result.training_mse / np.ptp(split.training) ** 2:.4f} / {training:.4f}",
                f"{scaled(result.nmse):.4f} / {test:.4f}",
                f"{scaled(peer):.4f} / {ls_svm:.4f}",
                f"{scaled(result.linear):.4f}",
            ]
        )
    header = ["Series", "Training", "Test", "SVR / LS-SVM, test", "Linear, test"]
    show("Wang-Mendel, MSE over the squared training range: ours / published", header, rows)


def check_hardware(folder: Path) -> bool:
    rows, passed = [], True
    for (data, options), method in product(HARDWARE_CASES.items(), ("auto", "cluster")):
        with tempfile.TemporaryDirectory() as scratch:
            source = folder / f"{data}.csv"
            unrolled = fis_hw.run(source, Path(scratch, "a"), cycles=1, method=method, **options)
            folded = fis_hw.run(unrolled.fixed, Path(scratch, "b"), cycles=FOLDED_CYCLES)
        scores = unrolled.to_dict()["train"]["evaluation"]["scores"].values()
        errors = (fmean(s[each]["nmse"] for s in scores) for each in FORECASTERS)
        verdicts = ["passed" if outcome.passed else "FAILED" for outcome in (unrolled, folded)]
        rules = sum(part.rule_count for part in unrolled.model.parts)
        rows.append([data, method, str(rules), *(f"{nmse:.3f}" for nmse in errors), *verdicts])
        print(*rows[-1], file=sys.stderr)
        passed &= unrolled.passed and folded.passed
    header = ["Series", "Model", "Rules", *FORECASTERS, "Unrolled", "Folded"]
    show("Held-back NMSE, and verification", header, rows)
    return passed


def main() -> None:
    if "FIS_HW_CORPUS" not in os.environ:
        sys.exit("Set FIS_HW_CORPUS to the folder that holds data/.")
    folder = Path(os.environ["FIS_HW_CORPUS"]) / "data"
    if sys.argv[1:]:
        sys.exit(not check_hardware(folder) if sys.argv[1:] == ["hardware"] else __doc__)
    splits = read_splits(folder)
    results = {name: [measure(split, **how) for split in splits] for name, how in VARIANTS.items()}
    svr = [svr_nmse(split) for split in splits]
    show_errors(splits, results, svr)
    show_rules(results)
    show_wang_mendel(splits, results["wang-mendel"], svr)


if __name__ == "__main__":
    main()
