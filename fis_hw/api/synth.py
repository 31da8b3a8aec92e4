"""Places and routes a core: `synth`."""

from fis_hw.core_folder.read import CoreFolder
from fis_hw.devices.catalogue import device_named
from fis_hw.files.atomic import PathLike
from fis_hw.files.ledger import claimed
from fis_hw.support.arguments import checked_arguments
from fis_hw.support.options import optional_whole
from fis_hw.support.progress import log
from fis_hw.synthesis.design import Design
from fis_hw.synthesis.measuring import measure_into
from fis_hw.synthesis.results import Synthesis

_MAX_SEED = (1 << 31) - 1


@checked_arguments()
def synth(
    folder: PathLike, *, device: str | None = None, hdl: str | None = None, seed: int = 0
) -> Synthesis:
    """Synthesise, place and route the HDL in a core's folder, and leave the result in its synth/.

    `device` defaults to the one that the core was generated for, and `hdl` to the Verilog if there
    is any. `seed` varies the placement. A core that is too large raises nothing: see `.fits`.
    """
    checked_seed = optional_whole("--seed", seed, 0, _MAX_SEED) or 0
    with claimed(folder):
        core = CoreFolder.load(folder)
        target = device_named(core.manifest.device if device is None else device)
        result = measure_into(core.path, Design.of(core, hdl), target, checked_seed)
    if (wanted := core.manifest.clock_mhz) and result.fmax_mhz and result.fmax_mhz < wanted:
        log.warning(
            "the core was sized for %g MHz, and reaches %g. Try another --seed, a lower --clock "
            "or a faster --device.",
            *(wanted, result.fmax_mhz),
        )
    return result
