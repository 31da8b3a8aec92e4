"""Simulates a core: `verify`."""

from typing import Any

from fis_hw.core_folder.read import CoreFolder
from fis_hw.files.atomic import PathLike
from fis_hw.files.ledger import claimed
from fis_hw.scoring.forecast import read_for, warn_of_clipped_samples
from fis_hw.series.cells.options import Reading, refuse_without_data, take_reading
from fis_hw.series.reading import Data
from fis_hw.support.arguments import checked_arguments
from fis_hw.verification.folder import verify_folder
from fis_hw.verification.options import VerifyOptions
from fis_hw.verification.results import Verification
from fis_hw.verification.saved import keep_simulations


@checked_arguments(VerifyOptions, Reading)
def verify(folder: PathLike, *, data: Data | None = None, **options: Any) -> Verification:
    """Simulate the HDL files in a core's folder, and compare them with its models.

    `sim` names any of icarus, ghdl, verilator and amaranth; the default is one installed simulator
    for each language. Every row of `data` is played, beside the usual stimuli. `waves` leaves a
    waveform for each simulator in the folder. `samples` adds that many random samples, and
    `exhaustive` every combination of input codes; those and long data go through a batch harness
    in Verilator. A failed check raises nothing: see `.passed`. The result is left in the folder
    for `report`, if the folder can be written.
    """
    checks, reading = VerifyOptions.of(options), take_reading(options)
    refuse_without_data(reading, data)
    with claimed(folder):
        core = CoreFolder.load(folder)
        values = None if data is None else read_for(core.fixed.model, data, reading).values
        if values is not None:
            warn_of_clipped_samples(core.fixed, values)
        result = verify_folder(core, checks, values=values, every_row=True)
        keep_simulations(core, (*result.runs, *result.checks))
    return result
