"""The FPGAs that a core can be sized for."""

from dataclasses import dataclass

from fis_hw.errors import InputError


@dataclass(frozen=True)
class Family:
    """`block_shapes` lists each (depth, width) that a block RAM can take."""

    name: str
    dsp_bits: int
    block_shapes: tuple[tuple[int, int], ...]
    has_lut_ram: bool


ICE40 = Family("ice40", 16, ((256, 16), (512, 8), (1024, 4), (2048, 2)), has_lut_ram=False)
_SHAPES_18K = ((512, 36), (1024, 18), (2048, 9), (4096, 4), (8192, 2), (16384, 1))
ECP5 = Family("ecp5", 18, _SHAPES_18K, has_lut_ram=True)
XILINX7 = Family("xc7", 18, _SHAPES_18K, has_lut_ram=True)


@dataclass(frozen=True)
class Device:
    name: str
    family: Family
    luts: int
    flip_flops: int
    dsps: int
    block_rams: int


DEVICES = {
    device.name: device
    for device in (
        Device("ice40-up5k", ICE40, 5280, 5280, 8, 30),
        Device("ice40-hx8k", ICE40, 7680, 7680, 0, 32),
        Device("ecp5-25k", ECP5, 24288, 24288, 28, 56),
        Device("ecp5-45k", ECP5, 43848, 43848, 72, 108),
        Device("ecp5-85k", ECP5, 83640, 83640, 156, 208),
        Device("xc7a35t", XILINX7, 20800, 41600, 90, 100),
        Device("xc7a100t", XILINX7, 63400, 126800, 240, 270),
    )
}
DEFAULT_DEVICE = DEVICES["ecp5-25k"]


def device_named(name: str) -> Device:
    if name.lower() not in DEVICES:
        raise InputError(f"there is no device {name!r}.\nChoose one of: {', '.join(DEVICES)}.")
    return DEVICES[name.lower()]
