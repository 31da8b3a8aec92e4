"""Writes a core's folder, or hands the core to an Amaranth design."""

from collections import Counter
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from fis_hw.core_folder.write import check_core_folder, write_core
from fis_hw.devices.catalogue import DEFAULT_DEVICE
from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike
from fis_hw.files.ledger import claimed
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.loading import resolve
from fis_hw.rtl.assembly import Core
from fis_hw.rtl.backends.component import Forecaster
from fis_hw.rtl.backends.naming import check_core_name, core_name_from
from fis_hw.rtl.manifest import Manifest
from fis_hw.rtl.netlist.estimate import Estimate, estimate
from fis_hw.rtl.netlist.memories import block_count, logic_luts
from fis_hw.rtl.netlist.netlist import Memory
from fis_hw.rtl.options import CoreOptions, FolderOptions
from fis_hw.rtl.sizing import NAMED_SHARE, sized_core
from fis_hw.support.arguments import checked_arguments
from fis_hw.support.progress import log
from fis_hw.support.text import counted

# What the memories of these sections hold.
_CONTENTS = {
    "history": "the history",
    "fifo": "the output FIFO",
    "program": "the program",
    "loops": "the program",
}


@dataclass(frozen=True)
class Generated:
    """A core's folder, its manifest and its estimated size.

    `floor` says why it is no smaller, if it is an engine or leaves over half of its clocks unused.
    """

    folder: Path
    manifest: Manifest
    estimate: Estimate
    floor: str | None = None

    def to_dict(self) -> dict[str, Any]:
        return {
            "folder": str(self.folder),
            "manifest": self.manifest.model_dump(mode="json"),
            "estimate": asdict(self.estimate),
            "floor": self.floor,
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
        ) + (f"\n{self.floor}" if self.floor else "")


@checked_arguments(FolderOptions, CoreOptions)
def generate(fixed: FixedModel | PathLike, output: PathLike, **options: Any) -> Generated:
    """Write the core, its manifest and its test bench into the folder `output`.

    `name` defaults to the folder's. The core is the smallest that takes `rate` samples a second at
    `clock` MHz, or at most `cycles` clocks a sample. Without these, it is the fastest that fits
    `device`, or that leaves half of a mid-size FPGA free.
    `reloadable` puts the parameters behind AXI4-Lite; see `reload`. `dma` gives ports for a DMA
    engine, with that many forecasts to a transfer.
    """
    target = CoreOptions.of(options)
    with claimed(output, fills=True):
        files = checked_folder(Path(output), options, target)
        core = sized_core(_fixed_model(fixed), str(files.name), target)
        return written(core, Path(output), files, target)


@checked_arguments(CoreOptions)
def component(fixed: FixedModel | PathLike, **options: Any) -> Forecaster:
    """The core as an Amaranth component, for a design of your own. Options are as in `generate`."""
    target = CoreOptions.of(options)
    return Forecaster(sized_core(_fixed_model(fixed), "forecaster", target))


def checked_folder(
    folder: Path, options: dict[str, Any], target: CoreOptions, *, trains: bool = False
) -> FolderOptions:
    """With the core's name settled. A folder that can't take it is refused before any long work."""
    files = FolderOptions.of(options)
    name = files.name
    top = core_name_from(folder.resolve().name) if name is None else check_core_name(name)
    check_core_folder(folder, top, files.hdl, trains=trains, dma=bool(target.dma))
    return replace(files, name=top)


def written(core: Core, folder: Path, files: FolderOptions, target: CoreOptions) -> Generated:
    """Write the core's folder, with a warning if the core may not fit."""
    device = target.device or DEFAULT_DEVICE
    size = estimate(core.netlist, device.family)
    # With --cycles and no --device, the user has asked for a speed and named no chip.
    if (target.device or not target.cycles) and not size.fits(device, NAMED_SHARE):
        remedy = "Leave out --reloadable" if target.reloadable else "Give --max-loss"
        remedy += ", train a smaller model"
        if core.next_smaller():
            remedy = "Lower --rate, raise --cycles" if target.clock else "Raise --cycles"
        log.warning(
            "the core may not fit the %s: by the estimate it takes %.0f%% of its LUTs and %d of "
            "its %d block RAMs. %s, or choose another --device.",
            *(device.name, 100 * size.luts / device.luts),
            *(size.block_rams, device.block_rams, remedy),
        )
    if target.reloadable and not core.fixed.has_headroom:
        log.warning(
            "these formats are tight around this one model, so few others will load. "
            "Give --reloadable to quantize too."
        )
    return Generated(folder, write_core(folder, core, files.hdl), size, _floor(core, target))


def _floor(core: Core, target: CoreOptions) -> str | None:
    family, is_engine = (target.device or DEFAULT_DEVICE).family, bool(core.schedule.listing())
    if not target.cycles or (target.cycles < 2 * core.schedule.period and not is_engine):
        return None
    if slower := core.next_smaller():
        size = estimate(slower.netlist, family)
        return (
            f"No core within {target.cycles:,} clocks is smaller. The next takes "
            f"{slower.schedule.period:,} clocks, for {size.luts:,} LUTs, "
            f"{counted(size.dsps, 'DSP')} and {counted(size.block_rams, 'block RAM')}."
        )
    blocks, luts = Counter[str](), 0.0
    for memory in core.netlist.memories:
        if memory.in_block:
            blocks[_contents(memory)] += block_count(memory, family)
        else:
            luts += logic_luts(memory, family)
    held = ", ".join(f"{what} ({count})" for what, count in blocks.most_common())
    reason = (
        "one multiplier and one adder already do all the arithmetic"
        if is_engine
        else "sharing its arithmetic further would take more control than it saves"
    )
    return (
        f"More clocks would not shrink it: {reason}.\nMemories take {luts:,.0f} of the LUTs"
        + f", and the block RAMs hold {held}" * bool(held)
        + ".\nFor a smaller core, raise --tolerance, lower --input-bits, give --max-loss, or use a "
        "smaller model."
    )


def _contents(memory: Memory) -> str:
    if memory.section.name in _CONTENTS:
        return _CONTENTS[memory.section.name]
    return "stored values" if memory.write and not memory.meaning else "parameters and tables"


def _fixed_model(source: FixedModel | PathLike) -> FixedModel:
    fixed = resolve(source)
    if not isinstance(fixed, FixedModel):
        what = "this" if source is fixed else source
        raise InputError(f"{what} is a float model.\nQuantize it first, or use run.")
    return fixed
