"""The host script talks to the wrapper's UART pins in simulation, against the golden model."""

import csv
import io
import json
import sys
from pathlib import Path

import numpy as np
import pytest
from amaranth.hdl import Module, Signal
from amaranth.sim import Simulator
from support.generators.models import random_model
from support.samples.cores import SERIES, fixed_model
from support.simulated_serial import SimulatedSerial

import fis_hw
from fis_hw.fixedpoint.fixed import decode

sys.path.insert(0, str(Path(__file__).parents[2] / "examples/icebreaker"))
import bitstream
import framing
import host
import protocol
import uart
import wrapper

DIVISOR = 4
SAMPLES = SERIES[:6, None]


def generated(fixed, folder, cycles):
    fis_hw.generate(fixed, folder, hdl="verilog", cycles=cycles, device="ice40-up5k")
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return generated(fixed_model(), tmp_path_factory.mktemp("tide"), cycles=2)


def port_to(folder, divisor=DIVISOR, **options):
    return SimulatedSerial(wrapper.SerialForecaster(folder, divisor=divisor), divisor, **options)


def board_on(port, folder):
    return host.Board(port, (folder / "manifest.json").read_bytes())


def golden(fixed, samples):
    answer = fixed.stream(fixed.encode(np.asarray(samples)), np.zeros(len(samples), bool))
    values = decode(fixed.outputs, answer.codes).tolist()
    return list(zip(values, answer.filling.tolist(), answer.clipped.tolist(), strict=True))


def run_host(monkeypatch, capsys, port, *arguments):
    monkeypatch.setattr(host.serial, "Serial", lambda name, baud: port)
    monkeypatch.setattr(port, "open", lambda: None, raising=False)
    status = host.main([*map(str, arguments), "--port", "simulated"])
    return status, *capsys.readouterr()


def test_the_script_streams_a_csv_file(folder, tmp_path, monkeypatch, capsys):
    before, after = [*SERIES[:4], 1e9, -np.inf], list(SERIES[4:9])
    cells = [*before, "", *after]
    (tmp_path / "a.csv").write_text("t,level\n" + "".join(f"0,{cell}\n" for cell in cells))
    status, out, err = run_host(monkeypatch, capsys, port_to(folder), folder, tmp_path / "a.csv")
    header, *rows = csv.reader(io.StringIO(out))
    assert (status, err, header) == (0, "", ["origin", "h1", "h2", "filling", "clipped"])
    assert [int(row[0]) for row in rows] == [0, 1, 2, 3, 4, 5, 7, 8, 9, 10, 11]
    expected = [each for part in (before, after) for each in golden(fixed_model(), np.c_[part])]
    assert [([float(a), float(b)], f == "1", c == "1") for _, a, b, f, c in rows] == expected


@pytest.fixture(scope="module")
def wide():
    model = random_model(3, rules=(1,), columns=2, outputs=3, linear=True)
    return fis_hw.quantize(model, tolerance=0.01, input_bits=17, input_range=(0, 2))


@pytest.mark.parametrize(("cycles", "beats"), [(1, 1), (3, 3)])
def test_any_widths_and_beats(wide, tmp_path, cycles, beats):
    folder = generated(wide, tmp_path, cycles)
    manifest = json.loads((folder / "manifest.json").read_text())
    assert (manifest["beats"], manifest["s_axis_bits"]) == (beats, 48)
    # The first two samples are made of the bytes that need escaping.
    codes = np.array([[0xC0DB, 0xDBDC], [0xDBDD, 0xC0C0], [0, 131071], [70000, 9], [5, 40000]])
    samples = decode(wide.inputs, codes)
    board = board_on(port_to(folder), folder)
    assert [board.forecast(sample) for sample in samples] == golden(wide, samples)
    assert board.recoveries == 0


@pytest.mark.sweep
@pytest.mark.parametrize("direction", ["outward", "inward"])
def test_losing_any_byte_of_a_frame_loses_no_forecast(folder, direction):
    port = port_to(folder)
    board, traffic = board_on(port, folder), {"outward": port.sent, "inward": port.received}
    forecasts = [board.forecast(sample) for sample in SERIES[:2, None]]
    length = len(traffic[direction]) // 2
    for offset in range(length):
        getattr(port, direction)[len(traffic[direction]) + offset] = []
        forecasts.append(board.forecast(SERIES[len(forecasts), None]))
    assert forecasts == golden(fixed_model(), SERIES[: len(forecasts), None])
    # Either END can be spared.
    assert length - 2 <= board.recoveries <= length


def test_changed_bytes_noise_and_a_reset_are_survived(folder):
    port = port_to(folder)
    board = board_on(port, folder)
    faults = [
        lambda: port.outward.update({0: [0x55, protocol.ESCAPE, protocol.END]}),
        lambda: port.outward.update({len(port.sent) + 3: [0x7E]}),
        lambda: port.inward.update({len(port.received) + 5: [0x7E]}),
        lambda: port.outward.update({len(port.sent) + 3: [0] * 9}),
        lambda: port.resets.add(len(port.sent)),
        lambda: None,
    ]
    forecasts, recoveries = [], []
    for fault, sample in zip(faults, SAMPLES, strict=True):
        fault()
        forecasts.append(board.forecast(sample))
        recoveries.append(board.recoveries)
    assert forecasts == golden(fixed_model(), SAMPLES)
    assert recoveries == [0, 1, 2, 3, 4, 4]


