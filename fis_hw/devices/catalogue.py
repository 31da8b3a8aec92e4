"""The FPGAs that a core can be sized for."""

import math
from dataclasses import dataclass

from fis_hw.errors import InputError


@dataclass(frozen=True)
class FpgaFamily:
    name: str
    dsp_bits: int
    # Each (depth, width) that a block RAM can take.
    block_shapes: tuple[tuple[int, int], ...]
    # A cautious clock, for when nothing is routed.
    assumed_mhz: float
    # A block RAM is taken where it saves this many LUTs. Sizes are compared at the same rates.
    luts_worth_a_block: int = 200
    luts_worth_a_dsp: int = 200
    # What a flip-flop with no logic before it counts for.
    luts_worth_a_bit: float = 0.5
    has_lut_ram: bool = True
    # A block has two read ports, if its words are at most this wide.
    two_port_bits: int = 18
    # Yosys 0.71 loses a product when it packs some of the registers after it, unless they are kept.
    keeps_products: bool = False
    # It also loses some initial bits of a block RAM whose other bits are unused.
    fills_blocks: bool = False

    def blocks(self, depth: int, bits: int, readers: int = 1) -> int:
        """The block RAMs that hold a memory."""
        return min(
            math.ceil(depth / rows)
            * math.ceil(bits / width)
            * math.ceil(readers / (2 if width <= self.two_port_bits else 1))
            for rows, width in self.block_shapes
        )


ICE40 = FpgaFamily(
    "ice40",
    16,
    ((256, 16), (512, 8), (1024, 4), (2048, 2)),
    assumed_mhz=24,
    luts_worth_a_block=70,
    luts_worth_a_dsp=100,
    luts_worth_a_bit=1,
    has_lut_ram=False,
    two_port_bits=0,
    keeps_products=True,
    fills_blocks=True,
)
_SHAPES_18K = ((512, 36), (1024, 18), (2048, 9), (4096, 4), (8192, 2), (16384, 1))
ECP5 = FpgaFamily("ecp5", 18, _SHAPES_18K, assumed_mhz=80)
XILINX7 = FpgaFamily("xc7", 18, _SHAPES_18K, assumed_mhz=100)


@dataclass(frozen=True)
class Device:
    name: str
    family: FpgaFamily
    luts: int
    flip_flops: int
    dsps: int
    block_rams: int
    nextpnr_flags: str = ""


DEVICES = {
    device.name: device
    for device in (
        Device("ice40-up5k", ICE40, 5280, 5280, 8, 30, "--up5k --package sg48"),
        Device("ice40-hx8k", ICE40, 7680, 7680, 0, 32, "--hx8k --package ct256"),
        Device("ecp5-25k", ECP5, 24288, 24288, 28, 56, "--25k --package CABGA381"),
        Device("ecp5-45k", ECP5, 43848, 43848, 72, 108, "--45k --package CABGA381"),
        Device("ecp5-85k", ECP5, 83640, 83640, 156, 208, "--85k --package CABGA381"),
        Device("xc7a35t", XILINX7, 20800, 41600, 90, 100),
        Device("xc7a100t", XILINX7, 63400, 126800, 240, 270),
    )
}
DEFAULT_DEVICE = DEVICES["ecp5-25k"]


def device_named(name: str) -> Device:
    if name.lower() not in DEVICES:
        raise InputError(f"there is no device {name!r}.\nChoose one of: {', '.join(DEVICES)}.")
    return DEVICES[name.lower()]
