"""cocotb: stream samples without a break, and load other models in the middle."""

import json
import logging
import random
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiStreamBus, AxiStreamSink, AxiStreamSource


@cocotb.test(timeout_time=20, timeout_unit="ms")
async def reload_in_mid_stream(dut):
    plan, noise = json.loads(Path("plan.json").read_text()), random.Random(0)
    for port in dut:
        if port._name in plan["inputs"]:
            port.value = 0
    dut.aresetn.value = 0
    Clock(dut.aclk, 10, "ns").start(start_high=False)
    await ClockCycles(dut.aclk, 3)
    logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.aclk, byte_lanes=1)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.aclk, byte_lanes=1)
    host = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), dut.aclk)
    for channel in (
        sink,
        host.write_if.aw_channel,
        host.write_if.w_channel,
        host.write_if.b_channel,
    ):
        channel.set_pause_generator(iter(lambda: noise.random() < 0.2, None))
    dut.aresetn.value = 1
    accepted = 0

    async def count():
        nonlocal accepted
        while True:
            await RisingEdge(dut.aclk)
            accepted += dut.s_axis_tvalid.value == 1 and dut.s_axis_tready.value == 1

    cocotb.start_soon(count())
    source.send_nowait(plan["samples"])
    seen = {"shape": await host.read_dword(4), "commits": []}
    seen["part_of_a_word"] = int((await host.write(0, b"\x01")).resp)
    seen["unreadable"] = int((await host.read(0x20, 4)).resp)
    for writes in plan["models"]:
        for address, word in writes:
            before = accepted
            assert int((await host.write(address, word.to_bytes(4, "little"))).resp) == 0
        seen["commits"].append([before, accepted])
    seen["beats"] = list((await sink.recv()).tdata)
    Path("seen.json").write_text(json.dumps(seen))
