"""Leaves results in a core's folder, for a later report."""

from fis_hw.core_folder.read import CoreFolder
from fis_hw.errors import InputError
from fis_hw.files.ledger import write_folder
from fis_hw.reports.evidence import saved_simulations
from fis_hw.reports.simulations import SIMULATIONS
from fis_hw.support.progress import log
from fis_hw.verification.results import Verification


def keep(core: CoreFolder, name: str, content: str) -> bool:
    """Whether the file was written. A folder that can't take it is no reason to lose a verdict."""
    try:
        write_folder(core.path, {name: content})
    except InputError as error:
        log.warning("%s is not saved: %s", name, error)
        return False
    return True


def keep_simulations(core: CoreFolder, verification: Verification) -> None:
    if verification.runs:
        simulations = saved_simulations(core).updated(core, verification.runs)
        keep(core, SIMULATIONS, simulations.to_json())
