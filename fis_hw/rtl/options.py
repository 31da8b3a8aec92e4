"""The options of `generate`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from fis_hw.devices.catalogue import Device, device_named
from fis_hw.errors import InputError
from fis_hw.support.limits import MAX_PACKET
from fis_hw.support.options import HDL, RELOADABLE_HELP, checked_clock, checked_rate
from fis_hw.support.records import Options, option, whole_from

MAX_CYCLES = 1 << 40


@dataclass(frozen=True, kw_only=True)
class FolderOptions(Options):
    """How a core is written down."""

    name: str | None = option("NAME", "The top level.  [default: the folder's]")
    hdl: tuple[str, ...] = option(
        "LANGUAGES",
        f"What to write.  [default: {','.join(HDL.names)}]",
        default=HDL.names,
        given=str | Sequence[str],
        parse=lambda _, given: HDL.several(given),
    )


@dataclass(frozen=True, kw_only=True)
class CoreOptions(Options):
    """Which core is built. Once checked, `cycles` also allows for the `rate`."""

    cycles: int | None = option(
        "N", "Share arithmetic over at most N clocks a sample.", parse=whole_from(1, MAX_CYCLES)
    )
    rate: float | None = option(
        "SAMPLES",
        "The smallest core that takes this many a second, such as 10k.",
        given=float | str | None,
        parse=lambda _, given: checked_rate(given),
    )
    clock: float | None = option(
        "MHZ", "The clock that the core will get.", parse=lambda _, given: checked_clock(given)
    )
    device: Device | None = option(
        "NAME",
        "Size the core for this FPGA, such as ice40-up5k or ecp5-25k.",
        given=str | None,
        parse=lambda _, name: device_named(name),
    )
    reloadable: bool = option("", RELOADABLE_HELP, default=False)
    dma: int | None = option(
        "N",
        "Ports for a DMA engine, with N forecasts to a transfer.",
        parse=whole_from(1, MAX_PACKET),
    )

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        own = super().of(keywords)
        if not own.rate:
            return own
        if not own.clock:
            raise InputError("--rate needs the core's clock.\nGive it in MHz, such as --clock 12.")
        # 33.3M at 33.3 MHz is one clock, however the two round.
        if not (allowed := int(min(own.clock * 1e6 / own.rate * (1 + 1e-12), MAX_CYCLES))):
            raise InputError(
                f"a core takes at most one sample a clock, and {own.rate:,.10g} a second is more "
                f"than {own.clock:g} MHz gives.\nLower --rate, or raise --clock."
            )
        return replace(own, cycles=min(allowed, own.cycles or allowed))
