"""The series that auto.py scores: the corpus, simulated ones and public ones."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fis_hw.support.arrays import Floats

_MOST_ROWS = 5_000


class Case(NamedTuple):
    """The rows of `scored` from `first_row` on are the test."""

    name: str
    training: Floats
    scored: Floats
    first_row: int = 0
    lags: int = 12
    horizons: int = 12


def papers() -> Iterator[Case]:
    nino = _table("estsp07_reconstructed")["sst"].to_numpy()
    yield Case("El Nino", nino[:475], nino[475:], 0, 10, 50)
    poland = [_table(f"poland_electricity_{part}")["load"].to_numpy() for part in ("train", "test")]
    yield Case("Poland", poland[0], poland[1], 0, 14, 50)
    sunspots = _table("sunspots_monthly_v1")["sunspots"].to_numpy()
    yield Case("sunspots", sunspots[:2108], sunspots[2108:], 0, 12, 50)


def corpus() -> Iterator[Case]:
    for file in ("nn5_reduced", "nngc1_weekly", "nngc1_daily", "nngc1_hourly"):
        for name, values in _table(file).items():
            yield _split(str(name), values)
    for file, column in [
        ("nn3_104", "value"),
        ("box_jenkins_gas_furnace", "co2"),
        ("box_jenkins_gas_furnace", "gas_rate"),
        ("italy_power_demand", "demand"),
        ("italy_power_demand", "mat_column_3"),
        ("santafe_a_laser", "intensity"),
        ("santafe_d", "value"),
        ("sp500_1994_2006", "close"),
        ("taiex_1999_2014", "close"),
    ]:
        yield _split(f"{file} {column}", _table(file)[column])


def simulated(seed: int = 1, rows: int = 1000) -> Iterator[Case]:
    rng, t = np.random.default_rng(seed), np.arange(rows)

    def noise(size: float = 1.0) -> Floats:
        return rng.normal(0, size, rows)

    def iterate(step: Callable[[list[float]], float], shocks: Floats) -> Floats:
        values = [0.3] * 18
        for shock in shocks:
            values.append(step(values) + shock)
        return np.array(values[18:])

    def threshold() -> Floats:
        return iterate(lambda v: 0.9 * v[-1] + 0.6 if v[-2] < 0 else -0.5 * v[-1] - 0.4, noise(0.3))

    def mackey_glass(v: list[float]) -> float:
        return 0.9 * v[-1] + 0.2 * v[-18] / (1 + v[-18] ** 10)

    season, still, late = np.sin(2 * np.pi * t / 17), np.zeros(rows), t > 0.85 * rows
    series = {
        "noise": noise(),
        "AR(2)": iterate(lambda v: 1.5 * v[-1] - 0.8 * v[-2], noise()),
        "random walk": noise().cumsum(),
        "smooth walk": noise().cumsum().cumsum(),
        "geometric walk": np.exp((noise(0.03) + 0.002).cumsum()),
        "trend": 0.01 * t + season + noise(0.3),
        "growing season": np.exp(2 * t / rows) * (3 + season**3 + noise(0.1)),
        "level shifts": np.repeat(rng.normal(0, 3, 8), -(-rows // 8))[:rows] + season + noise(0.3),
        "threshold": threshold(),
        "threshold, late shift": threshold() + 4 * late,
        "threshold, late drift": threshold() + 15 * np.maximum(t / rows - 0.8, 0),
        "outliers": season + noise(0.2) + (rng.random(rows) < 0.01) * noise(10),
        "heavy tails": iterate(lambda v: 0.8 * v[-1], rng.standard_t(2, rows)),
        "counts": rng.poisson(np.exp(1.5 * season - 0.5)).astype(float),
        "rare counts": rng.poisson(0.05, rows).astype(float),
        "square wave": (t % 30 < 11) + noise(0.03),
        "sawtooth": t % 23 / 23 + noise(0.02),
        "logistic map": iterate(lambda v: 3.9 * v[-1] * (1 - v[-1]), still) + noise(0.005),
        "Henon map": iterate(lambda v: 1 - 1.4 * v[-1] ** 2 + 0.3 * v[-2], still) + noise(0.01),
        "Mackey-Glass": iterate(mackey_glass, still) + noise(0.005),
    }
    for name, values in series.items():
        yield _split(name, values)


def statsmodels() -> Iterator[Case]:
    from statsmodels import datasets

    yield _split("co2", datasets.co2.load_pandas().data["co2"])
    yield _split("nile", datasets.nile.load_pandas().data["volume"])
    yield _split("yearly sunspots", datasets.sunspots.load_pandas().data["SUNACTIVITY"])
    yield _split("monthly El Nino", datasets.elnino.load_pandas().data.to_numpy()[:, 1:].ravel())
    economy = datasets.macrodata.load_pandas().data
    for name in ("realgdp", "realinv", "realgovt", "cpi", "m1", "tbilrate", "unemp", "infl"):
        yield _split(name, economy[name])


def pmdarima() -> Iterator[Case]:
    from pmdarima import datasets

    names = "airpassengers ausbeer austres heartrate lynx taylor wineind woolyrnq"
    for name in names.split():
        yield _split(name, getattr(datasets, f"load_{name}")())
    for column in ("Close", "Volume"):
        yield _split(f"msft {column}", datasets.load_msft()[column])


def _table(name: str) -> pd.DataFrame:
    return pd.read_csv(Path(os.environ["FIS_HW_CORPUS"]) / "data" / f"{name}.csv")


def _split(name: str, column: "pd.Series | Floats") -> Case:
    """The last fifth of the first 5,000 rows is the test."""
    values = np.asarray(column, dtype=float)
    values = values[: np.flatnonzero(~np.isnan(values))[-1] + 1][:_MOST_ROWS]
    known = len(values) - len(values) // 5
    return Case(name, values[:known], values, known)
