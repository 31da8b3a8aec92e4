"""Files saved by a release open in every later one. Never regenerate the samples; add a folder."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from support.tools import needs

import fis_hw

VERSIONS = sorted((Path(__file__).parent / "samples").iterdir())
FILES = [path for version in VERSIONS for path in sorted(version.glob("*.*.json"))]


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_saved_model_gives_the_same_forecasts(path):
    expected = json.loads(path.with_name("forecasts.json").read_text())[path.name]
    values = fis_hw.predict(path, path.with_name("series.csv"), rolling=True).values
    np.testing.assert_allclose(values[-len(expected) :], expected, rtol=1e-9)
    assert str(fis_hw.explain(path))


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
