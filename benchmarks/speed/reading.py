"""The reader's CPU time and peak memory, beside those of pandas.read_csv on the same files.

python -m benchmarks.speed.reading [ROWS]
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fis_hw.series.reading import read_series


def files(rows: int) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """A name, the text, and what pandas must be told about it."""
    values = [f"{value:.2f}" for value in np.random.default_rng(0).normal(0, 50, rows)]
    times = np.datetime_as_string(np.datetime64("2020-01-01T00:00") + np.arange(rows)).tolist()

    def text(template: str, keys: Any) -> str:
        return "\n".join(map(template.format, ["t", *keys], ["v", *values]))

    yield "index, value", text("{},{}", range(rows)), {}
    yield "ISO time, value", text("{},{}", times), {"parse_dates": ["t"]}
    yield "the same in quotes", text('"{}","{}"', times), {"parse_dates": ["t"]}
    commas = text("{};{}", range(rows)).replace(".", ",")
    yield "decimal commas", commas, {"sep": ";", "decimal": ","}
    yield "aligned by spaces", text("{:>8} {:>9}", range(rows)), {"sep": r"\s+"}


def seconds(read: Callable[[], object]) -> float:
    start = time.process_time()
    read()
    return time.process_time() - start


def peak_bytes(read: Callable[[], object]) -> int:
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main(rows: int = 1_000_000) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        ours = partial(read_series, path)
        for name, text, options in files(rows):
            path.write_text(text)
            own, peer = seconds(ours), seconds(partial(pd.read_csv, path, **options))
            print(f"{name}: {own:.2f} s, {own / peer:.1f} times pandas")
        for count in (rows // 50, rows // 5):
            path.write_text(next(files(count))[1])
            print(f"index, value, {count:,} rows: {peak_bytes(ours) / count:.0f} bytes a row")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
