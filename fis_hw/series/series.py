"""Evenly spaced samples of one or more variables."""

from dataclasses import dataclass, replace

from fis_hw.arrays import Floats


@dataclass(frozen=True, eq=False)
class Series:
    """`values[row, column]`, oldest first, with NaN for gaps. Column 0 is the one to forecast."""

    source: str
    names: tuple[str, ...]
    values: Floats

    def __len__(self) -> int:
        return len(self.values)

    @property
    def target(self) -> Floats:
        return self.values[:, 0]

    def head(self, rows: int) -> "Series":
        return replace(self, values=self.values[:rows])
