"""What a model stores of its data."""

import zlib
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from fis_hw.files.documents import Extended, Record
from fis_hw.model.part import Tap
from fis_hw.support.arrays import Floats

CHECKSUM_BLOCKS = 8
_ROWS_MATCHED = 32


class Autoregression(Record):
    """A linear baseline: output o is `constants[o] + slopes[o] . x`, with x read at `taps`.

    The taps' column 0 is the target, whether or not the model reads it.
    """

    taps: tuple[Tap, ...] = Field(min_length=1)
    constants: tuple[float, ...] = Field(min_length=1)
    slopes: tuple[tuple[float, ...], ...]

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        lengths = {len(row) for row in self.slopes}
        if len(self.slopes) != len(self.constants) or lengths != {len(self.taps)}:
            raise ValueError("slopes must have a row for each constant, and a value for each tap")
        return self

    @property
    def history(self) -> int:
        return 1 + max(tap.lag for tap in self.taps)

    def evaluate(self, windows: Floats) -> Floats:
        """Map `windows[row, column, lag]` to `y[row, output]`."""
        columns, lags = np.array(self.taps).T
        return windows[:, columns, lags] @ np.array(self.slopes).T + np.array(self.constants)


class Provenance(Extended):
    """What a model stores of its data.

    The target is the model's column 0 if `target_is_input`, and otherwise none of its columns.
    `excerpt[row][column]` is a stretch of the training rows without gaps. It gives `quantize` and
    `verify` real samples. `linear` and `filter` were fitted to the same rows. `checksums` cover the
    target's training rows in equal blocks, so that `evaluate` can tell when it meets them again.
    `truths` holds the target for each row of the excerpt, where it is not among the columns.
    """

    optional: ClassVar[tuple[str, ...]] = ("truths", "filter")

    target: str
    target_is_input: bool = True
    rows: int = Field(ge=1)
    checksums: tuple[int, ...] = Field(default=(), max_length=CHECKSUM_BLOCKS)
    linear: Autoregression | None = None
    excerpt: tuple[tuple[float, ...], ...]
    truths: tuple[float, ...] | None = None
    filter: Autoregression | None = None

    @property
    def baselines(self) -> dict[str, Autoregression]:
        lines = {"linear": self.linear, "filter": self.filter}
        return {name: line for name, line in lines.items() if line}

    def without_baselines(self) -> Self:
        return self.replace(linear=None, filter=None)

    def rows_within(self, target: Floats) -> range:
        """The rows of a series that are recognised as training rows."""
        known = 0
        found = block_checksums(target, self.rows)
        for end, ours, theirs in zip(_block_ends(self.rows), self.checksums, found, strict=False):
            if ours != theirs:
                break
            known = end
        return range(known) if known else self._rows_up_to_the_stored(target)

    def _rows_up_to_the_stored(self, target: Floats) -> range:
        """Find the last training rows in a series that starts elsewhere."""
        tail = [row[0] for row in self.excerpt[-_ROWS_MATCHED:]]
        if not self.target_is_input or len(set(tail)) < 2:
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
