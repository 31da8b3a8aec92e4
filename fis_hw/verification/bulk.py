"""Long stimuli for the batch harness: random samples, every input code, or a whole capture."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fis_hw.core_folder.stimuli import REAL_DATA
from fis_hw.errors import InputError
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.sim.tools import lacking
from fis_hw.support.arrays import Bools, Ints
from fis_hw.support.limits import MAX_BATCH_SAMPLES
from fis_hw.verification.options import VerifyOptions

_CHUNK = 1 << 16

# Codes `[sample, column]` and record ends. A chunk starts a record and ends one.
Chunk = tuple[Ints, Bools]


@dataclass(frozen=True)
class Load:
    """A long stimulus. `chunks` hold `samples` samples in all."""

    name: str
    samples: int
    chunks: Iterator[Chunk]


def loads(
    fixed: FixedModel, options: VerifyOptions, records: list[Ints], packet: int = 0
) -> list[Load]:
    """Each chunk follows a reset, so one of random codes is longer than a DMA `packet`."""
    found = [_data(fixed, records)] if records else []
    if options.samples:
        chunks = _random(fixed, options.samples, max(_CHUNK, packet + 2))
        found.append(Load("random codes", options.samples, chunks))
    return [*found, _every_code(fixed)] if options.exhaustive else found


def _record(codes: Ints) -> Chunk:
    return codes, np.arange(len(codes)) == len(codes) - 1


def _data(fixed: FixedModel, records: list[Ints]) -> Load:
    """A long record is cut into pieces that overlap by a history, so every row has its own."""
    overlap = fixed.history - 1
    pieces = [
        record[start : start + _CHUNK + overlap]
        for record in records
        for start in range(0, max(1, len(record) - overlap), _CHUNK)
    ]
    return Load(REAL_DATA, sum(map(len, pieces)), map(_record, pieces))


def _random(fixed: FixedModel, count: int, chunk: int) -> Iterator[Chunk]:
    random = np.random.default_rng(0)
    low, high = np.array([(port.low, port.high) for port in fixed.inputs]).T
    for start in range(0, count, chunk):
        shape = min(chunk, count - start), len(low)
        yield _record(random.integers(low, high, shape, endpoint=True))


def _every_code(fixed: FixedModel) -> Load:
    """A record for each combination of the taps that the model reads, which ends on it."""
    taps = sorted({tap for part in fixed.model.parts for tap in part.taps})
    if fixed.model.strategy == "recursive":
        # Later steps read the samples between the taps too.
        taps = [taps[0]._replace(lag=lag) for lag in range(fixed.history)]
    sizes = [1 << fixed.inputs[tap.column].bits for tap in taps]
    combinations, history = math.prod(sizes), fixed.history
    if combinations * history > MAX_BATCH_SAMPLES:
        raise InputError(
            f"--exhaustive would take 2^{math.log2(combinations * history):.0f} samples, and the "
            f"limit is 2^{MAX_BATCH_SAMPLES.bit_length() - 1}.\n"
            "Use --samples N, or quantize with fewer --input-bits."
        )

    def chunks() -> Iterator[Chunk]:
        step = max(1, _CHUNK // history)
        for start in range(0, combinations, step):
            numbers = np.arange(start, min(start + step, combinations))
            codes = np.zeros((len(numbers), history, len(fixed.inputs)), dtype=np.int64)
            for tap, digit in zip(taps, np.unravel_index(numbers, sizes), strict=True):
                codes[:, history - 1 - tap.lag, tap.column] = digit + fixed.inputs[tap.column].low
            last = np.arange(len(numbers) * history) % history == history - 1
            yield codes.reshape(len(last), -1), last

    return Load("every input code", combinations * history, chunks())


def check_bulk(options: VerifyOptions, languages: Sequence[str]) -> str | None:
    """What keeps the batch harness from running. It is refused if `options` asks for it."""
    obstacle = None
    if "verilog" not in languages:
        obstacle = "the core has no Verilog.\nGenerate it with --hdl verilog"
    elif missing := lacking("verilator"):
        obstacle = f"a tool is not installed.\nInstall {missing}"
    if obstacle and (options.samples or options.exhaustive):
        raise InputError(f"--samples and --exhaustive run in Verilator, and {obstacle}.")
    return obstacle
