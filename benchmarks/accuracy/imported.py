"""Other people's Sugeno models: do we agree with fuzzylite, and do their cores verify?

    FIS_HW_CORPUS=... python -m benchmarks.accuracy.imported [PART_OF_A_NAME ...]

A model is compared with its .fld file, or else with the fuzzylite program on random inputs. Its
core is then simulated in both languages by the tests' plain bench.
"""

import logging
import os
import re
import sys
import tempfile
from pathlib import Path

import numpy as np
from support.generators.systems import random_inputs
from support.other_engines import fuzzylite
from support.plain_bench import check_against_golden

import fis_hw
from fis_hw.model.model import Model
from fis_hw.rtl.sizing import Target, sized_core
from fis_hw.support.arrays import Floats

JUDGED_POINTS = 2000
SIMULATED_SAMPLES = 60


def judged(path: Path, model: Model, folder: Path) -> tuple[Floats, Floats]:
    """Inputs, and the outputs that fuzzylite gives for them."""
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
    difference = (np.abs(model.evaluate(inputs[..., None]) - theirs) / spans)[fires].max()
    fixed = fis_hw.quantize(model)
    core = sized_core(fixed, "core", Target())
    check_against_golden(core, folder / "core", count=SIMULATED_SAMPLES)
    return (
        f"{model.parts[0].family}, {model.parts[0].rule_count} rules; differs by {difference:.1e} "
        f"on {fires.sum()} of {fires.size} values; core error {100 * fixed.error_measured:.3f}% "
        f"for {fixed.holds_for}, equal bits"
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
