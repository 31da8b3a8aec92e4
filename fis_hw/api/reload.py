"""Turns a new model into register writes for a running core: `reload`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fis_hw.core_folder.names import FIXED
from fis_hw.core_folder.read import reloadable_core
from fis_hw.errors import CheckError, InputError
from fis_hw.files.atomic import PathLike
from fis_hw.files.destinations import FileKind
from fis_hw.files.ledger import inside
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.loading import ModelSource, float_model, resolve
from fis_hw.fixedpoint.lowering.family import MisfitError
from fis_hw.fixedpoint.options import QuantizeOptions
from fis_hw.fixedpoint.refit import refit
from fis_hw.fixedpoint.search.default_tolerance import MOST_LOSS, added_error
from fis_hw.support.arguments import checked_arguments
from fis_hw.support.progress import log
from fis_hw.support.text import percent

_HEADER = "address,value"
_WRITES = FileKind(rf"{_HEADER}\r?\n")


@dataclass(frozen=True)
class Reload:
    """The result of `reload`. `writes` are (byte address, 32-bit word), in order. After them the
    core computes `fixed`.

    The right core reads back `shape` at address 4.
    """

    writes: list[tuple[int, int]]
    shape: int
    fixed: FixedModel

    def to_dict(self) -> dict[str, Any]:
        return {
            "writes": [list(write) for write in self.writes],
            "shape": self.shape,
            "tolerance": self.fixed.tolerance,
            "error_measured": self.fixed.error_measured,
        }

    def __str__(self) -> str:
        return "\n".join([_HEADER, *(f"{place:#06x},{word:#010x}" for place, word in self.writes)])


@checked_arguments()
def reload(
    folder: PathLike,
    model: ModelSource,
    output: PathLike | None = None,
    *,
    fixed: PathLike | None = None,
    tolerance: float | None = None,
) -> Reload:
    """The AXI4-Lite writes that load `model` into the core that was generated in `folder`.

    `output` names a CSV file for them, and `fixed` a file for the model as the core will compute
    it. Raises CheckError, with the reason, if the model doesn't fit the core's shape and formats.
    """
    core, registers = reloadable_core(folder)
    allowed = QuantizeOptions.of({"tolerance": tolerance})
    if output is not None and fixed is not None and Path(output).resolve() == Path(fixed).resolve():
        raise InputError("-o and --fixed name the same file.\nGive each its own.")
    for kind, path in ((_WRITES, output), (FixedModel.file_kind(), fixed)):
        if path is not None:
            kind.check(path, model, inside(folder, FIXED))
    try:
        loaded = refit(core, float_model(resolve(model)), allowed.tolerance or core.tolerance)
    except MisfitError as error:
        raise CheckError(
            f"the model doesn't fit the core: {error}.\n{_way_out(core, folder)}"
        ) from error
    if (loss := added_error(loaded)) > MOST_LOSS:
        log.warning(
            "in the core's formats, its MSE on the training data rises by %s.", percent(loss)
        )
    result = Reload(registers.writes(loaded), registers.shape, loaded)
    log.info("The model fits. Largest error found: %s.", percent(loaded.error_measured))
    if output is not None:
        _WRITES.write(output, f"{result}\n")
    if fixed is not None:
        loaded.save(fixed)
    return result


def _way_out(core: FixedModel, folder: PathLike) -> str:
    if not core.has_headroom:
        return (
            "Build the core with headroom for other models: give --reloadable to quantize or run."
        )
    retrain = f"Train it with --core {folder}, or generate" if core.model.training else "Generate"
    return f"{retrain} a core for this model."
