"""What the plain benches play: samples, AXI4-Lite accesses, and the answers that are right.

A reloadable core is given other models in mid-stream, and at last its own again.
"""

from dataclasses import dataclass, field
from itertools import accumulate
from random import Random
from typing import NamedTuple

import numpy as np

from fis_hw.core_folder.stimuli import Codes
from fis_hw.core_folder.words import beat_flags, input_words, output_words
from fis_hw.fixedpoint.fixed import FixedModel, Forecasts
from fis_hw.rtl.manifest import Manifest
from fis_hw.rtl.registers import SHAPE, RegisterMap
from fis_hw.support.arrays import Bools, Ints

_SAMPLES = 128
_FEWEST_SAMPLES = 24
_CLOCKS = 10_000
_SAMPLES_A_MODEL, _FEWEST_A_MODEL = 48, 10
_SLAVE_ERROR = 2


class Access(NamedTuple):
    """An AXI4-Lite access. It starts once `after` samples were taken. Of a read, `data` is the
    right answer.
    """

    after: int
    address: int
    data: int
    reads: bool = False
    strobes: int = 0b1111
    response: int = 0

    def __str__(self) -> str:
        kind = self.reads << 2 | self.response
        return f"{self.after:08x}{kind:x}{self.strobes:x}{self.address:08x}{self.data:08x}"


@dataclass
class Script:
    """Rows of hexadecimal digits, laid out as the benches' comments say."""

    samples: list[str] = field(default_factory=list)
    beats: list[str] = field(default_factory=list)
    accesses: list[Access] = field(default_factory=list)
    address_bits: int = 0


def make_script(fixed: FixedModel, manifest: Manifest, registers: RegisterMap | None) -> Script:
    models = [fixed, _varied(fixed, 0.1), _varied(fixed, 1), fixed] if registers else [fixed]
    affordable = _CLOCKS // manifest.cycles_per_sample
    counts = [min(_SAMPLES_A_MODEL, max(_FEWEST_A_MODEL, affordable // 2))] * len(models)
    counts[0] += fixed.history
    if not registers:
        counts = [min(_SAMPLES + fixed.history, max(_FEWEST_SAMPLES, affordable))]
    codes, last = _stimulus(fixed, sum(counts), with_ends=not registers)
    words = input_words(manifest, codes, Random(0))
    script = Script(address_bits=registers.address_bits if registers else 0)
    for following, count in zip([*models[1:], None], counts, strict=True):
        first, answered = len(script.samples), len(script.accesses)
        if registers and following:
            script.accesses += _loading(registers, following, first, first + count)
        # All but the commit, which waits for the last of these samples, come between them.
        between = max(len(script.accesses) - answered - 1, 0)
        rows = slice(first, first + count)
        for i, (word, ends) in enumerate(zip(words[rows], last[rows], strict=True)):
            after = answered + between * i // (count - 1)
            script.samples.append(f"{after:08x}{ends:x}{word:0{manifest.s_axis_bits // 4}x}")
    reloads = list(zip(accumulate(counts), models[1:], strict=False))
    golden = fixed.stream(codes, manifest.record_ends(last), reloads)
    script.beats = _beats(golden, manifest, last)
    return script


def _stimulus(fixed: FixedModel, count: int, *, with_ends: bool) -> tuple[Ints, Bools]:
    source = Codes(fixed)
    codes = source.random.permutation(source.mixed(count))
    last = np.zeros(count, dtype=np.bool_)
    if with_ends:
        codes[-count // 6 :] = source.extreme(-(-count // 6))
        last[[count - 9, count - 8, count - 4]] = True
    last[-1] = True
    return codes, last


def _beats(golden: Forecasts, manifest: Manifest, last: Bools) -> list[str]:
    flags = beat_flags(manifest, golden, last)
    pairs = zip(flags.ravel().tolist(), output_words(manifest, golden), strict=True)
    return [f"{flag:x}{word:0{manifest.m_axis_bits // 4}x}" for flag, word in pairs]


def _loading(registers: RegisterMap, model: FixedModel, start: int, end: int) -> list[Access]:
    *writes, commit = (Access(start, *write) for write in registers.writes(model))
    # A write of part of a word is refused, and must leave the parameter as it was.
    partial = [
        write._replace(data=write.data ^ 0xFFFFFFFF, strobes=0b0111, response=_SLAVE_ERROR)
        for write in writes[-1:]
    ]
    shape = Access(start, SHAPE, registers.shape, reads=True)
    return [shape, *writes, *partial, commit._replace(after=end)]


def _varied(fixed: FixedModel, share: float) -> FixedModel:
    """Every parameter moved, by up to a `share` of its kind's size. At 1, of its register's."""
    random, nodes = Random(0), []
    for node in fixed.arithmetic.nodes:
        if node.is_parameter:
            low, high = node.limits
            size = high - low if share == 1 else max(map(abs, node.data))
            steps = [1 + int(random.random() ** 3 * share * size) for _ in node.data]
            signs = [1 if random.random() < 0.5 else -1 for _ in node.data]
            data = [
                next((n for n in (old + sign * step, old - sign * step) if low <= n <= high), low)
                for old, sign, step in zip(node.data, signs, steps, strict=True)
            ]
            node = node.replace(data=data)
        nodes.append(node)
    return fixed.replace(arithmetic=fixed.arithmetic.replace(nodes=nodes))