def test_a_dead_line_exits_1(folder, tmp_path, monkeypatch, capsys):
    (tmp_path / "a.csv").write_text("level\n9\n")
    port = port_to(folder)
    port.outward = {position: [] for position in range(1000)}
    status, _, err = run_host(monkeypatch, capsys, port, folder, tmp_path / "a.csv")
    assert (status, "no sound answer in 5 attempts" in err) == (1, True)


def test_another_cores_manifest_is_noticed(folder):
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest["inputs"][0]["offset"] += 1
    with pytest.raises(host.BoardError, match="another core"):
        host.Board(port_to(folder), json.dumps(manifest).encode()).forecast([9])


@pytest.mark.parametrize(
    ("text", "words"),
    [("depth\n1\n", "no column 'level'"), ("level\n1\nhigh\n", "line 3"), ("", "no column")],
)
def test_a_bad_file_exits_2_before_the_port_is_opened(folder, tmp_path, capsys, text, words):
    (tmp_path / "a.csv").write_text(text)
    assert host.main([str(folder), str(tmp_path / "a.csv"), "--port", str(tmp_path / "no")]) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize("skew", [0.97, 1.03])
def test_the_uart_bears_a_baud_rate_that_is_off(skew):
    echo = Module()
    echo.submodules.receiver = receiver = uart.Receiver(24)
    echo.submodules.transmitter = transmitter = uart.Transmitter(24)
    echo.d.comb += transmitter.i.payload.eq(receiver.o.payload)
    echo.d.comb += transmitter.i.valid.eq(receiver.o.valid)
    echo.rx, echo.tx = receiver.pin, transmitter.pin
    port = SimulatedSerial(echo, 24, skew=skew)
    for byte in (b"\x00", b"\xff", b"\x55", b"\x81"):
        port.write(byte)
        assert port.read() == byte


def test_frames_in_hardware_equal_those_in_software():
    assert protocol.crc(b"123456789") == bytes.fromhex("29b1")  # The catalogue's check value.
    special = {protocol.END, protocol.ESCAPE}
    contents = [bytes([a, b]) for a in (0, *special) for b in range(256)]
    contents = [c for c in contents if special & {c[1], *protocol.crc(c)}]
    assert {protocol.crc(c)[i] for i in (0, 1) for c in contents} >= special
    loop, wire, seen = Module(), bytearray(), []
    loop.submodules.framer = framer = framing.Framer()
    loop.submodules.deframer = deframer = framing.Deframer(2)
    loop.d.sync += (beat := Signal()).eq(~beat)
    loop.d.comb += [framer.o.ready.eq(beat), deframer.i.payload.eq(framer.o.payload)]
    loop.d.comb += deframer.i.valid.eq(framer.o.valid & beat)

    async def feed(context):
        for content in contents:
            for index, byte in enumerate(content):
                context.set(framer.i.payload, byte)
                context.set(framer.i.valid, 1)
                context.set(framer.last, index)
                await context.tick().until(framer.i.ready)
        context.set(framer.i.valid, 0)
        await context.tick().repeat(20)

    async def watch(context):
        signals = (deframer.i.valid, deframer.i.payload, deframer.o.valid, deframer.o.payload)
        async for _, _, arrives, byte, whole, content in context.tick().sample(*signals):
            wire.extend([byte] * arrives)
            seen.extend([content.to_bytes(2, "little")] * whole)

    simulator = Simulator(loop)
    simulator.add_clock(1e-6)
    simulator.add_testbench(feed)
    simulator.add_process(watch)
    simulator.run()
    assert wire == b"".join(map(protocol.frame, contents))
    assert seen == contents == [protocol.unframe(protocol.frame(c)[1:-1]) for c in contents]


def test_the_design_uses_the_boards_pins_and_clock(folder):
    top = bitstream.Top(wrapper.SerialForecaster(folder, divisor=104))
    pins = bitstream.ICEBreakerPlatform().prepare(top, "top").files["top.pcf"]
    for line in ("uart_0__rx__io 6", "uart_0__tx__io 9", "clk12_0__io 35", "clk12_0__io 12.0"):
        assert line in pins


def test_the_build_refuses_a_baud_rate_or_a_core_that_cannot_work(folder, tmp_path, capsys):
    assert bitstream.main([str(folder), "--baud", "1400000"]) == 2
    assert "can't make 1400000 baud" in capsys.readouterr().err
    fis_hw.generate(fixed_model(), tmp_path, hdl="verilog")
    assert bitstream.main([str(tmp_path)]) == 2
    assert "--device ice40-up5k" in capsys.readouterr().err
