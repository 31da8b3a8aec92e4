"""CFTS on the data of its paper, beside the paper's figures and plain least squares.

    FIS_HW_CORPUS=... python -m benchmarks.accuracy.cfts

All figures are RMSE. "Same count" takes the paper's number of clusters, which the paper chose on
the test rows. "Validated" lets fis-hw choose it on the training rows.
"""

import logging
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import fis_hw
from fis_hw.model.model import Model
from fis_hw.support.arrays import Floats

# Table 6 of the paper: clusters, training error and test error.
TAIEX = {
    1999: (3, 57.9444, 39.8984),
    2000: (2, 83.7910, 60.7800),
    2001: (5, 43.3371, 54.7053),
    2002: (2, 43.7570, 36.7702),
    2003: (2, 30.8842, 24.5705),
    2004: (4, 38.1382, 27.6108),
    2005: (2, 22.1847, 25.1428),
    2006: (6, 29.7853, 24.8367),
    2007: (3, 33.7431, 64.9964),
    2008: (6, 54.8430, 45.0709),
    2009: (2, 40.5057, 31.9392),
    2010: (5, 31.9017, 19.6151),
    2011: (5, 36.9288, 37.3153),
    2012: (3, 29.0916, 28.0484),
    2013: (2, 25.3076, 20.0725),
    2014: (3, 24.5502, 31.5219),
}
HEADER = (
    "| Data | Clusters | Paper: training, test | Same count: training, test "
    "| Validated: clusters, test | Least squares: training, test |\n|---|---|---|---|---|---|"
)


def errors(misses: Floats, held: int) -> list[float]:
    """On the training rows, and on the last `held` if there are any."""
    parts = np.split(misses, [len(misses) - held])
    return [float(np.sqrt(np.mean(part**2))) for part in parts if len(part)]


def trained(table: pd.DataFrame, rules: int | None) -> Model:
    """A model that estimates the table's first column from the others."""
    target, *others = table.columns
    options = {"column": target, "exog": others, "horizon": 0, "max_lag": 1}
    return fis_hw.train(table, method="cfts", rules=rules, **options)


def hardware_row(name: str, table: pd.DataFrame, held: int, rules: int) -> str:
    fixed = fis_hw.quantize(trained(table[:-held], rules))
    windows = fixed.encode(table.to_numpy()[-held:, 1:, None])
    on_test = fixed.errors(windows, fixed.golden(windows)[0]).max()
    shares = (fixed.error_measured, on_test, fixed.error_input_rounding)
    return f"| {name}, {rules} rules | " + " | ".join(f"{share:.3%}" for share in shares) + " |"


def row(name: str, table: pd.DataFrame, held: int, paper: tuple[Any, ...]) -> list[float]:
    """Print a row of the table, and return its four test errors."""
    y, x = table.to_numpy()[:, 0], table.to_numpy()[:, 1:]
    seen = len(y) - held
    same, validated = (trained(table[:seen], rules) for rules in (paper[0], None))
    ours, chosen = (errors(m.evaluate(x[..., None])[:, 0] - y, held) for m in (same, validated))
    regressors = np.insert(x, 0, 1, axis=1).astype(float)
    plain = errors(regressors @ np.linalg.lstsq(regressors[:seen], y[:seen])[0] - y, held)
    digits = 2 if plain[0] > 10 else 4
    texts = [", ".join(f"{v:.{digits}f}" for v in each) for each in (paper[1:], ours, plain)]
    count = f"{validated.parts[0].rule_count}, {chosen[-1]:.{digits}f}"
    print(f"| {name} | {paper[0]} | {texts[0]} | {texts[1]} | {count} | {texts[2]} |", flush=True)
    return [paper[-1], ours[-1], chosen[-1], plain[-1]]


def lagged(table: pd.DataFrame, target: str, lags: dict[str, range]) -> pd.DataFrame:
    columns = {f"{name}_{lag}": table[name].shift(lag) for name in lags for lag in lags[name]}
    return pd.DataFrame({target: table[target], **columns}).dropna().reset_index(drop=True)


def main() -> None:
    logging.disable(logging.WARNING)
    data = Path(os.environ["FIS_HW_CORPUS"]) / "data"
    print(HEADER)
    taiex = pd.read_csv(data / "taiex_1999_2014.csv", parse_dates=["date"])
    tests, cores = [], []
    for year, paper in TAIEX.items():
        days = taiex[taiex.date.dt.year == year].reset_index(drop=True)
        # The paper tests on November and December up to 2003, and then on the last 45 days.
        held = int((days.date.dt.month > 10).sum()) if year <= 2003 else 45
        name, table = f"TAIEX {year}", days[["close", "high", "low"]]
        tests.append(row(name, table, held, paper))
        if 2003 <= year <= 2005:
            cores.append(hardware_row(name, table, held, paper[0]))
    means = " | ".join(f"{mean:.2f}" for mean in np.mean(tests, axis=0))
    print(f"| TAIEX, mean test error | | {means} |")
    furnace = pd.read_csv(data / "box_jenkins_gas_furnace.csv")
    inputs = {"gas_rate": range(3), "co2": range(1, 3)}
    row("Gas furnace", lagged(furnace, "co2", inputs), 24, (4, 0.2264, 0.4583))
    students = pd.read_csv(data / "alabama_enrollments.csv")
    before = {"enrollments": range(1, 2)}
    row("Enrollments (training only)", lagged(students, "enrollments", before), 0, (7, 319.56))
    print("\n| Core | Any input | Test rows | Rounding the input |\n|---|---|---|---|")
    print("\n".join(cores))


if __name__ == "__main__":
    main()
