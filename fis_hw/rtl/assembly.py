"""A whole core: a folding of a fixed-point model, between its two streams."""

from dataclasses import dataclass

from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.graph import Graph
from fis_hw.rtl.datapath import Datapath
from fis_hw.rtl.devices import Device
from fis_hw.rtl.expressions import Value, is_constant, value, wrap
from fis_hw.rtl.folding import Folding
from fis_hw.rtl.manifest import Manifest, OutputField
from fis_hw.rtl.netlist import Netlist, Section
from fis_hw.rtl.routing import Origin, Route, Source
from fis_hw.rtl.sequencer import Sequencer
from fis_hw.rtl.streams import FLOW, Beat, Intake, input_fields, intake, outlet, padded


@dataclass(frozen=True)
class Core:
    """The manifest lists no files yet."""

    fixed: FixedModel
    netlist: Netlist
    manifest: Manifest


def build(fixed: FixedModel, graph: Graph, folding: Folding, device: Device, name: str) -> Core:
    netlist = Netlist(FLOW)
    inputs = input_fields(fixed.inputs)
    entry = intake(netlist, inputs, fixed.history)
    netlist.section = FLOW
    sequencer = Sequencer(netlist, folding.period)
    datapath = Datapath(graph, folding, sequencer, entry.history, dsp_bits=device.family.dsp_bits)
    beat = _beat(fixed, graph, folding, sequencer, datapath, entry)
    outlet(sequencer, entry, beat, pause=value(0))
    netlist.prune()
    across, bits = len(beat.codes), padded(beat.port.bits)
    manifest = Manifest(
        top=name,
        verilog=(),
        vhdl=(),
        device=device.name,
        history=fixed.history,
        latency=beat.latency,
        cycles_per_sample=folding.period,
        beats=folding.beats,
        s_axis_bits=netlist.inputs["s_axis_tdata"].bits,
        m_axis_bits=across * bits,
        inputs=tuple(inputs),
        outputs=tuple(
            OutputField(**port.model_dump(), beat=i // across, lsb=i % across * bits)
            for i, port in enumerate(fixed.outputs)
        ),
    )
    return Core(fixed, netlist, manifest)


def _beat(
    fixed: FixedModel,
    graph: Graph,
    folding: Folding,
    sequencer: Sequencer,
    datapath: Datapath,
    entry: Intake,
) -> Beat:
    """Line up the codes and flags of a forecast's beats."""
    sequencer.netlist.section = Section("beat", "Lines up the codes and flags of each beat")

    def every_beat(name: str, origin: Origin) -> Route:
        return Route(sequencer, name, dict.fromkeys(range(folding.beats), origin))

    def held(flag: Value) -> Origin:
        return flag.low if is_constant(flag) else (Source(flag, held=True), 0)

    results = datapath.origins[graph.result]
    across = len(results) // folding.beats
    routes = [
        every_beat("beat_filling", held(entry.filling)),
        every_beat("beat_clipped", datapath.origins[graph.clipped][0]),
        every_beat("beat_last", held(entry.last)),
        *(
            Route(sequencer, f"beat_code{i}", dict(enumerate(results[i::across])))
            for i in range(across)
        ),
    ]
    start = max(1, *(route.earliest for route in routes))
    filling, clipped, last, *codes = (route.at(start) for route in routes)
    port = fixed.outputs[0]
    codes = [wrap(code, port.low, port.high) for code in codes]
    return Beat(start, folding.beats, codes, port, filling, clipped, last)
