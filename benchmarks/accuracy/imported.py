"""Other people's models: do we agree with fuzzylite and Octave, and do their cores verify?

    FIS_HW_CORPUS=... python -m benchmarks.accuracy.imported [PART_OF_A_NAME ...]

A model is compared with its .fld file, or else with the fuzzylite program on random inputs. A
Mamdani .fis file is compared with Octave. Its core is then simulated in both languages by the
tests' plain bench, and its C model is run.
"""

import logging
import os
import re
import sys
import tempfile
from pathlib import Path

import numpy as np
from support.generators.systems import random_inputs
from support.other_engines import fuzzylite, octave
from support.plain_bench import check_against_golden

import fis_hw
from fis_hw.core_folder.read import CoreFolder
from fis_hw.core_folder.stimuli import plan
from fis_hw.core_folder.write import BUDGET, write_core
from fis_hw.model.model import Model
from fis_hw.rtl.options import CoreOptions
from fis_hw.rtl.sizing import sized_core
from fis_hw.support.arrays import Floats
from fis_hw.verification.c_model import run_c_model

JUDGED_POINTS, OCTAVE_POINTS = 2000, 60
SIMULATED_SAMPLES = 60


def for_octave(path: Path, folder: Path) -> Path:
    """Octave has another name for probor, and no vertical sides, so those lean by a hair."""

    def leaning(found: re.Match[str]) -> str:
        corners = [float(word) for word in found[2].split()]
        corners[0], corners[-1] = (
            end + side * 1e-12 * (end == inner)
            for end, inner, side in ((*corners[:2], -1), (corners[-1], corners[-2], 1))
        )
        return f"{found[1]}{' '.join(map(repr, corners))}"

    text = path.read_text().replace("'probor'", "'algebraic_sum'")
    (folder / "leaning.fis").write_text(re.sub(r"('(?:tri|trap)mf',\[)([^]]*)", leaning, text))
    return folder / "leaning.fis"


def judged(path: Path, model: Model, folder: Path) -> tuple[Floats, Floats]:
    """Inputs, and the outputs that another engine gives for them."""
    if path.suffix == ".fis" and model.parts[0].family == "mamdani":
        inputs = random_inputs(model, OCTAVE_POINTS)
        try:
            return inputs, octave(for_octave(path, folder), inputs, folder)
        except RuntimeError:
            return inputs, np.full((len(inputs), len(model.outputs)), np.nan)
    if path.with_suffix(".fld").exists():
        table = np.loadtxt(path.with_suffix(".fld"), skiprows=1)
        return table[:, : len(model.columns)], table[:, len(model.columns) :]
    # fuzzylite finds a label by its name, and fails on one that is empty or holds "=".
    copy = folder / "renamed.fis"
    copy.write_bytes(re.sub(rb"(?m)^MF(\d+)='[^']*'", rb"MF\1='mf\1'", path.read_bytes()))
    inputs = random_inputs(model, JUDGED_POINTS)
    return inputs, fuzzylite(copy, inputs, folder)


def row(path: Path, folder: Path) -> str:
    try:
        model = fis_hw.load(path)
    except fis_hw.InputError as error:
        return f"refused: {str(error).splitlines()[0].partition(': ')[2]}"
    assert isinstance(model, Model)
    inputs, theirs = judged(path, model, folder)
    fires = ~np.isnan(theirs)
    spans = [output.span for output in model.outputs]
    difference = (np.abs(model.evaluate(inputs[..., None]) - theirs) / spans)[fires].max(initial=0)
    fixed = fis_hw.quantize(model)
    core = sized_core(fixed, "core", CoreOptions())
    check_against_golden(core, folder / "core", count=SIMULATED_SAMPLES)
    write_core(folder / "whole", core, ("vhdl",))
    assert run_c_model(CoreFolder.load(folder / "whole"), plan(fixed, core.manifest, BUDGET)).passed
    return (
        f"{model.parts[0].family}, {model.parts[0].rule_count} rules; differs by {difference:.1e} "
        f"on {fires.sum()} of {fires.size} values; core error {100 * fixed.error_measured:.3f}% "
        f"for {fixed.holds_for}, equal bits; {fixed.jumps or 'no jumps'}"
    )


def main() -> None:
    logging.disable(logging.WARNING)
    models = Path(os.environ["FIS_HW_CORPUS"]) / "models"
    for path in sorted([*models.rglob("*.fis"), *models.rglob("*.fll")]):
        name = str(path.relative_to(models))
        if any(part in name for part in sys.argv[1:] or [""]):
            with tempfile.TemporaryDirectory() as folder:
                print(f"{name}: {row(path, Path(folder))}", flush=True)


if __name__ == "__main__":
    main()
