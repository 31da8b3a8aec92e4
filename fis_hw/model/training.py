"""What a model remembers of its data."""

import zlib
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from fis_hw.arrays import Floats
from fis_hw.files.documents import Value
from fis_hw.series.limits import MAX_LAG

CHECKSUM_BLOCKS = 8
_ROWS_MATCHED = 32


class Autoregression(Value):
    """The linear baseline: output o is `constants[o] + sum(slopes[o][lag] * target[lag])`."""

    constants: tuple[float, ...] = Field(min_length=1)
    slopes: tuple[tuple[float, ...], ...]

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        lengths = {len(row) for row in self.slopes}
        if len(self.slopes) != len(self.constants) or len(lengths) != 1:
            raise ValueError("slopes must have one row for each constant, all of one length")
        if not 1 <= self.history <= MAX_LAG:
            raise ValueError(f"slopes must cover 1 to {MAX_LAG} lags")
        return self

    @property
    def history(self) -> int:
        return len(self.slopes[0])

    def evaluate(self, windows: Floats) -> Floats:
        """Map `windows[row, column, lag]` to `y[row, output]`. The target is column 0."""
        return windows[:, 0, : self.history] @ np.array(self.slopes).T + np.array(self.constants)


class Training(Value):
    """What a model remembers of its data.

    `excerpt[row][column]` is a stretch of the training rows without gaps. It gives `quantize` and
    `verify` real samples. `linear` was fitted to the same rows as the model. `checksums` cover the
    target's training rows in equal blocks, so that `evaluate` can tell when it meets them again.
    """

    target: str
    rows: int = Field(ge=1)
    checksums: tuple[int, ...] = Field(default=(), max_length=CHECKSUM_BLOCKS)
    linear: Autoregression | None = None
    excerpt: tuple[tuple[float, ...], ...]

    def rows_within(self, target: Floats) -> range:
        """The rows of a series that are recognised as training rows."""
        known = 0
        found = block_checksums(target, self.rows)
        for end, ours, theirs in zip(_block_ends(self.rows), self.checksums, found, strict=False):
            if ours != theirs:
                break
            known = end
        return range(known) if known else self._rows_up_to_excerpt(target)

    def _rows_up_to_excerpt(self, target: Floats) -> range:
        """Find the last training rows in a series that starts elsewhere."""
        tail = [row[0] for row in self.excerpt[-_ROWS_MATCHED:]]
        if len(set(tail)) < 2:
            return range(0)
        starts = np.arange(len(target) - len(tail) + 1)
        for offset, value in enumerate(tail):
            starts = starts[target[starts + offset] == value]
        end = int(starts[0]) + len(tail) if len(starts) else 0
        return range(max(0, end - self.rows), end)


def block_checksums(target: Floats, rows: int) -> tuple[int, ...]:
    """A checksum for each block of the first `rows` values."""
    # Gaps and zeros each have several bit patterns.
    values = np.nan_to_num(target[:rows] + 0.0, nan=np.inf).astype("<f8")
    return tuple(zlib.crc32(block.tobytes()) for block in np.split(values, _block_ends(rows)[:-1]))


def _block_ends(rows: int) -> list[int]:
    return [rows * (block + 1) // CHECKSUM_BLOCKS for block in range(CHECKSUM_BLOCKS)]
