"""Builds an iCEBreaker bitstream from a core's folder."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from amaranth.build import Platform
from amaranth.hdl import Elaboratable, Module
from amaranth.lib import io
from amaranth_boards.icebreaker import ICEBreakerPlatform
from protocol import BAUD, CLIPPED
from wrapper import SerialForecaster

from fis_hw import InputError
from fis_hw.devices.catalogue import device_named
from fis_hw.rtl.manifest import Manifest
from fis_hw.synthesis.flows import flow_for

DEVICE = "ice40-up5k"
NAME = "icebreaker"
_CELLS = {"ICESTORM_LC": "logic cells", "ICESTORM_DSP": "DSPs", "ICESTORM_RAM": "block RAMs"}
_FEWEST_CLOCKS_A_BIT = 8
_BAUD_TOLERANCE = 0.02


class Top(Elaboratable):
    """The green LED shows traffic, and the red one a clipped forecast."""

    def __init__(self, forecaster: SerialForecaster) -> None:
        self._forecaster = forecaster

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        m.submodules.forecaster = forecaster = self._forecaster
        uart = platform.request("uart", dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.submodules.tx = tx = io.Buffer("o", uart.tx)
        m.submodules.green = green = io.Buffer("o", platform.request("led_g", dir="-"))
        m.submodules.red = red = io.Buffer("o", platform.request("led_r", dir="-"))
        m.d.comb += [
            forecaster.rx.eq(rx.i),
            tx.o.eq(forecaster.tx),
            green.o.eq(forecaster.busy),
            red.o.eq((forecaster.flags & CLIPPED).any()),
        ]
        return m


def divisor_for(clock: float, baud: int) -> int:
    divisor = round(clock / baud) if baud > 0 else 0
    if divisor < _FEWEST_CLOCKS_A_BIT or abs(clock / divisor / baud - 1) > _BAUD_TOLERANCE:
        raise InputError(
            f"a clock of {clock / 1e6:g} MHz can't make {baud} baud.\nTry {BAUD} or 1000000."
        )
    return divisor


def find_tools(platform: Platform) -> None:
    """Point Amaranth at the YoWASP package of each tool that isn't installed natively."""
    for tool in platform.required_tools:
        variable = tool.upper().replace("-", "_")
        packaged = shutil.which(f"yowasp-{tool}", path=sysconfig.get_path("scripts"))
        if not (found := os.environ.get(variable) or shutil.which(tool) or packaged):
            raise InputError(f"the build needs {tool}.\nGet it with: pip install '.[synth]'")
        os.environ[variable] = found


def build(folder: Path, output: Path, baud: int) -> None:
    platform = ICEBreakerPlatform()
    divisor = divisor_for(platform.default_clk_frequency, baud)
    if (device := Manifest.load(folder / "manifest.json").device) != DEVICE:
        raise InputError(f"{folder} was sized for {device}.\nGenerate it with --device {DEVICE}.")
    find_tools(platform)
    # A failed build must not leave the last one's bitstream to be loaded.
    (output / f"{NAME}.bin").unlink(missing_ok=True)
    # Without these steps Yosys can lose a product in a DSP: see docs/synthesis.md.
    preparation = [f"hierarchy -top {NAME}", *flow_for(device_named(DEVICE)).preparation]
    platform.build(
        Top(SerialForecaster(folder, divisor=divisor)),
        name=NAME,
        build_dir=output,
        script_after_read="; ".join(preparation),
        synth_opts="-dsp",
        yosys_opts="-e Driver-driver.conflict",
        nextpnr_opts=f"--report {NAME}.report.json",
    )


def summary(output: Path) -> str:
    report = json.loads((output / f"{NAME}.report.json").read_text())
    used = report["utilization"]
    lines = [f"{used[c]['used']:,} of {used[c]['available']:,} {n}" for c, n in _CELLS.items()]
    lines += [
        f"{clock['achieved']:.1f} MHz reached, {clock['constraint']:.0f} MHz needed"
        for clock in report["fmax"].values()
    ]
    return "\n".join([*lines, f"Load it with: iceprog {output / NAME}.bin"])


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help=f"a core generated with --device {DEVICE}")
    parser.add_argument("-o", "--output", type=Path, default=Path("build", NAME), metavar="DIR")
    parser.add_argument("--baud", type=int, default=BAUD)
    options = parser.parse_args(arguments)
    try:
        build(options.folder, options.output, options.baud)
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except subprocess.CalledProcessError:
        print(
            f"error: the build failed. The logs are {options.output / NAME}.rpt and .tim.\n"
            "If the core is too large, generate it with more --cycles.",
            file=sys.stderr,
        )
        return 1
    print(summary(options.output))
    return 0


if __name__ == "__main__":
    sys.exit(main())
