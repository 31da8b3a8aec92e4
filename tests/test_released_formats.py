"""Files saved by a release open in every later one. Never regenerate the samples; add a folder."""

import json
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
from support.tools import needs

import fis_hw
from fis_hw.fixedpoint.graph.stored import StoredGraph
from fis_hw.rtl.options import CoreOptions
from fis_hw.rtl.sizing import sized_core

VERSIONS = sorted((Path(__file__).parent / "samples").iterdir())
FILES = [path for version in VERSIONS for path in sorted(version.glob("*.*.json"))]


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_saved_model_gives_the_same_forecasts(path):
    expected = json.loads(path.with_name("forecasts.json").read_text())[path.name]
    values = fis_hw.predict(path, path.with_name("series.csv"), rolling=True).values
    np.testing.assert_allclose(values[-len(expected) :], expected, rtol=1e-9)
    assert str(fis_hw.explain(path))


@pytest.mark.sweep
@pytest.mark.parametrize("version", VERSIONS, ids=lambda path: path.name)
def test_a_saved_core_still_reports_verifies_and_reloads(version, tmp_path):
    needs("icarus")
    with zipfile.ZipFile(version / "core.zip") as archive:
        archive.extractall(tmp_path)
    verdicts = fis_hw.report(tmp_path).to_dict()
    assert verdicts["matches"]["answer"] == verdicts["fits"]["answer"] == "yes"
    assert fis_hw.verify(tmp_path, sim="icarus,amaranth").passed
    assert fis_hw.reload(tmp_path, tmp_path / "model.json").writes[-1] == (0, 1)
    assert (
        fis_hw.generate(tmp_path / "fixed.json", tmp_path, name="sample").manifest.top == "sample"
    )


def recorded(version):
    """Checksums and timings, as b87c4e0 gave them."""
    return json.loads((version / "recorded.json").read_text())


@pytest.mark.parametrize("version", VERSIONS, ids=lambda path: path.name)
def test_saved_files_keep_their_bytes_and_their_codes(version):
    for name, expected in recorded(version)["codes"].items():
        fixed, random = fis_hw.load(version / name), np.random.RandomState(0)
        saved = json.loads((version / name).read_text())["arithmetic"]
        again = StoredGraph.of(fixed.step).model_dump(mode="json")["nodes"]
        assert again == saved["nodes"][: len(again)]
        low, high = np.array([(port.low, port.high) for port in fixed.inputs]).T
        codes = random.randint(low, high + 1, (3000, len(low)))
        if fixed.model.training:
            rows = fixed.encode(np.array(fixed.model.training.excerpt))
            codes[:2000] = rows[np.arange(2000) % len(rows)]
        golden = fixed.stream(codes, random.rand(3000) < 0.002)
        answers = np.column_stack([golden.codes, golden.flags]).astype("<i8")
        assert zlib.crc32(answers.tobytes()) == expected, name


@pytest.mark.parametrize("version", VERSIONS, ids=lambda path: path.name)
def test_a_saved_core_takes_the_same_writes(version, tmp_path):
    with zipfile.ZipFile(version / "core.zip") as archive:
        archive.extractall(tmp_path)
    writes = [tuple(each) for each in fis_hw.reload(tmp_path, tmp_path / "model.json").writes]
    assert zlib.crc32(repr(writes).encode()) == recorded(version)["writes"]


@pytest.mark.parametrize("version", VERSIONS, ids=lambda path: path.name)
def test_a_new_core_of_a_saved_file_is_no_slower(version):
    for name, timings in recorded(version)["timing"].items():
        for cycles, (period, latency) in zip((1, 8), timings, strict=True):
            options = CoreOptions.of({"cycles": cycles, "device": "ice40-up5k"})
            core = sized_core(fis_hw.load(version / name), "core", options).manifest
            assert core.cycles_per_sample <= period and core.latency <= latency, name
