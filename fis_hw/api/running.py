"""The whole path from data to a verified core: `run`."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeGuard, cast

from fis_hw.api.evaluation import Evaluation
from fis_hw.api.generating import Generated, checked_order, checked_target, fulfil
from fis_hw.api.loading import ModelSource, float_model, resolve
from fis_hw.api.quantizing import DEFAULT_TOLERANCE, InputRange, Quantized, checked_request
from fis_hw.api.training import Trained, train_and_score
from fis_hw.errors import InputError
from fis_hw.files.documents import is_document
from fis_hw.fixedpoint import quantizer
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.model.model import Model
from fis_hw.rtl.folder import LANGUAGES
from fis_hw.series.reading import Data
from fis_hw.verify.results import Verification
from fis_hw.verify.simulators import requested
from fis_hw.verify.verification import verify_folder

_DEFAULT_HOLDOUT = 0.2


@dataclass(frozen=True)
class Outcome:
    """What `run` made and found. `evaluation` is None where nothing was held back."""

    fixed: FixedModel
    core: Generated
    verification: Verification
    _trained: Trained | None = field(repr=False)

    @property
    def model(self) -> Model:
        return self.fixed.model

    @property
    def evaluation(self) -> Evaluation | None:
        return self._trained.evaluation if self._trained else None

    @property
    def passed(self) -> bool:
        return self.verification.passed

    def to_dict(self) -> dict[str, Any]:
        return {
            "passed": self.passed,
            "train": self._trained.to_dict() if self._trained else None,
            "quantize": Quantized(self.fixed).to_dict(),
            "generate": self.core.to_dict(),
            "verify": self.verification.to_dict(),
        }

    def __str__(self) -> str:
        stages = (self._trained, Quantized(self.fixed), self.core, self.verification)
        return "\n\n".join(str(stage) for stage in stages if stage)


def run(
    source: Data | ModelSource,
    output: str | os.PathLike[str],
    *,
    tolerance: float | None = None,
    input_bits: int | None = None,
    input_range: InputRange | None = None,
    output_bits: int | None = None,
    name: str | None = None,
    hdl: str | Sequence[str] = LANGUAGES,
    cycles: int | None = None,
    device: str | None = None,
    reloadable: bool = False,
    sim: str | Sequence[str] | None = None,
    waves: bool = False,
    **training: Any,
) -> Outcome:
    """Train, quantize, generate and verify, with the options of those four functions.

    `source` is data, or a model, which skips training. The last 20% of the data is held back for
    the scores unless `holdout` or `test` says otherwise. A failed verification raises nothing: see
    `.passed`.
    """
    formats = (input_bits, input_range, output_bits)
    request = checked_request(
        DEFAULT_TOLERANCE if tolerance is None else tolerance, *formats, reloadable
    )
    order = checked_order(output, name, hdl, checked_target(cycles, device, reloadable))
    requested(sim, order.languages)
    training = {option: value for option, value in training.items() if value is not None}
    trained = None
    if _is_model(source):
        if training:
            flag = "--" + next(iter(training)).replace("_", "-")
            raise InputError(f"{flag} is for training, and this is a model.\nLeave it out.")
        given = resolve(source)
    else:
        if "test" not in training:
            training.setdefault("holdout", _DEFAULT_HOLDOUT)
        trained = train_and_score(cast(Data, source), **training)
        given = trained.model
    if isinstance(given, FixedModel) and all(each is None for each in (tolerance, *formats)):
        fixed = given
    else:
        fixed = quantizer.quantize(float_model(given), request)
    core = fulfil(order, fixed)
    values = trained.values if trained else None
    return Outcome(fixed, core, verify_folder(output, sim=sim, waves=waves, values=values), trained)


def _is_model(source: object) -> TypeGuard[ModelSource]:
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, Model | FixedModel)
    path = Path(source)
    readable = path.is_file() and os.access(path, os.R_OK)
    return path.suffix.lower() in (".json", ".fis", ".fll") or (readable and is_document(path))
