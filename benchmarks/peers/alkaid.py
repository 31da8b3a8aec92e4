"""Gaussian rules in their relative form, traced through alkaid: the peer in reference.py."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from alkaid.codegen import RTLModel
from alkaid.trace import FVArray, trace
from alkaid.types import CombLogic

from fis_hw.support.arrays import Floats, Ints
from fis_hw.synthesis.design import Design

INPUT_BITS = 12
_TOP = "peer"


@dataclass(frozen=True)
class Rules:
    """`centres` and `sigmas` are `[rule, input]`, in input codes. AND is the minimum."""

    centres: Floats
    sigmas: Floats
    constants: Floats


@dataclass(frozen=True)
class WordLengths:
    """Bits after the binary point. A search on alkaid's own cost gave these for the reference
    model, with the error held under 0.135% and each Gaussian's table in one block RAM.
    """

    gain: int = 8
    distance: int = 10
    energy: int = 9
    excess: int = 7
    weight: int = 10
    constant: int = 11
    numerator: int = 12
    denominator: int = 8
    reciprocal: int = 11
    output: int = 12


def traced(rules: Rules, bits: WordLengths) -> CombLogic:
    """Products with constants go through alkaid's matrix solver, which shares their adders."""
    count, inputs = rules.centres.shape
    x = FVArray.from_kif(*(np.full(inputs, n) for n in (0, 0, INPUT_BITS)))
    gains = _rounded(2**INPUT_BITS / (np.sqrt(2) * rules.sigmas), bits.gain)
    scaled = (x @ np.hstack([np.diag(row) for row in gains])).quantize(f=bits.distance)
    # Half a step is added to each value that was truncated, so that its error has no bias.
    half_step = 2.0 ** -(bits.distance + 1)
    offsets = _rounded(gains * rules.centres / 2**INPUT_BITS - half_step, bits.distance)
    distance = np.max(np.abs(scaled.reshape(count, inputs) - offsets), axis=1)
    energy = (distance * distance).quantize(f=bits.energy)
    # A rule that is e^8 times weaker than the strongest counts for nothing.
    excess = (energy - np.min(energy)).quantize(0, 3, bits.excess, "SAT", "RND")
    weight = excess.apply(lambda e: np.exp(-e)).quantize(0, 0, bits.weight, "SAT", "RND")
    # Constants about their middle halve the numerator, and so the reciprocal's error.
    middle = _rounded((rules.constants.min() + rules.constants.max()) / 2, bits.output)
    spread = _rounded(rules.constants - middle, bits.constant)
    numerator = (weight @ spread[:, None]).quantize(f=bits.numerator)
    total = np.sum(weight, keepdims=True).quantize(f=bits.denominator)
    lost = max(0.0, 2.0**-bits.denominator - 2.0**-bits.weight) / 2
    reciprocal = total.apply(lambda t: 1 / np.maximum(t + lost, 1))
    reciprocal = reciprocal.quantize(0, 0, bits.reciprocal, "SAT", "RND")
    mean = (numerator * reciprocal).quantize(f=bits.output)
    return trace(x, (mean + middle + 2.0**-bits.output).quantize(0, 0, bits.output))


def evaluate(logic: CombLogic, codes: Ints) -> Floats:
    """The output for `codes[row, input]`, from alkaid's bit-exact interpreter."""
    return np.asarray(logic.predict(codes / 2**INPUT_BITS, n_threads=1))[:, 0]


def design(logic: CombLogic, folder: Path) -> Design:
    RTLModel(logic, folder, _TOP, latency_cutoff=1).write()
    files = sorted(path for path in folder.glob("src/**/*.v") if "wrapper" not in path.name)
    return Design(_TOP, "verilog", {path.name: path.read_bytes() for path in files}, clock="clk")


def _rounded(values: Floats, bits: int) -> Floats:
    return np.round(values * 2**bits) / 2**bits
