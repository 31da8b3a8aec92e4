"""Decides which simulators run."""

from collections.abc import Sequence

from fis_hw.errors import InputError
from fis_hw.rtl.manifest import Manifest
from fis_hw.sim.tools import C_COMPILER, LANGUAGES, default_simulators, lacking
from fis_hw.support.options import SIM

AMARANTH = "amaranth"
LANGUAGE_NAMES = {"verilog": "Verilog", "vhdl": "VHDL", AMARANTH: "Amaranth model", "c": "C model"}


def requested(sim: str | Sequence[str] | None, languages: Sequence[str]) -> list[str]:
    """The simulators that `--sim` names. Refuses any that can't run on these languages."""
    if sim is None:
        return []
    names = list(SIM.several(sim))
    for name in names:
        if name == AMARANTH:
            continue
        if LANGUAGES[name] not in languages:
            raise InputError(
                f"--sim {name} simulates {LANGUAGE_NAMES[LANGUAGES[name]]}, and the core has "
                f"none.\nGenerate it with --hdl {LANGUAGES[name]}, or choose another simulator."
            )
        if missing := lacking(name):
            raise InputError(
                f"--sim {name} needs a tool that is not installed.\nInstall {missing}."
            )
    return names


def choose(sim: str | Sequence[str] | None, manifest: Manifest) -> list[str]:
    """Those requested, or else an installed one for each language, or else Amaranth's."""
    installed = [name for name in default_simulators(manifest.languages) if not lacking(name)]
    return requested(sim, manifest.languages) or installed or [AMARANTH]


def how_to_simulate(language: str) -> str:
    if language == "c":
        return f"Install a {C_COMPILER.name} ({C_COMPILER.install})."
    (simulator,) = default_simulators([language])
    missing = lacking(simulator)
    return f"Install {missing}." if missing else f"Use --sim {simulator}."
