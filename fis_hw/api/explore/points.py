"""A design's error and area, and the front of those that no other beats at both."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from statistics import fmean

from fis_hw.devices.catalogue import Device
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.rtl.netlist.estimate import Estimate


@dataclass(frozen=True)
class Point:
    """A fixed-point model, folded to `cycles` clocks a sample. `file` is where it is saved.

    `rmse` is the bit-true model's on the validation rows, and `area` follows from `estimate`.
    """

    number: int
    method: str
    rules: int
    tolerance: float
    cycles: int
    rmse: float
    area: float
    estimate: Estimate
    file: str
    fixed: FixedModel = field(repr=False, compare=False)
    max_loss: float | None = None

    @property
    def name(self) -> str:
        return f"point_{self.number}"


def area_of(size: Estimate, device: Device) -> float:
    """The mean of the shares of the device's LUTs, DSPs and block RAMs, of those that it has."""
    kinds = (kind for kind in ("luts", "dsps", "block_rams") if getattr(device, kind))
    return fmean(getattr(size, kind) / getattr(device, kind) for kind in kinds)


def front_of(points: Iterable[Point]) -> list[Point]:
    """Smallest first, each more exact than the one before. Of two equals, the faster stays."""
    front: list[Point] = []
    for point in sorted(points, key=lambda each: (each.area, each.rmse, each.cycles)):
        if not front or point.rmse < front[-1].rmse:
            front.append(point)
    return front
