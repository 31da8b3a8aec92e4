"""Cores for a DMA engine, and their driver."""

import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from cocotb_tools.runner import get_runner
from support.generators.models import random_model
from support.tools import needs

import fis_hw
from fis_hw.fixedpoint.fixed import decode


@pytest.fixture(scope="module")
def fixed():
    model = random_model(3, rules=(2, 2, 2), columns=3, low=-4.0, span=9.0)
    columns = [column.replace(name=f"\"{column.name}'\\\n温") for column in model.columns]
    return fis_hw.quantize(model.replace(columns=columns), tolerance=0.01, output_range="-1:3")


@pytest.mark.slow
@pytest.mark.parametrize(
    "simulator, cycles, packet", [("icarus", 1, 70), ("ghdl", 9, 5), ("icarus", 9, 1)]
)
def test_the_driver_forecasts_across_buffers(fixed, simulator, cycles, packet, tmp_path):
    needs(simulator)
    core = fis_hw.generate(fixed, tmp_path / "core", cycles=cycles, dma=packet).manifest
    samples = np.random.default_rng(0).uniform(-9, 10, (2, packet * max(2, 12 // packet), 3))
    np.save(tmp_path / "samples.npy", samples)
    for script in (Path(__file__).with_name("dma_bench.py"), tmp_path / "core/pynq/core_driver.py"):
        shutil.copy(script, tmp_path)
    language, flags = {"icarus": ("verilog", []), "ghdl": ("vhdl", ["--std=93"])}[simulator]
    runner, sources = (
        get_runner(simulator),
        [tmp_path / "core" / name for name in getattr(core, language)],
    )
    runner.build(sources=sources, hdl_toplevel="core", build_dir=tmp_path, build_args=flags)
    runner.test("dma_bench", "core", hdl_toplevel_lang=language, test_dir=tmp_path, test_args=flags)

    values, filling, clipped, out_of_range = np.load(tmp_path / "seen.npz").values()
    series = np.concatenate(samples)
    golden = fixed.stream(fixed.encode(series), np.zeros(len(series), bool))
    np.testing.assert_allclose(values, decode(fixed.outputs, golden.codes), rtol=1e-12)
    assert filling.tolist() == golden.filling.tolist() and 0 < filling.sum() < len(series)
    assert clipped.tolist() == golden.clipped.tolist() and clipped.any()
    outside = [port.clips(column) for port, column in zip(fixed.inputs, series.T, strict=True)]
    assert out_of_range.tolist() == np.any(outside, axis=0).tolist() and out_of_range.any()


@pytest.mark.sweep
def test_the_driver_refuses_what_would_hang_or_mislead(fixed, tmp_path):
    fis_hw.generate(fixed, tmp_path, name="core", hdl="vhdl", cycles=1, dma=4)
    forecaster = runpy.run_path(tmp_path / "pynq/core_driver.py")["Forecaster"]
    with pytest.raises(ValueError, match="buffer length register"):
        forecaster(SimpleNamespace(buffer_max_size=15), np.zeros)
    core = forecaster(SimpleNamespace(buffer_max_size=255), np.zeros)
    for samples, words in ((np.ones((5, 3)), "multiple of 4"), (np.full((4, 3), np.nan), "gap")):
        with pytest.raises(ValueError, match=words):
            core.forecast(samples)


def test_verify_finds_a_packet_of_the_wrong_length(tmp_path):
    needs("ghdl")
    fixed = fis_hw.quantize(random_model(0, rules=(1,), linear=True), tolerance=0.02)
    fis_hw.generate(fixed, tmp_path, name="core", hdl="vhdl", cycles=1, dma=1100)
    source = tmp_path / "vhdl/core.vhd"
    source.write_text(source.read_text().replace("packet_count = 1098", "packet_count = 1099"))
    assert "m_axis_tlast" in fis_hw.verify(tmp_path).runs[0].faults[0]


def test_verify_says_when_it_reaches_no_packets_end(fixed, tmp_path):
    fis_hw.generate(fixed, tmp_path, hdl="vhdl", cycles=9, dma=100_000)
    assert "NOT simulated: the end of a packet" in str(fis_hw.verify(tmp_path, sim="amaranth"))


@pytest.mark.parametrize("dma", [0, -1, 1.5, 1 << 21])
def test_a_bad_length_is_refused(fixed, dma, tmp_path):
    with pytest.raises(fis_hw.InputError, match="--dma"):
        fis_hw.generate(fixed, tmp_path, dma=dma)
