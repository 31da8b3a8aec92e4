"""The granular method beside persistence and a linear model, from every origin of the last 20%.

    FIS_HW_CORPUS=FOLDER python -m benchmarks.accuracy.granular

The linear model reads as many lags as the granular one. "paper's rules" has granules as long as
the horizon, the paper's number of clusters, and its latest granules as consequents.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import fis_hw
from fis_hw.model.model import Model
from fis_hw.support.arrays import Floats
from fis_hw.train.granular.method import in_units
from fis_hw.train.granular.rules import RuleMaker


def mackey_glass(rows: int = 1200, delay: int = 17, steps: int = 20) -> Floats:
    """Euler's method with `steps` to a sample, from 1.2. The first 300 samples are dropped."""
    x = [1.2] * (delay * steps + 1)
    for _ in range((rows + 300) * steps):
        past = x[-1 - delay * steps]
        x.append(x[-1] + (0.2 * past / (1 + past**10) - 0.1 * x[-1]) / steps)
    return np.array(x[::steps][-rows:])


def cases(folder: Path) -> Iterator[tuple[str, Floats, tuple[int, ...], int]]:
    """Each series with the paper's horizons and number of clusters."""
    yield "Mackey-Glass", mackey_glass(), (1, 6, 16, 20, 30), 2
    demand = pd.read_csv(folder / "italy_power_demand.csv")["demand"].to_numpy(float)
    yield "Italian power demand", demand, (1, 2, 12, 24), 3
    closes = pd.read_csv(folder / "sp500_1994_2006.csv")["close"].to_numpy(float)
    yield "S&P 500", closes, (1, 7, 30), 3


def as_in_the_paper(model: Model, known: Floats, clusters: int) -> Model:
    horizon, deviation = len(model.outputs), float(known.std())
    maker = RuleMaker(known / deviation, horizon, range(1, horizon + 1), seed=0)
    return model.replace(parts=[in_units(maker.rules(clusters)["latest"], deviation)])


def rmse(model: Model, values: Floats, held: int, forecaster: str = "model") -> list[float]:
    scores = fis_hw.evaluate(model, values, holdout=held).scores.values()
    return [getattr(score, forecaster).rmse for score in scores]


def main() -> None:
    for name, values, shown, clusters in cases(Path(os.environ["FIS_HW_CORPUS"]) / "data"):
        held, horizon = len(values) // 5, shown[-1]
        known = values[:-held]
        model = fis_hw.train(known, method="granular", horizon=horizon)
        line = fis_hw.train(known, method="auto", rules=1, horizon=horizon, max_lag=model.history)
        table = pd.DataFrame(
            {
                "granular": rmse(model, values, held),
                "paper's rules": rmse(as_in_the_paper(model, known, clusters), values, held),
                "persistence": rmse(model, values, held, "persistence"),
                "linear": rmse(line, values, held, "linear"),
            },
            index=range(1, horizon + 1),
        )
        part = model.parts[0]
        print(
            f"\n{name}: {held:,} origins, {model.history} lags, {len(part.shapes)} shapes, "
            f"{part.rule_count} rules. RMSE by horizon:"
        )
        summary = pd.concat([table.loc[list(shown)], table.mean().to_frame("mean").T])
        print(summary.to_string(float_format="{:#.4g}".format))
        lost = table.index[table["granular"] >= table["persistence"]].tolist()
        print(
            f"It beats persistence at {horizon - len(lost)} of {horizon} horizons. Not at: {lost}"
        )


if __name__ == "__main__":
    main()
