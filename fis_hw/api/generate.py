"""Writes a core's folder, or hands the core to an Amaranth design."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from fis_hw.core_folder.write import check_core_folder, write_core
from fis_hw.devices.catalogue import DEFAULT_DEVICE, device_named
from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike
from fis_hw.files.ledger import claimed
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.loading import resolve
from fis_hw.rtl.backends.component import Forecaster
from fis_hw.rtl.backends.naming import check_core_name, core_name_from
from fis_hw.rtl.manifest import MAX_PACKET, Manifest
from fis_hw.rtl.netlist.estimate import Estimate, estimate
from fis_hw.rtl.sizing import NAMED_SHARE, Target, has_smaller, sized_core
from fis_hw.support.arguments import checked_arguments
from fis_hw.support.options import HDL, checked_clock, checked_rate, optional_whole
from fis_hw.support.progress import log
from fis_hw.support.text import counted

_MAX_CYCLES = 1 << 40


@dataclass(frozen=True)
class Generated:
    """A core's folder, its manifest and its estimated size."""

    folder: Path
    manifest: Manifest
    estimate: Estimate

    def to_dict(self) -> dict[str, Any]:
        return {
            "folder": str(self.folder),
            "manifest": self.manifest.model_dump(mode="json"),
            "estimate": asdict(self.estimate),
        }

    def __str__(self) -> str:
        core, size = self.manifest, self.estimate
        rate = "clock" if core.cycles_per_sample == 1 else f"{core.cycles_per_sample} clocks"
        if core.clock_mhz:
            most = core.clock_mhz * 1e6 / core.cycles_per_sample
            rate += f" (up to {most:,.{0 if most > 99 else 2}f} a second at {core.clock_mhz:g} MHz)"
        files = ", ".join((*core.verilog, *core.vhdl))
        transfers = ""
        if core.dma:
            sent, received = core.transfer_bytes
            transfers = f"A DMA transfer is {sent:,} bytes in and {received:,} out.\n"
        return (
            f"Wrote {self.folder}: {files}\n"
            f"One sample every {rate}, a latency of {counted(core.latency, 'clock')}, "
            f"{counted(core.beats, 'beat')} a forecast.\n{transfers}"
            f"Estimate for {core.device}: {size.luts:,} LUTs, {size.flip_flops:,} flip-flops, "
            f"{counted(size.dsps, 'DSP')}, {counted(size.block_rams, 'block RAM')}."
        )


@dataclass(frozen=True)
class Order:
    """The checked options of `generate`."""

    folder: Path
    name: str
    languages: tuple[str, ...]
    target: Target


@checked_arguments()
def generate(
    fixed: FixedModel | PathLike,
    output: PathLike,
    *,
    name: str | None = None,
    hdl: str | Sequence[str] = HDL.names,
    cycles: int | None = None,
    rate: float | str | None = None,
    clock: float | None = None,
    device: str | None = None,
    reloadable: bool = False,
    dma: int | None = None,
) -> Generated:
    """Write the core, its manifest and its test bench into the folder `output`.

    `name` defaults to the folder's. The core is the smallest that takes `rate` samples a second at
    `clock` MHz, or at most `cycles` clocks a sample. Without these, it is the fastest that fits
    `device`, or that leaves half of a mid-size FPGA free.
    `reloadable` puts the parameters behind AXI4-Lite; see `reload`. `dma` gives ports for a DMA
    engine, with that many forecasts to a transfer.
    """
    target = checked_target(cycles, device, reloadable, rate, clock, dma)
    with claimed(output, fills=True):
        return fulfil(checked_order(output, name, hdl, target), _fixed_model(fixed))


@checked_arguments()
def component(
    fixed: FixedModel | PathLike,
    *,
    cycles: int | None = None,
    rate: float | str | None = None,
    clock: float | None = None,
    device: str | None = None,
    reloadable: bool = False,
    dma: int | None = None,
) -> Forecaster:
    """The core as an Amaranth component, for a design of your own. Options are as in `generate`."""
    target = checked_target(cycles, device, reloadable, rate, clock, dma)
    return Forecaster(sized_core(_fixed_model(fixed), "forecaster", target))


def checked_order(
    output: PathLike,
    name: str | None,
    hdl: str | Sequence[str],
    target: Target,
    *,
    trains: bool = False,
) -> Order:
    folder = Path(output)
    top = core_name_from(folder.resolve().name) if name is None else check_core_name(name)
    order = Order(folder, top, HDL.several(hdl), target)
    check_core_folder(folder, top, order.languages, trains=trains, dma=bool(target.dma))
    return order


def fulfil(order: Order, fixed: FixedModel) -> Generated:
    core = sized_core(fixed, order.name, order.target)
    device = order.target.device or DEFAULT_DEVICE
    size = estimate(core.netlist, device.family)
    # With --cycles and no --device, the user has asked for a speed and named no chip.
    if (order.target.device or not order.target.cycles) and not size.fits(device, NAMED_SHARE):
        remedy = "Give --max-loss, train a smaller model"
        if order.target.reloadable:
            remedy = "Leave out --reloadable, train a smaller model"
        if order.target.cycles and has_smaller(core, order.target):
            remedy = "Lower --rate, raise --cycles" if order.target.clock else "Raise --cycles"
        log.warning(
            "the core may not fit the %s: by the estimate it takes %.0f%% of its LUTs and %d of "
            "its %d block RAMs. %s, or choose another --device.",
            *(
                device.name,
                100 * size.luts / device.luts,
                size.block_rams,
                device.block_rams,
                remedy,
            ),
        )
    if order.target.reloadable and not fixed.roomy:
        log.warning(
            "these formats are tight around this one model, so few others will load. "
            "Give --reloadable to quantize too."
        )
    return Generated(order.folder, write_core(order.folder, core, order.languages), size)


def checked_target(
    cycles: int | None,
    device: str | None,
    reloadable: bool,
    rate: float | str | None = None,
    clock: float | None = None,
    dma: int | None = None,
) -> Target:
    cycles = optional_whole("--cycles", cycles, 1, _MAX_CYCLES)
    samples, mhz = checked_rate(rate), checked_clock(clock)
    if samples:
        if not mhz:
            raise InputError("--rate needs the core's clock.\nGive it in MHz, such as --clock 12.")
        # 33.3M at 33.3 MHz is one clock, however the two round.
        allowed = int(min(mhz * 1e6 / samples * (1 + 1e-12), _MAX_CYCLES))
        if not allowed:
            raise InputError(
                f"a core takes at most one sample a clock, and {samples:,.10g} a second is more "
                f"than {mhz:g} MHz gives.\nLower --rate, or raise --clock."
            )
        cycles = min(allowed, cycles or allowed)
    chip = None if device is None else device_named(device)
    return Target(cycles, chip, reloadable, mhz, optional_whole("--dma", dma, 1, MAX_PACKET))


def _fixed_model(source: FixedModel | PathLike) -> FixedModel:
    fixed = resolve(source)
    if not isinstance(fixed, FixedModel):
        what = "this" if source is fixed else source
        raise InputError(f"{what} is a float model.\nQuantize it first, or use run.")
    return fixed
