"""Routes the designs of docs/results/hardware.md, and prints the estimate beside the result.

FIS_HW_CORPUS=... python -m benchmarks.hardware.designs [PART OF A DESIGN'S NAME ...]
"""

import os
import resource
import sys
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import fis_hw
from fis_hw.fixedpoint.fixed import FixedModel

CORPUS = Path(os.environ["FIS_HW_CORPUS"])
EXAMPLE = Path(__file__).parents[2] / "examples/el_nino.csv"


@cache
def reference(*, reloadable: bool = False) -> FixedModel:
    model = CORPUS / "models/reference_6x3.fis"
    return fis_hw.quantize(
        model, input_bits=12, input_range=(0, 1), tolerance=0.0016, reloadable=reloadable
    )


def _cpu_seconds() -> float:
    """With the children's, since Amaranth runs Yosys in one."""
    return sum(os.times()[:4])


@cache
def el_nino(method: str) -> FixedModel:
    data = CORPUS / "data/estsp07_reconstructed.csv"
    model = fis_hw.train(data, method=method, holdout=400, max_lag=10, horizon=50)
    start = _cpu_seconds()
    fixed = fis_hw.quantize(model)
    with tempfile.TemporaryDirectory() as folder:
        fis_hw.generate(fixed, folder)
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    peak = max(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, children.ru_maxrss) >> 10
    print(
        f"{method}, 50 horizons: quantize and generate took {_cpu_seconds() - start:.0f} s of "
        f"CPU, and at most {peak} MiB",
        file=sys.stderr,
    )
    return fixed


def example() -> FixedModel:
    return fis_hw.quantize(fis_hw.train(EXAMPLE, horizon=3, holdout=0.2))


def saved(name: str) -> FixedModel:
    return FixedModel.load(CORPUS / f"models/{name}.fixed.json")


SLOW = {"device": "ice40-up5k", "rate": "10k", "clock": 12}


DESIGNS: dict[str, tuple[Callable[[], FixedModel], dict[str, Any]]] = {
    "El Nino, cluster, 50 horizons": (lambda: el_nino("cluster"), {"device": "ice40-up5k"}),
    "The same, 466 cycles": (lambda: el_nino("cluster"), {"device": "ice40-up5k", "cycles": 466}),
    "The same, 1,000 a second": (lambda: el_nino("cluster"), SLOW | {"rate": "1k"}),
    "El Nino, auto, 50 horizons": (lambda: el_nino("auto"), {"device": "ice40-up5k"}),
    "Reference": (reference, {"device": "ecp5-25k", "cycles": 1}),
    "Reference, 6 cycles": (reference, {"device": "ecp5-25k", "cycles": 6}),
    "Reference, 18 cycles": (reference, {"device": "ecp5-25k", "cycles": 18}),
    "Reference, 18 cycles, reloadable": (
        lambda: reference(reloadable=True),
        {"device": "ecp5-25k", "cycles": 18, "reloadable": True},
    ),
    "Reference, no DSPs": (reference, {"device": "ice40-hx8k", "cycles": 18}),
    "The README's example": (example, SLOW),
    "Slow: taxi_22_taps": (partial(saved, "taxi_22_taps"), SLOW),
    "Slow: laser_8_rules": (partial(saved, "laser_8_rules"), SLOW),
}


def main(wanted: list[str]) -> None:
    heads = "Design|Device|Clocks a sample|LUTs|Estimate|DSPs|Block RAMs|MHz|Samples a second"
    print("| " + heads.replace("|", " | ") + " |\n" + "|---" * 9 + "|")
    for name, (model, options) in DESIGNS.items():
        if wanted and not any(part in name for part in wanted):
            continue
        with tempfile.TemporaryDirectory() as folder:
            core = fis_hw.generate(model(), folder, name="core", hdl="verilog", **options)
            routed = fis_hw.synth(folder).to_dict()
        cells = [
            name,
            options["device"],
            f"{core.manifest.cycles_per_sample:,}",
            f"{routed['luts']:,}",
            f"{core.estimate.luts / (routed['luts'] - (routed['harness_cells'] or 0)) - 1:+.0%}",
            routed["dsps"],
            routed["block_rams"],
            f"{routed['fmax_mhz']:.0f}" if routed["fits"] else "doesn't fit",
            f"{float(format(routed['samples_per_second'] or 0, '.3g')):,.0f}",
        ]
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
