"""The steps in docs/architecture.md add a model family, with nothing else."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support.tools import needs

ROOT = Path(__file__).parents[1]


def follow_the_steps(root):
    page = (ROOT / "docs/architecture.md").read_text()
    blocks = re.findall(r"^```(python|diff)\n# (\S+)\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    assert [kind for kind, _, _ in blocks] == ["python", "diff"] * 3
    for kind, name, text in blocks:
        if kind == "diff":
            *imports, context, entry = (line[1:] for line in text.splitlines(keepends=True))
            title, rest = (root / name).read_text().split("\n", 1)
            assert rest.count(context) == 1
            text = "".join([title, "\n", *imports, rest.replace(context, context + entry)])
        (root / name).write_text(text)


@pytest.mark.slow
def test_a_toy_family_reaches_a_verified_core_and_a_report(tmp_path):
    needs("icarus", "ghdl")
    shutil.copytree(ROOT / "fis_hw", tmp_path / "fis_hw")
    follow_the_steps(tmp_path)
    values = [0.0]
    for noise in np.random.default_rng(0).normal(size=400):
        values.append(2 + 0.7 * values[-1] + noise)
    np.savetxt(tmp_path / "data.csv", values)

    def command(line):
        done = subprocess.run(
            [sys.executable, "-m", "fis_hw", *line.split()],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(tmp_path)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert "trend" in command("train --help")
    command("train data.csv -o model.json --method trend --horizon 2")
    slope = json.loads((tmp_path / "model.json").read_text())["parts"][0]["slope"]
    assert slope == pytest.approx(0.7, abs=0.1)
    assert "straight line through the newest" in command("explain model.json")
    command("quantize model.json -o fixed.json")
    command("generate fixed.json -o core")
    assert "Verification passed" in command("verify core")
    assert "Hardware matches: yes" in command("report core --data data.csv")
    assert f"{slope:.4g} times the last" in (tmp_path / "core/report.html").read_text()
