"""Writes a core's folder: HDL, C model, manifest, test bench, FuseSoC core and README."""

from collections.abc import Collection, Iterable
from importlib.resources import files
from pathlib import Path
from typing import Any

from fis_hw.core_folder.names import (
    FIXED,
    MAKEFILE,
    MODEL,
    README,
    SCORES,
    c_files,
    constraint_files,
    driver_file,
    fusesoc_file,
    hdl_files,
    plain_bench_files,
)
from fis_hw.core_folder.script import make_script
from fis_hw.core_folder.stimuli import Budget, plan
from fis_hw.core_folder.vectors import make_vectors
from fis_hw.devices.catalogue import device_named
from fis_hw.files.ledger import MANIFEST, check_purpose, check_writable, write_folder
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.rtl.assembly import Core
from fis_hw.rtl.backends.c_model import CView, fits_c
from fis_hw.rtl.backends.hierarchy.design import Design
from fis_hw.rtl.backends.render import render
from fis_hw.rtl.backends.verilog.interfaces import interface_attributes
from fis_hw.rtl.backends.verilog.view import verilog_context
from fis_hw.rtl.backends.vhdl.view import vhdl_context
from fis_hw.rtl.manifest import Manifest
from fis_hw.rtl.registers import REGISTERS, RegisterMap
from fis_hw.sim.vectors import VECTORS
from fis_hw.support.progress import log


def check_core_folder(
    folder: Path, top: str, languages: Collection[str], *, trains: bool, dma: bool
) -> None:
    """Refuse before any long work. Unless the model is new, the folder may already hold it."""
    sources = [file for files in hdl_files(top, languages).values() for file in files]
    names = [MANIFEST, README, MAKEFILE, fusesoc_file(top), *c_files(top), *sources]
    names += [*constraint_files(top), *[driver_file(top)] * dma]
    names += [*plain_bench_files(top, languages).values(), *bench_sources(), VECTORS]
    check_purpose(folder, MANIFEST)
    check_writable(folder, [*names, FIXED, MODEL] if trains else names)


def write_core(folder: Path, core: Core, languages: Collection[str]) -> Manifest:
    log.info("Writing the HDL")
    manifest, files = core_files(core, languages)
    benches = plain_benches(core.fixed, manifest, core.registers) | bench_files(
        core.fixed, manifest
    )
    # The scores are the fixed-point model's, however it is folded.
    same_model = (folder / FIXED).is_file() and (folder / FIXED).read_bytes() == files[
        FIXED
    ].encode()
    write_folder(
        folder, {**files, **benches}, stale=lambda name: not (same_model and name == SCORES)
    )
    return manifest


def plain_benches(
    fixed: FixedModel, manifest: Manifest, registers: RegisterMap | None
) -> dict[str, str | bytes]:
    """A self-checking bench in each of the core's languages, by its path in the folder."""
    context = {
        "manifest": manifest,
        "script": make_script(fixed, manifest, registers),
        "patience": 2 * (manifest.latency + manifest.cycles_per_sample) + 64,
    }
    names = plain_bench_files(manifest.top, manifest.languages).values()
    return {name: render(f"bench/plain{Path(name).suffix}.j2", context) for name in names}


def core_files(core: Core, languages: Collection[str]) -> tuple[Manifest, dict[str, str]]:
    """The manifest, and the content of each file by its path in the folder."""
    fixed, top = core.fixed, core.manifest.top
    manifest = core.manifest.replace(**hdl_files(top, languages))
    design = Design(core.netlist, top)
    context: dict[str, Any] = {
        "design": design,
        "listing": core.schedule.listing(),
        "interfaces": interface_attributes(core.netlist.ports),
        "manifest": manifest,
        "fixed": fixed,
        "rules": _rules(core),
        "ports": core.netlist.ports,
        "c": CView(fixed, top) if fits_c(fixed) else None,
        "constraints": constraint_files(top),
        "driver": driver_file(top),
        "mhz": manifest.clock_mhz or device_named(manifest.device).family.assumed_mhz,
    }
    files = {MANIFEST: manifest.to_json(), FIXED: fixed.to_json(), MODEL: fixed.model.to_json()}

    def add(names: Iterable[str], templates: Iterable[str], view: dict[str, Any]) -> None:
        for name, template in zip(names, templates, strict=True):
            files[name] = render(f"core/{template}.j2", context | view)

    if core.registers:
        files[REGISTERS] = core.registers.to_json()
    if manifest.verilog:
        add(manifest.verilog, ["verilog/top.v"], verilog_context(design))
    if manifest.vhdl:
        add(manifest.vhdl, ["vhdl/package.vhd", "vhdl/top.vhd"], vhdl_context(design))
    if context["c"]:
        add(c_files(top), ["c/model.h", "c/model.c"], context["c"].context())
    else:
        log.warning("no C model is written: this core has values that 64 bits don't hold.")
    if manifest.dma:
        add([driver_file(top)], ["driver.py"], {})
    add(constraint_files(top), ["clock.tcl"] * 2, {})
    add([fusesoc_file(top), README], ["fusesoc.core", "README.md"], {})
    return manifest, files


def _rules(core: Core) -> list[str]:
    model, lines = core.fixed.model, []
    for part, defined, rules in zip(
        model.parts, model.definitions(), model.describe(), strict=True
    ):
        noun = part.rule_noun.capitalize()
        lines += [*defined, *(f"{noun} {number}: {line}" for number, line in enumerate(rules, 1))]
    return lines


BUDGET = Budget(samples=4000, values=3_000_000, clocks=80_000)


def bench_files(fixed: FixedModel, manifest: Manifest) -> dict[str, str | bytes]:
    """The bench, its vectors and its Makefile, by their paths in the folder."""
    vectors = make_vectors(fixed, manifest, plan(fixed, manifest, BUDGET))
    makefile = files("fis_hw.sim").joinpath("core.mk").read_bytes()
    return {**bench_sources(), VECTORS: vectors.to_json(), MAKEFILE: makefile}


def bench_sources() -> dict[str, bytes]:
    sources = {f.name: f for f in files("fis_hw.sim").iterdir() if f.name.endswith(".py")}
    return {f"sim/{name}": sources[name].read_bytes() for name in sorted(sources)}
