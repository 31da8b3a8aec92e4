"""The reference model on an LFE5U-25F, beside the same model traced through alkaid.

    pip install alkaid==0.8.2
    FIS_HW_CORPUS=... python -m benchmarks.hardware.reference [--seeds 3]

Both designs take one sample a clock and go through the same flow. Only ours has a handshake.
Errors are shares of [0, 1], from the float model on the same random input codes. A design's share
of the chip is the mean of its LUT, DSP and block RAM shares.
"""

import argparse
import os
import sys
import tempfile
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np

import fis_hw
from benchmarks.peers import alkaid as alkaid_peer
from fis_hw.core_folder.read import CoreFolder
from fis_hw.devices.catalogue import device_named
from fis_hw.fixedpoint.fixed import FixedModel, decode
from fis_hw.model.families.gaussian import GaussianRules
from fis_hw.support.arrays import Floats
from fis_hw.synthesis.design import Design
from fis_hw.synthesis.measuring import measure, scratch_folder
from fis_hw.synthesis.results import Synthesis

DEVICE = device_named("ecp5-25k")
TOLERANCE = 0.0016  # 0.1% of [0, 1], since the output spans 0.61
INPUTS_TRIED = 20_000


@dataclass(frozen=True)
class Entry:
    name: str
    size: Synthesis
    error: float

    @property
    def share(self) -> float:
        resources = ("luts", "dsps", "block_rams")
        return sum(getattr(self.size, r) / getattr(DEVICE, r) for r in resources) / len(resources)

    @property
    def rate_per_share(self) -> float:
        """Millions of samples a second for each percent of the chip."""
        return (self.size.samples_per_second or 0) / 1e6 / (100 * self.share)

    def __str__(self) -> str:
        size = self.size
        return (
            f"| {self.name} | {size.luts:,} | {size.dsps} | {size.block_rams} "
            f"| {size.fmax_mhz:.1f} | {self.error:.3%} | {self.share:.1%} "
            f"| {self.rate_per_share:.2f} |"
        )


def rules_of(fixed: FixedModel) -> alkaid_peer.Rules:
    (part,) = fixed.model.parts
    assert isinstance(part, GaussianRules)
    step = fixed.inputs[0].scale
    centres, constants = np.array(part.centres), np.array(part.constants[0])
    return alkaid_peer.Rules(centres / step, part.sigma_array() / step, constants)


def routed(design: Design, seeds: int) -> Synthesis:
    """The placement with the median clock rate."""
    results = []
    for seed in range(seeds):
        print(f"Routing {design.top}, seed {seed}", file=sys.stderr)
        with scratch_folder() as scratch:
            results.append(measure(design, DEVICE, scratch, seed))
        if problem := results[-1].problem:
            sys.exit(problem)
    return sorted(results, key=lambda result: result.fmax_mhz or 0)[(seeds - 1) // 2]


def compare(model: Path, folder: Path, seeds: int) -> tuple[Entry, Entry]:
    bits = alkaid_peer.INPUT_BITS
    fixed = fis_hw.quantize(model, tolerance=TOLERANCE, input_bits=bits, input_range=(0, 1))
    fis_hw.generate(fixed, folder / "reference", hdl="verilog", cycles=1, device=DEVICE.name)
    ours = Design.of(CoreFolder.load(folder / "reference"), "verilog")
    logic = alkaid_peer.traced(rules_of(fixed), alkaid_peer.WordLengths())
    peer = alkaid_peer.design(logic, folder / "peer")

    codes = np.random.default_rng(0).integers(0, 1 << bits, (INPUTS_TRIED, len(fixed.inputs)))
    windows = decode(fixed.inputs, codes[:, :, None])
    exact = fixed.model.evaluate(windows)[:, 0]

    def entry(name: str, design: Design, outputs: Floats) -> Entry:
        return Entry(name, routed(design, seeds), float(np.abs(outputs - exact).max()))

    return (
        entry("fis-hw", ours, fixed.evaluate(windows)[:, 0]),
        entry(f"alkaid {version('alkaid')}", peer, alkaid_peer.evaluate(logic, codes)),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="The reference model beside alkaid's.")
    parser.add_argument("--seeds", type=int, default=1, help="report the median of this many")
    seeds = parser.parse_args().seeds
    if seeds < 1:
        parser.error("--seeds must be at least 1")
    if not (corpus := os.environ.get("FIS_HW_CORPUS")):
        parser.error("set FIS_HW_CORPUS to the folder that holds models/reference_6x3.fis")
    with tempfile.TemporaryDirectory() as folder:
        ours, peer = compare(Path(corpus) / "models/reference_6x3.fis", Path(folder), seeds)
    print("| Design | LUTs | DSPs | Block RAMs | MHz | Largest error | Share | MS/s for each 1% |")
    print("|---" * 8 + "|", ours, peer, "", sep="\n")
    print(f"Samples a second for each share: {ours.rate_per_share / peer.rate_per_share:.2f} times")
    print("Tools:", ", ".join(f"{name} {number}" for name, number in ours.size.tools.items()))
    for each in (ours, peer):
        print(f"Critical path of {each.name}: {each.size.critical_path}")


if __name__ == "__main__":
    main()
