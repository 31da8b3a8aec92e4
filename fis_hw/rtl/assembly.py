"""A whole core: a schedule of a fixed-point model, between its two streams."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from fis_hw.devices.catalogue import Device
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.graph.nodes import Node
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.rtl.axi.reloading import Reloader
from fis_hw.rtl.axi.streams import FLOW, Beat, Intake, input_fields, intake, outlet, padded
from fis_hw.rtl.manifest import Manifest, OutputField
from fis_hw.rtl.netlist.estimate import estimate
from fis_hw.rtl.netlist.expressions import Value, is_constant, value, wrap
from fis_hw.rtl.netlist.memories import place_memories
from fis_hw.rtl.netlist.netlist import Netlist, Section
from fis_hw.rtl.registers import REGISTERS, RegisterMap
from fis_hw.rtl.schedule.interface import Schedule
from fis_hw.rtl.schedule.routing import Origin, Route, Source
from fis_hw.rtl.schedule.sequencer import Sequencer


@dataclass(frozen=True)
class Core:
    """A model's hardware, ready to print as HDL. Only a reloadable one has `registers`.

    The manifest lists no HDL files yet. If the core was chosen within a limit of clocks,
    `next_smaller` builds the first smaller one beyond it.
    """

    fixed: FixedModel
    netlist: Netlist
    manifest: Manifest
    registers: RegisterMap | None
    schedule: Schedule
    next_smaller: Callable[[], "Core | None"] = lambda: None


def build(
    fixed: FixedModel,
    schedule: Schedule,
    device: Device,
    name: str,
    parameters: Mapping[Node, int] | None = None,
    dma: int | None = None,
) -> Core:
    """The core. `parameters` makes it reloadable, and numbers the nodes as the file does."""
    netlist, inputs, beats = Netlist(FLOW), input_fields(fixed.inputs), schedule.beats
    entry = intake(netlist, inputs, fixed.history, schedule.graph.warmups, dma)
    netlist.section = FLOW
    sequencers = schedule.sequencers(netlist)
    reloader = None if parameters is None else Reloader(sequencers[-1], parameters)
    results, clipped = schedule.build(sequencers, entry.history, reloader)
    beat = _beat(sequencers[0], entry, results, clipped, beats, fixed.outputs[0], dma)
    pause = reloader.committing if reloader else value(0)
    occupied = outlet(sequencers, entry, beat, pause=pause)
    registers = reloader.finish(fixed, occupied=occupied) if reloader else None
    place_memories(netlist, device, lambda: estimate(netlist, device.family).luts)
    across, bits = len(beat.codes), padded(beat.port.bits)
    manifest = Manifest(
        top=name,
        verilog=(),
        vhdl=(),
        device=device.name,
        registers=REGISTERS if registers else None,
        history=fixed.history,
        latency=beat.latency,
        cycles_per_sample=schedule.period,
        beats=beats,
        s_axis_bits=netlist.inputs["s_axis_tdata"].bits,
        m_axis_bits=netlist.outputs["m_axis_tdata"][1],
        dma=dma,
        flags_lsb=beat.code_bits if dma else None,
        inputs=tuple(inputs),
        outputs=tuple(
            OutputField(**port.model_dump(), beat=i // across, lsb=i % across * bits)
            for i, port in enumerate(fixed.ports)
        ),
    )
    return Core(fixed, netlist, manifest, registers, schedule)


def _beat(
    sequencer: Sequencer,
    entry: Intake,
    results: Sequence[Origin],
    clipped: Origin,
    beats: int,
    port: Port,
    dma: int | None,
) -> Beat:
    sequencer.netlist.section = Section("beat", "Lines up the codes and flags of each beat")

    def every_beat(name: str, origin: Origin) -> Route:
        return Route(sequencer, name, dict.fromkeys(range(beats), origin))

    def held(flag: Value) -> Origin:
        return flag.low if is_constant(flag) else (Source(flag, held=True), 0)

    across = len(results) // beats
    routes = [
        every_beat("beat_filling", held(entry.history.filling)),
        every_beat("beat_clipped", clipped),
        every_beat("beat_last", 0 if dma else held(entry.history.ended)),
    ]
    for i in range(across):
        routes.append(Route(sequencer, f"beat_code{i}", dict(enumerate(results[i::across]))))
    start = max(1, *(route.earliest for route in routes))
    filling, flag, last, *codes = (route.at(start) for route in routes)
    note = "a forecast, as the output's code"
    codes = [
        sequencer.netlist.wire(
            f"output{i}" if across > 1 else "output_code", wrap(code, port.low, port.high), note
        )
        for i, code in enumerate(codes)
    ]
    return Beat(start, beats, codes, port, filling, flag, last, dma)
