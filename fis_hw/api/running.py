"""The whole path from data to a verified core: `run`."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeGuard, cast

from fis_hw.api.backtest import Backtest
from fis_hw.api.evaluation import Evaluation
from fis_hw.api.generating import Generated, checked_order, checked_target, fulfil
from fis_hw.api.keeping import keep, keep_simulations
from fis_hw.api.loading import ModelSource, float_model, resolve
from fis_hw.api.quantizing import DEFAULT_TOLERANCE, InputRange, Quantized, checked_request
from fis_hw.api.reporting import REPORT, page_of
from fis_hw.api.traces import packed, read_backtest
from fis_hw.api.training import Trained, train_and_score
from fis_hw.errors import InputError
from fis_hw.files.documents import is_document
from fis_hw.files.folder import check_writable
from fis_hw.fixedpoint import quantizer
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.model.model import Model
from fis_hw.progress import log
from fis_hw.report.evidence import Dated
from fis_hw.report.scores import SCORES
from fis_hw.report.simulations import SIMULATIONS
from fis_hw.rtl.folder import LANGUAGES
from fis_hw.series.holdout import DEFAULT_HOLDOUT
from fis_hw.series.options import Reading
from fis_hw.series.reading import Data
from fis_hw.verify.folder import CoreFolder
from fis_hw.verify.results import Verification
from fis_hw.verify.simulators import requested
from fis_hw.verify.verification import verify_folder


@dataclass(frozen=True)
class Outcome:
    """What `run` made and found. `evaluation` is None where nothing was held back, and `report`
    where the page could not be written.
    """

    fixed: FixedModel
    core: Generated
    verification: Verification
    report: Path | None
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
            "report": str(self.report) if self.report else None,
        }

    def __str__(self) -> str:
        page = f"Wrote {self.report}." if self.report else None
        stages = (self._trained, Quantized(self.fixed), self.core, self.verification, page)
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
    """Train, quantize, generate and verify, with the options of those four functions, and report.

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
    check_writable(output, [REPORT, SCORES, SIMULATIONS])
    training = {option: value for option, value in training.items() if value is not None}
    trained = None
    if _is_model(source):
        if training:
            flag = "--" + next(iter(training)).replace("_", "-")
            raise InputError(f"{flag} is for training, and this is a model.\nLeave it out.")
        given = resolve(source)
    else:
        if training.get("method") == "granular":
            raise InputError("granular models have no hardware, so use train and report, not run.")
        if "test" not in training:
            training.setdefault("holdout", DEFAULT_HOLDOUT)
        trained = train_and_score(cast(Data, source), **training)
        given = trained.model
    if isinstance(given, FixedModel) and all(each is None for each in (tolerance, *formats)):
        fixed = given
    else:
        fixed = quantizer.quantize(float_model(given), request)
    core = fulfil(order, fixed)
    folder, scores = CoreFolder.load(output), None
    if trained and trained.evaluation:
        backtest = _held_back(fixed.model, cast(Data, source), training)
        scores = Dated(packed(fixed, trained.evaluation, backtest), current=True)
        keep(folder, SCORES, scores.result.to_json())
    values = trained.values if trained else None
    verification = verify_folder(folder, sim=sim, waves=waves, values=values)
    keep_simulations(folder, verification)
    written = keep(folder, REPORT, page_of(fixed, scores, folder).html())
    return Outcome(fixed, core, verification, folder.path / REPORT if written else None, trained)


def _held_back(model: Model, source: Data, training: dict[str, Any]) -> Backtest | None:
    """The rows that training was scored on, read again. None if they can't be, as from a pipe."""
    data = training.get("test", source)
    if isinstance(data, str | os.PathLike) and Path(data).exists() and not Path(data).is_file():
        return None
    reading: Any = {name: training[name] for name in Reading.__annotations__ if name in training}
    # Whatever there is to say about the data has been said.
    disabled, log.disabled = log.disabled, True
    try:
        return read_backtest(model, data, training.get("holdout"), reading)
    except InputError:
        return None
    finally:
        log.disabled = disabled


def _is_model(source: object) -> TypeGuard[ModelSource]:
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, Model | FixedModel)
    path = Path(source)
    readable = path.is_file() and os.access(path, os.R_OK)
    return path.suffix.lower() in (".json", ".fis", ".fll") or (readable and is_document(path))
