"""Writes a model for MATLAB, Octave or fuzzylite: `export`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike
from fis_hw.fixedpoint.loading import ModelSource, resolve
from fis_hw.model.exchange.formats import format_of, write_system
from fis_hw.model.model import Model
from fis_hw.support.arguments import checked_arguments
from fis_hw.support.progress import log
from fis_hw.support.text import counted, listed


@dataclass(frozen=True)
class Exported:
    """The variables, by their names in the `files` and in their order. All have the same inputs."""

    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    rules: int
    files: tuple[Path, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        names = {"inputs": list(self.inputs), "outputs": list(self.outputs)}
        return names | {"rules": self.rules, "files": [str(file) for file in self.files]}

    def __str__(self) -> str:
        rules = counted(self.rules, "rule")
        return f"Inputs: {listed(self.inputs)}\nOutputs: {listed(self.outputs)}\n{rules}"


@checked_arguments()
def export(model: ModelSource, output: PathLike) -> Exported:
    """Write the float model as a fuzzy system. `output` ends in .fis or .fll.

    Each lag that the model reads becomes an input, such as `sst_lag7`. Outputs with different
    rules get a .fis file each: `output` for the first, then such as `model_h2.fis`.
    """
    form = format_of(output)
    if form is None:
        raise InputError(f"cannot tell which format {output} should have.\nEnd it in .fis or .fll.")
    form.file.check(output, model)
    given = resolve(model)
    source = given if isinstance(given, Model) else given.model
    if source.monitor:
        log.warning("a fuzzy system has no memory, so the interval and the alarm are left out.")
        source = source.replace(monitor=None)
    system, files = write_system(source, output, form, model)
    log.info("Wrote %s.", ", ".join(map(str, files)))
    return Exported(
        inputs=tuple(variable.name for variable in system.inputs),
        outputs=tuple(variable.name for variable in system.outputs),
        rules=len(system.rules),
        files=tuple(files),
    )
