"""Chooses the input codes of each scenario, as many as a budget of clocks allows."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.rtl.manifest import Manifest
from fis_hw.support.arrays import Bools, Floats, Ints

REAL_DATA = "real data"
Stalls = Literal["none", "input", "both", "blocked"]
_DEEPEST_PIPELINE = 1024
# The scenarios divide the budget into about this many equal parts.
_SHARES = 24


class Budget(NamedTuple):
    """Limits on a whole simulation: its samples, the values computed, and its unstalled clocks."""

    samples: int
    values: int
    clocks: int

    def samples_for(self, fixed: FixedModel, manifest: Manifest) -> int:
        values_per_sample = sum(len(node.low) for node in fixed.graphs.whole.nodes)
        return min(
            self.samples,
            self.values // values_per_sample,
            self.clocks // manifest.cycles_per_sample,
        )

    def longest_packet(self, fixed: FixedModel, manifest: Manifest) -> int:
        """A DMA packet is worth more time than all the rest, since a wrong end hangs the engine."""
        return 3 * self.samples_for(fixed, manifest)


@dataclass(frozen=True)
class Stimulus:
    """Records of `codes[sample, column]`. With a `cut`, a reset comes after that many beats."""

    name: str
    records: list[Ints]
    stalls: Stalls = "none"
    cut: int | None = None
    reset_clocks: int = 1

    @property
    def codes(self) -> Ints:
        return np.concatenate(self.records)

    @property
    def last(self) -> Bools:
        return np.concatenate([np.arange(len(r)) == len(r) - 1 for r in self.records])


def data_records(fixed: FixedModel, values: Floats) -> list[Ints]:
    """Encode `values[row, column]`. A row with a gap is left out, and ends a record."""
    present = np.flatnonzero(~np.isnan(values).any(axis=1))
    if not len(present):
        return []
    return np.split(fixed.encode(values[present]), np.flatnonzero(np.diff(present) > 1) + 1)


def plan(
    fixed: FixedModel, manifest: Manifest, budget: Budget, data: list[Ints] | None = None
) -> list[Stimulus]:
    """All scenarios. `data` is played whole, in place of the model's stored training sample."""
    codes = Codes(fixed)
    history, beats = fixed.history, manifest.beats
    unit = budget.samples_for(fixed, manifest) // _SHARES
    in_flight = min(manifest.latency // manifest.cycles_per_sample + 2, _DEEPEST_PIPELINE)
    if data is None:
        training = fixed.model.training
        excerpt = np.array(training.excerpt if training else []).reshape(-1, len(fixed.inputs))
        data = data_records(fixed, excerpt[: max(5 * unit, history + 2)])
    hard_windows = fixed.hard_windows[: max(1, 4 * unit // history)]
    hard = np.concatenate([np.array(window).T[::-1] for window in hard_windows])
    short = max(unit, 2)
    # The output buffer holds what can be in flight, rounded up to a power of two.
    overfill = 2 * in_flight + 2 + unit
    record_lengths = [1, 1, 2]
    for length in (history + 1, history, history - 1, *codes.random.randint(1, 2 * history, unit)):
        if unit and length and sum(record_lengths) + length <= max(2 * unit, history + 5):
            record_lengths.append(int(length))
    # A cut scenario has more samples than it uses, so that the reset finds the core at work.
    spare = 4 * in_flight + 16
    cut = short // 2 * beats + beats // 2
    stimuli = [
        Stimulus(REAL_DATA, data, reset_clocks=4),
        Stimulus("extreme codes", [codes.extreme(max(2 * unit, 4))]),
        Stimulus("largest known errors", [hard]),
        Stimulus("random codes", [codes.anywhere(max(3 * unit, 2))], "input"),
        Stimulus("reset at full rate", [codes.mixed(short + spare)], cut=cut),
        Stimulus("random codes in the training range", [codes.familiar(max(4 * unit, 2))]),
        Stimulus("full output buffer", [codes.mixed(overfill)], "blocked"),
        Stimulus("reset when full", [codes.mixed(short + spare)], "blocked", cut),
        Stimulus("record ends", [codes.mixed(length) for length in record_lengths], "both"),
        Stimulus("reset among stalls", [codes.mixed(short + spare)], "both", cut),
        Stimulus("random stalls", [codes.mixed(2 * short)], "both", reset_clocks=3),
    ]
    if fixed.graphs.whole.states:
        records = [codes.faulty(max(length * unit, 12)) for length in (4, 1)[: 1 + (unit > 3)]]
        stimuli.append(Stimulus("planted faults", records, "both"))
    if manifest.dma and manifest.dma <= budget.longest_packet(fixed, manifest):
        packets = 2 if 4 * manifest.dma <= budget.samples_for(fixed, manifest) else 1
        stimuli.append(Stimulus("whole packets", [codes.mixed(packets * manifest.dma + 2)]))
    return [stimulus for stimulus in stimuli if stimulus.records]


class Codes:
    """Seeded sources of `codes[sample, column]`."""

    def __init__(self, fixed: FixedModel) -> None:
        # Unlike NumPy's newer generators, this one gives the same numbers in every version.
        self.random = np.random.RandomState(0)
        self.history = fixed.history
        self.low = np.array([port.low for port in fixed.inputs])
        self.high = np.array([port.high for port in fixed.inputs])
        self._fixed, columns = fixed, fixed.model.columns
        ends = np.array([[c.low for c in columns], [c.high for c in columns]])
        self.trained_low, self.trained_high = fixed.encode(ends)

    def anywhere(self, count: int) -> Ints:
        return self._between(self.low, self.high, count)

    def familiar(self, count: int) -> Ints:
        """Inside the training range, where rules compete: a random walk, then jumps."""
        span = self.trained_high - self.trained_low
        walk = self._between(-span // 6 - 1, span // 6 + 1, count // 2).cumsum(axis=0)
        reflected = self.trained_high - np.abs(walk % np.maximum(2 * span, 1) - span)
        jumps = self._between(self.trained_low, self.trained_high, count - count // 2)
        return np.concatenate([reflected, jumps])

    def extreme(self, count: int) -> Ints:
        """Histories all lowest and all highest, random corners, then codes where carries ripple."""
        run = min(self.history, count // 4)
        corners = np.where(self._coins(count // 2), self.low, self.high)
        corners[:run], corners[run : 2 * run] = self.low, self.high
        rest = count - len(corners)
        bits = np.array([int(size).bit_length() for size in self.high - self.low])
        powers = (1 << self._between(0 * bits, bits, rest)) - self._coins(rest)
        edges = np.where(self._coins(rest), self.low + powers, self.high - powers)
        return np.concatenate([corners, np.clip(edges, self.low, self.high)])

    def mixed(self, count: int) -> Ints:
        wild = self.random.randint(8, size=(count, 1)) == 0
        return np.where(wild, self.anywhere(count), self.familiar(count))

    def faulty(self, count: int) -> Ints:
        """Training rows until a monitor is warm, and then `count` with a spike and a standstill."""
        training, warmup = self._fixed.model.training, self._fixed.model.warmup
        rows = np.array(training.excerpt) if training and training.excerpt else None
        normal = self.familiar(count) if rows is None else self._fixed.encode(rows)
        codes = normal[np.arange(warmup + count) % len(normal)]
        codes[warmup + count // 8] = self.high - 1
        codes[-count // 4 :] = codes[-count // 4]
        return codes

    def _between(self, low: Ints, high: Ints, count: int) -> Ints:
        return self.random.randint(low, high + 1, (count, len(low)), dtype=np.int64)

    def _coins(self, count: int) -> Ints:
        return self._between(0 * self.low, 0 * self.low + 1, count)
