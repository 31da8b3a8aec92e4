"""Simulates a core: `verify`."""

from collections.abc import Sequence
from typing import Unpack

from fis_hw.core_folder.read import CoreFolder
from fis_hw.files.atomic import PathLike
from fis_hw.files.ledger import claimed
from fis_hw.scoring.forecast import read_for, warn_of_clipped_samples
from fis_hw.series.cells.options import Reading, refuse_without_data
from fis_hw.series.reading import Data
from fis_hw.support.arguments import checked_arguments
from fis_hw.support.options import optional_whole
from fis_hw.verification.bulk import MAX_BATCH_SAMPLES, Bulk
from fis_hw.verification.folder import verify_folder
from fis_hw.verification.results import Verification
from fis_hw.verification.saved import keep_simulations


@checked_arguments()
def verify(
    folder: PathLike,
    *,
    sim: str | Sequence[str] | None = None,
    data: Data | None = None,
    waves: bool = False,
    samples: int | None = None,
    exhaustive: bool = False,
    **reading: Unpack[Reading],
) -> Verification:
    """Simulate the HDL files in a core's folder, and compare them with its models.

    `sim` names any of icarus, ghdl, verilator and amaranth; the default is one installed simulator
    for each language. Every row of `data` is played, beside the usual stimuli. `waves` leaves a
    waveform for each simulator in the folder. `samples` adds that many random samples, and
    `exhaustive` every combination of input codes; those and long data go through a batch harness
    in Verilator. A failed check raises nothing: see `.passed`. The result is left in the folder
    for `report`, if the folder can be written.
    """
    refuse_without_data(reading, data)
    with claimed(folder):
        core = CoreFolder.load(folder)
        values = None if data is None else read_for(core.fixed.model, data, reading).values
        if values is not None:
            warn_of_clipped_samples(core.fixed, values)
        bulk = checked_bulk(samples, exhaustive)
        result = verify_folder(core, sim=sim, waves=waves, values=values, every_row=True, bulk=bulk)
        keep_simulations(core, (*result.runs, *result.checks))
    return result


def checked_bulk(samples: int | None, exhaustive: bool) -> Bulk:
    return Bulk(optional_whole("--samples", samples, 1, MAX_BATCH_SAMPLES), exhaustive)
