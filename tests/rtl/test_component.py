import numpy as np
from amaranth.hdl import Module
from amaranth.sim import Simulator
from support.generators.models import random_model

import fis_hw


def test_two_components_work_inside_one_design():
    fixed = fis_hw.quantize(random_model(2), tolerance=0.01)
    design, cores = Module(), [fis_hw.component(fixed, cycles=n) for n in (1, 6)]
    design.submodules += cores
    port, output = fixed.inputs[0], fixed.outputs[0]
    codes = np.random.default_rng(0).integers(port.low, port.high, (20, 1))
    results = [[], []]

    def bench(core, found):
        async def drive(context):
            context.set(core.m_axis_tready, 1)
            sent = 0
            for _ in range(len(codes) * 7 + core.manifest.latency):
                context.set(core.s_axis_tvalid, sent < len(codes))
                context.set(core.s_axis_tdata, int(codes[sent % len(codes), 0]))
                data = core.m_axis_tdata[: output.bits].as_signed()
                *_, ready, valid, code = await context.tick().sample(
                    core.s_axis_tready, core.m_axis_tvalid, data
                )
                sent += ready
                found.extend([code] * valid)

        return drive

    simulator = Simulator(design)
    simulator.add_clock(1e-8)
    for core, found in zip(cores, results, strict=True):
        simulator.add_testbench(bench(core, found))
    simulator.run()
    expected = fixed.stream(codes, np.zeros(len(codes), bool)).codes[:, 0].tolist()
    assert results == [expected, expected]
