"""A small table of several series, and ways to compare folders of models."""

import csv

from support.samples.series import henon

# Quick to train, and free of compiled kernels, so that worker processes start fast.
QUICK = {"method": "cfts", "lags": "0,1", "rules": 2}
QUICK_FLAGS = [text for name, value in QUICK.items() for text in (f"--{name}", str(value))]


def sensors(count, rows=120):
    return {f"s{seed}": henon(rows, seed=seed).round(4).tolist() for seed in range(count)}


def write_table(path, columns):
    """`columns` is a dict, or a list of (name, cells) where names repeat."""
    names, cells = zip(*(columns.items() if isinstance(columns, dict) else columns), strict=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([names, *zip(*cells, strict=True)])
    return path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def statuses(batch):
    return [each.status for each in batch.series]
