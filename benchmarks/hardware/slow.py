"""Slow cores on an iCE40 UP5K at 12 MHz, routed: each signal's default model, alone and with an
interval and an alarm, and eight channels with an alarm.

FIS_HW_CORPUS=... python -m benchmarks.hardware.slow [SIGNAL ...]
"""

import logging
import sys
import tempfile
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

import fis_hw
from benchmarks.hardware.designs import CORPUS

PUMP = CORPUS / "data/skab/other_1.csv"


def routed(data: Path, rate: str, **training: Any) -> str:
    logging.getLogger("fis_hw").setLevel(logging.ERROR)
    fixed = fis_hw.quantize(fis_hw.train(data, **training))
    options = {"hdl": "verilog", "device": "ice40-up5k", "rate": rate, "clock": 12}
    with tempfile.TemporaryDirectory() as folder:
        core = fis_hw.generate(fixed, folder, name="core", **options)
        size = fis_hw.synth(folder)
    error = core.estimate.luts / (size.luts - size.harness_cells) - 1
    return (
        f"{core.manifest.cycles_per_sample:,} | {size.luts:,} ({error:+.0%}) | {size.dsps} | "
        f"{size.block_rams} | {size.fmax_mhz:.0f}"
    )


def row(data: Path) -> str:
    if data == PUMP:
        sensors = data.read_text().partition("\n")[0].split(";")[1:9]
        return f"| pump | {routed(data, '1', targets=sensors, rules=1, max_lag=4, alarm=True)} |"
    alone = routed(data, "10k", holdout=0.25)
    monitored = routed(data, "1k", holdout=0.25, interval=0.9, alarm=True)
    return f"| {data.stem} | {alone} | {monitored} |"


if __name__ == "__main__":
    files = [*(sorted(CORPUS.glob(f"data/{own}/*.csv")) for own in ("signals", "field")), [PUMP]]
    wanted = [x for own in files for x in own if x.stem in sys.argv[1:] or not sys.argv[1:]]
    for line in Parallel(-1, return_as="generator")(map(delayed(row), wanted)):
        print(line, flush=True)
