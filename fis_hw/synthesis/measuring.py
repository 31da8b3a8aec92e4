"""The whole flow, from a design to its figures."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fis_hw.core_folder.names import SYNTHESES
from fis_hw.devices.catalogue import Device
from fis_hw.errors import CheckError, InputError
from fis_hw.files.caches import cache_folder
from fis_hw.files.ledger import check_writable, write_folder
from fis_hw.sim.tools import Tool
from fis_hw.support.progress import log
from fis_hw.synthesis.design import Design
from fis_hw.synthesis.fit import fit_problem
from fis_hw.synthesis.flows import RESOURCES, Flow, flow_for
from fis_hw.synthesis.ghdl import translate
from fis_hw.synthesis.harness import add_harness
from fis_hw.synthesis.netlist import CellNetlist
from fis_hw.synthesis.placing import Placed, place_and_route
from fis_hw.synthesis.results import Synthesis
from fis_hw.synthesis.tools import GHDL, YOSYS, Scratch, ToolError, command_of

_LOGS = ("ghdl.log", "yosys.log", "nextpnr.log")


def measure_into(folder: Path, design: Design, device: Device, seed: int = 0) -> Synthesis:
    """Measure the design, and leave the result and the logs under `folder`."""
    stem = f"{SYNTHESES}/{device.name}-{design.hdl}"
    check_writable(folder, [f"{stem}.json", *(f"{stem}.{name}" for name in _LOGS)])
    with scratch_folder() as scratch:
        try:
            result = measure(design, device, scratch, seed)
        except ToolError as error:
            write_folder(folder, _logs(scratch, stem))
            names = ", ".join(f"{n} is {name}" for n, name in enumerate(design.sources, 1))
            raise CheckError(f"{error}\nSource {names}. The logs are {folder / stem}.*.") from error
        write_folder(folder, {f"{stem}.json": result.to_json(), **_logs(scratch, stem)})
    return result


@contextmanager
def scratch_folder() -> Iterator[Scratch]:
    with tempfile.TemporaryDirectory(prefix="fis-hw-") as path, cache_folder():
        yield Scratch(Path(path))


def measure(design: Design, device: Device, scratch: Scratch, seed: int = 0) -> Synthesis:
    """Seed 0 leaves nextpnr at its default."""
    flow = flow_for(device)
    if seed and not flow.placer:
        log.warning("--seed has no effect, since nothing is placed for the %s.", device.name)
    programs = _programs(design, flow)
    for program in programs:
        command_of(program)
    netlist = map_to_cells(design, flow, scratch)
    if design.clock not in netlist.module["ports"]:
        raise InputError(f"{design.top} has no port {design.clock}.\nGenerate the folder again.")
    harness = add_harness(netlist, design.clock) if flow.needs_harness else 0
    placed = Placed({})
    if flow.placer:
        placed = place_and_route(netlist, flow.placer, flow, scratch, clock=design.clock, seed=seed)
    if placed.seeds_skipped:
        log.warning(
            "nextpnr's router never finishes with seed %d, so these figures are of seed %d.",
            seed,
            seed + placed.seeds_skipped,
        )
    used = {r: placed.sites.get(flow.sites.get(r, ""), (0, 0))[0] for r in RESOURCES}
    used |= {resource: netlist.count(weights) for resource, weights in flow.cells.items()}
    problem = fit_problem(used, device, design.cycles_per_sample, placed.failure)
    fmax = placed.fmax_mhz and round(placed.fmax_mhz, 2)
    return Synthesis(
        device=device.name,
        hdl=design.hdl,
        hdl_sha256=design.checksum,
        seed=seed + placed.seeds_skipped if flow.placer else None,
        tools={program.name: program.version() for program in programs},
        fits=problem is None,
        routed=bool(flow.placer) and problem is None,
        luts=used["luts"],
        flip_flops=used["flip_flops"],
        dsps=used["dsps"],
        block_rams=used["block_rams"],
        harness_cells=harness,
        fmax_mhz=fmax,
        samples_per_second=fmax and round(fmax * 1e6 / design.cycles_per_sample, 2),
        critical_path=placed.critical_path,
        notes=tuple(_notes(flow, harness, timed_dsps=used["dsps"] if fmax else 0)),
        problem=problem,
    )


def _programs(design: Design, flow: Flow) -> list[Tool]:
    return [p for p in (GHDL if design.hdl == "vhdl" else None, YOSYS, flow.placer) if p]


def _notes(flow: Flow, harness: int, *, timed_dsps: int) -> Iterator[str]:
    yield flow.method
    if harness:
        yield f"{harness} of the LUTs and of the flip-flops are a harness that stands in for pins."
    if timed_dsps and not flow.times_dsps:
        yield "nextpnr doesn't time paths through this family's DSPs: the real clock may be slower."


def _logs(scratch: Scratch, stem: str) -> dict[str, bytes]:
    return {f"{stem}.{name}": content for name, content in scratch.logs().items()}


NETLIST = "netlist.json"
# After this warning Yosys drops one driver and all its logic, and the figures would flatter.
_LOST_LOGIC = "Driver-driver conflict"


def map_to_cells(design: Design, flow: Flow, scratch: Scratch) -> CellNetlist:
    """Leaves the netlist in the scratch folder too, as NETLIST."""
    files = design.write(scratch.path)
    if design.hdl == "vhdl":
        files = [translate(files, design.top, scratch)]
    script = [f"read_verilog {'-sv ' * name.endswith('.sv')}{name}" for name in files]
    if flow.preparation:
        script += [f"hierarchy -top {design.top}", *flow.preparation]
    script += [f"{flow.synthesis} -top {design.top}", f"write_json {NETLIST}"]
    scratch.run(
        YOSYS, ["-e", _LOST_LOGIC, "-p", "; ".join(script)], doing="Synthesising with Yosys"
    )
    return CellNetlist.load(scratch.path / NETLIST, design.top)
