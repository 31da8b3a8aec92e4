"""The alarm: symptoms of a fault, each with a score and an adaptive threshold that it must pass.

A score is 1 at the edge of what training saw. A threshold jumps above a score that passes it, and
sinks a little with every sample. Only a false alarm lifts it on normal data, so the speed at which
it sinks sets their rate, whatever the noise is like.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from fis_hw.files.documents import Record
from fis_hw.model.monitor.measures import Measures, leaky_sums
from fis_hw.support.arrays import Bools, Floats, runs_of


class Kind(NamedTuple):
    """A kind of symptom. `measure` is an attribute of `Measures`. `side` is 1 if a high one is
    suspect, or -1.
    """

    measure: str
    side: int
    meaning: str


KINDS = {
    "spike": Kind("miss", 1, "the forecast's error"),
    "noise": Kind("slow_miss", 1, "the running mean of that error"),
    "high": Kind("sample", 1, "the sample"),
    "low": Kind("sample", -1, "the sample"),
    "raised": Kind("level", 1, "the running mean of the samples"),
    "lowered": Kind("level", -1, "the running mean of the samples"),
    "stuck": Kind("motion", -1, "the running mean of the steps between samples"),
}
NEED_FORECASTS = ("spike", "noise")

MOST_SURPRISE = 15
# These count from the least threshold. One starts at RISE, and jumps that far above a score.
RISE = 1 / 4
# Above KNEE it sinks fast, and no score counts beyond CAP, so a fault doesn't deafen it for long.
KNEE, CAP, FAST_FALL = 1, 3, 1 / 1024
# Once a fault has shown in SETTLED of about the last 2**RECALL samples, thresholds keep LEAD ahead
# of their scores, so only a new fault passes one. Until then, a slow rise has time to pass.
SETTLED, RECALL, LEAD = 32, 8, 1 / 4
LONGEST_QUIET = 64
# The most that training lets a move over a column's whole range score.
MOST_GAIN = 3e4


class Symptom(Record):
    """A symptom of a fault. Its score is 0 at `centre`, and 1 at `edge`. With no edge, it is always
    0.
    """

    kind: Literal["spike", "noise", "high", "low", "raised", "lowered", "stuck"]
    column: int = Field(ge=0)
    centre: float
    edge: float | None

    @model_validator(mode="after")
    def _check_edge(self) -> Self:
        if self.edge == self.centre:
            raise ValueError("a symptom's edge must differ from its centre")
        return self

    @property
    def lasting(self) -> float:
        """This far above the threshold, a fault is under way. A running mean shows that sooner."""
        return KNEE if KINDS[self.kind].measure in ("miss", "sample") else RISE

    @property
    def gain(self) -> float:
        return 0 if self.edge is None else 1 / (self.edge - self.centre)


class Alarm(Record):
    """The rule for alarms. `signs` are its symptoms, and no score up to `threshold` passes.

    Adaptive thresholds sink by `fall`, which gives the `rate` of false alarms. An alarm needs
    `quiet` samples before it in which no score passed.
    """

    rate: float = Field(gt=0, lt=1)
    threshold: float = Field(ge=0, le=MOST_SURPRISE)
    fall: float = Field(ge=0, le=RISE)
    quiet: int = Field(ge=1, le=LONGEST_QUIET)
    signs: tuple[Symptom, ...] = Field(min_length=1)

    def scores(self, columns: Sequence[Measures], warm: Bools) -> Floats:
        """`[row, symptom]`."""
        raw = [
            (getattr(columns[symptom.column], KINDS[symptom.kind].measure) - symptom.centre)
            * symptom.gain
            for symptom in self.signs
        ]
        return np.clip(np.column_stack(raw), 0, MOST_SURPRISE) * warm[:, None]

    def alarms(self, scores: Floats, warm: Bools) -> Bools:
        alarms = np.zeros(len(warm), dtype=np.bool_)
        for run in runs_of(warm):
            excess = np.minimum(scores[run] - self.threshold, CAP)
            under_way = (excess > [symptom.lasting for symptom in self.signs]).any(axis=1)
            lasting = leaky_sums(np.array(under_way, float), RECALL) > SETTLED
            passed = [self._passes(own, lasting) for own in excess.T]
            last, left = -1, 0
            for row in np.unique(np.concatenate(passed)).astype(int):
                left = max(left - (row - last - 1), 0)
                alarms[run.start + row] = not left
                last, left = row, self.quiet - (left == self.quiet)
        return alarms

    def _passes(self, excess: Floats, lasting: Bools) -> list[int]:
        """The rows at which a score passes its adaptive threshold."""
        rows, level, since = [], RISE, -1
        for row in np.flatnonzero(excess > 0).tolist():
            level, own = self._sunk(level, row - since - 1), float(excess[row])
            if own > level:
                rows.append(row)
            pushing = own + LEAD * bool(lasting[row])
            level, since = pushing + RISE if pushing > level else self._sunk(level, 1), row
        return rows

    def _sunk(self, level: float, samples: int) -> float:
        fast = min(samples, max(0, math.floor((level - KNEE) / FAST_FALL) + 1))
        return max(level - fast * FAST_FALL - (samples - fast) * self.fall, 0)
