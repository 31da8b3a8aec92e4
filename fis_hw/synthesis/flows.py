"""How each family of FPGAs is measured: the tools' flags, and the cells that count."""

from collections.abc import Mapping
from dataclasses import dataclass

from fis_hw.devices.catalogue import Device
from fis_hw.sim.tools import Tool
from fis_hw.synthesis.tools import NEXTPNR_ECP5, NEXTPNR_ICE40

RESOURCES = {"luts": "LUTs", "flip_flops": "flip-flops", "dsps": "DSPs", "block_rams": "block RAMs"}

# Yosys 0.71 loses a product on the iCE40 when it packs two registers in a row into a DSP, or one
# register into two DSPs. It does neither if the registers after products and their sums are kept.
_KEEP_REGISTERS_AFTER_PRODUCTS = (
    "proc; flatten; opt; wreduce; opt_clean",
    "select -set products t:$mul %co1:+[Y]",
    "select -set held @products %co1:+[D] %co1:+[Q]",
    "select -set sums @held %co1:+$add[A,B] %co1:+[Y] %co1:+[D] %co1:+[Q]",
    "setattr -set keep 1 @sums t:$*dff* %i %co1:+[Q] w:* %i",
)


@dataclass(frozen=True)
class Flow:
    """A family's tools. `sites` names each resource in nextpnr's report. One that it doesn't list
    is counted in Yosys's netlist, where `cells` gives a weight to each pattern of cell types.
    """

    synthesis: str
    placer: Tool | None
    placer_flags: tuple[str, ...]
    sites: Mapping[str, str]
    cells: Mapping[str, Mapping[str, int]]
    method: str
    preparation: tuple[str, ...] = ()
    needs_harness: bool = False
    times_dsps: bool = True


def flow_for(device: Device) -> Flow:
    return {"ecp5": _ecp5, "ice40": _ice40, "xc7": _xilinx}[device.family.name](device)


def _ecp5(device: Device) -> Flow:
    return Flow(
        synthesis="synth_ecp5",
        placer=NEXTPNR_ECP5,
        placer_flags=(*device.nextpnr_flags.split(), "--speed", "6", "--out-of-context"),
        sites={
            "luts": "TRELLIS_COMB",
            "flip_flops": "TRELLIS_FF",
            "dsps": "MULT18X18D",
            "block_rams": "DP16KD",
        },
        cells={},
        method="Out of context, at speed grade 6. LUTs include carry logic and LUT RAM.",
    )


def _ice40(device: Device) -> Flow:
    return Flow(
        synthesis="synth_ice40 -dsp" if device.dsps else "synth_ice40",
        placer=NEXTPNR_ICE40,
        placer_flags=tuple(device.nextpnr_flags.split()),
        sites={"luts": "ICESTORM_LC", "dsps": "ICESTORM_DSP", "block_rams": "ICESTORM_RAM"},
        cells={"flip_flops": {"SB_DFF.*": 1}},
        method="LUTs are logic cells, each of which holds a LUT, a flip-flop or both.",
        preparation=_KEEP_REGISTERS_AFTER_PRODUCTS if device.dsps else (),
        needs_harness=True,
        times_dsps=False,
    )


def _xilinx(device: Device) -> Flow:
    return Flow(
        synthesis="synth_xilinx -family xc7 -flatten -noiopad -noclkbuf",
        placer=None,
        placer_flags=(),
        sites={},
        cells={
            # A memory or a shift register counts as the LUTs that it takes (Xilinx UG474).
            "luts": {
                "LUT[1-6]|INV|SRL16E|SRLC32E|RAM(32|64)X1S": 1,
                "RAM(32|64)X1D|RAM128X1S": 2,
                "RAM(32|64)M|RAM128X1D|RAM256X1S": 4,
            },
            "flip_flops": {"FD[RSCP]E(_1)?": 1},
            "dsps": {"DSP48E1": 1},
            "block_rams": {"RAMB18E1": 1, "RAMB36E1": 2},
        },
        method="Not routed: these are Yosys's cell counts. Block RAMs are of 18 kbit.",
    )
