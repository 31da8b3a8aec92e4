"""The whole path from data to a verified core: `run`."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeGuard, cast

from fis_hw.api.generate import Generated, checked_order, checked_target, fulfil
from fis_hw.api.quantize import InputRange, Quantized, checked_request
from fis_hw.api.report import page_of
from fis_hw.api.train import Trained, take_reading, train_and_score
from fis_hw.api.verify import checked_bulk
from fis_hw.core_folder.names import REPORT, SCORES, SIMULATIONS
from fis_hw.core_folder.read import CoreFolder
from fis_hw.errors import InputError
from fis_hw.files.documents import is_document
from fis_hw.files.ledger import check_writable
from fis_hw.fixedpoint import quantizer
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.loading import ModelSource, float_model, resolve
from fis_hw.fixedpoint.lowering.whole import has_hardware
from fis_hw.model.exchange.formats import FORMATS
from fis_hw.model.model import Model
from fis_hw.reports.evidence import Dated
from fis_hw.scoring.forecast import read_for, warn_of_clipped_samples
from fis_hw.scoring.saved import packed
from fis_hw.scoring.scores import Evaluation
from fis_hw.series.reading import Data
from fis_hw.support.options import DEFAULT_HOLDOUT, DEFAULT_TOLERANCE, HDL
from fis_hw.train.methods import METHODS, choose_method
from fis_hw.verification.folder import verify_folder
from fis_hw.verification.results import Verification
from fis_hw.verification.saved import keep_simulations
from fis_hw.verification.simulators import requested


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
    _clipped: Evaluation | None = field(repr=False)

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
            "evaluation_clipped": self._clipped and self._clipped.to_dict(),
            "generate": self.core.to_dict(),
            "verify": self.verification.to_dict(),
            "report": str(self.report) if self.report else None,
        }

    def __str__(self) -> str:
        page = f"Wrote {self.report}." if self.report else None
        clipped = (
            self._clipped
            and f"The core clips this data, so its own scores differ.\n{self._clipped}"
        )
        stages = (self._trained, Quantized(self.fixed), clipped, self.core, self.verification, page)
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
    hdl: str | Sequence[str] = HDL.names,
    cycles: int | None = None,
    device: str | None = None,
    reloadable: bool = False,
    sim: str | Sequence[str] | None = None,
    data: Data | None = None,
    waves: bool = False,
    samples: int | None = None,
    exhaustive: bool = False,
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
    target = checked_target(cycles, device, reloadable)
    order = checked_order(output, name, hdl, target, trains=not _is_model(source))
    requested(sim, order.languages)
    check_writable(output, [REPORT, SCORES, SIMULATIONS])
    training = {option: value for option, value in training.items() if value is not None}
    bulk = checked_bulk(samples, exhaustive)
    reading = take_reading(dict(training))
    trained = None
    if _is_model(source):
        if unused := [key for key in training if data is None or key not in reading]:
            flag = "--" + unused[0].replace("_", "-")
            raise InputError(f"{flag} is for training, and this is a model.\nLeave it out.")
        given = resolve(source)
    else:
        if not has_hardware(family := METHODS[choose_method(training.get("method"))].family):
            raise InputError(f"{family} models have no hardware, so use train and report, not run.")
        if "test" not in training:
            training.setdefault("holdout", DEFAULT_HOLDOUT)
        trained = train_and_score(cast(Data, source), **training)
        given = trained.model
    values = trained.values if trained else None
    if data is not None:
        values = read_for(float_model(given), data, reading).values
    if isinstance(given, FixedModel) and all(each is None for each in (tolerance, *formats)):
        fixed = given
    else:
        fixed = quantizer.quantize(float_model(given), request)
    core = fulfil(order, fixed)
    folder, scores = CoreFolder.load(output), None
    if trained and trained.evaluation and trained.backtest:
        scores = Dated(packed(fixed, trained.evaluation, trained.backtest), current=True)
        folder.keep(SCORES, scores.result.to_json())
    clipped = _clipped_scores(fixed, trained) if trained else None
    verification = verify_folder(
        folder, sim=sim, waves=waves, values=values, every_row=data is not None, bulk=bulk
    )
    keep_simulations(folder, verification.runs)
    written = folder.keep(REPORT, page_of(fixed, scores, folder).html())
    page = folder.path / REPORT if written else None
    return Outcome(fixed, core, verification, page, trained, clipped)


def _clipped_scores(fixed: FixedModel, trained: Trained) -> Evaluation | None:
    """The core's own scores, where its ports clip the data and so part it from the float model."""
    backtest = trained.backtest
    rows = backtest.series.values[backtest.first_row :] if backtest else trained.values
    clipped = warn_of_clipped_samples(fixed, rows[:, -len(fixed.inputs) :])
    return backtest.score(fixed) if backtest and clipped else None


def _is_model(source: object) -> TypeGuard[ModelSource]:
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, Model | FixedModel)
    path = Path(source)
    readable = path.is_file() and os.access(path, os.R_OK)
    return path.suffix.lower() in (".json", *FORMATS) or (readable and is_document(path))
