"""Additive rules beside a small network on the same job: error against area, both routed.

    pip install alkaid==0.8.2
    FIS_HW_CORPUS=... python -m benchmarks.hardware.network [SIGNAL ...] [--plot FILE.png]

Both forecast one step from 8 lags, learn from the first three quarters, read the same input codes,
may lose 5% of their training MSE to rounding, and take a sample every clock on an LFE5U-25F.
"""

import argparse
import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.lib.stride_tricks import sliding_window_view

import fis_hw
from benchmarks.hardware.reference import Entry, routed
from benchmarks.peers import alkaid as alkaid_peer
from benchmarks.peers import network as network_peer
from fis_hw.core_folder.read import CoreFolder
from fis_hw.synthesis.design import Design

SIGNALS = ("laser", "ecg", "santafe_d")
LAGS, MAX_LOSS, HOLDOUT = 8, 0.05, 0.25
# None leaves the number of rule bases to the method.
BASES, UNITS = (2, 4, None), (8, 16, 32)


@dataclass(frozen=True)
class Row:
    signal: str
    is_ours: bool
    entry: Entry

    def __str__(self) -> str:
        entry, size = self.entry, self.entry.size
        return (
            f"| {self.signal} | {entry.name} | {entry.error:#.3g} | {size.luts:,} | {size.dsps} "
            f"| {size.block_rams} | {size.fmax_mhz:.0f} | {entry.share:.1%} "
            f"| {entry.rate_per_share:.0f} |"
        )


def compare(signal: str, folder: Path) -> Iterator[Row]:
    path = Path(os.environ["FIS_HW_CORPUS"], "data/signals", f"{signal}.csv")
    values = np.loadtxt(path, skiprows=1)
    windows, truths = sliding_window_view(values, LAGS)[:-1, ::-1], values[LAGS:]
    for bases in BASES:
        outcome = fis_hw.run(
            path,
            folder / f"rules{bases}",
            method="additive",
            rules=bases,
            max_lag=LAGS,
            holdout=HOLDOUT,
            max_loss=MAX_LOSS,
            cycles=1,
            hdl="verilog",
        )
        assert outcome.passed and outcome.model.training
        fixed, first = outcome.fixed, outcome.model.training.rows - LAGS
        misses = fixed.evaluate(windows[first:, None, : fixed.history])[:, 0] - truths[first:]
        name = f"fis-hw, {fixed.model.parts[0].rule_count} rule bases" + " (its choice)" * (
            not bases
        )
        design = Design.of(CoreFolder.load(outcome.core.folder), "verilog")
        yield Row(signal, True, Entry(name, routed(design, 1), float(np.mean(misses**2))))

    port = fixed.inputs[0]
    codes = port.encode(windows).astype(np.float64)
    for units in UNITS:
        network = network_peer.fit(codes[:first], port.exact_code(truths[:first]), units, MAX_LOSS)
        logic = network.traced(port)
        forecasts = np.asarray(logic.predict(np.ascontiguousarray(codes[first:]), n_threads=1))[
            :, 0
        ]
        assert np.array_equal(forecasts, network.forecast(codes[first:]))
        error = float(np.mean((port.decode(forecasts) - truths[first:]) ** 2))
        size = routed(alkaid_peer.design(logic, folder / f"units{units}"), 1)
        yield Row(signal, False, Entry(f"network, {units} units", size, error))


def plot(rows: list[Row], path: str) -> None:
    signals = list(dict.fromkeys(row.signal for row in rows))
    figure = Figure(figsize=(3.3 * len(signals), 3), layout="constrained")
    for axes, signal in zip(
        figure.subplots(1, len(signals), squeeze=False)[0], signals, strict=True
    ):
        for is_ours, label, marker in ((True, "fis-hw", "o"), (False, "network, alkaid", "s")):
            own = [row.entry for row in rows if (row.signal, row.is_ours) == (signal, is_ours)]
            points = sorted((100 * entry.share, entry.error) for entry in own)
            axes.plot(*zip(*points, strict=True), marker=marker, label=label)
        axes.set(title=signal, xlabel="Share of an LFE5U-25F (%)", ylabel="Test MSE", xlim=0)
        axes.legend(frameon=False)
    figure.savefig(path, dpi=100, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description="Additive rules beside a small network.")
    parser.add_argument("signals", nargs="*", default=SIGNALS)
    parser.add_argument("--plot", default="network.png")
    arguments, rows = parser.parse_args(), []
    heads = "Signal|Design|Test MSE|LUTs|DSPs|Block RAMs|MHz|Share|MS/s for each 1%"
    print("| " + heads.replace("|", " | ") + " |\n" + "|---" * 9 + "|")
    for signal in arguments.signals:
        with tempfile.TemporaryDirectory() as folder:
            for row in compare(signal, Path(folder)):
                rows.append(row)
                print(row, flush=True)
    plot(rows, arguments.plot)


if __name__ == "__main__":
    main()
