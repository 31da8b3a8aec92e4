"""The whole path from data to a verified core: `run`."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeGuard, cast

from fis_hw.api.generate import Generated, checked_order, checked_target, fulfil
from fis_hw.api.quantize import InputRange, OutputRange, Quantized, checked_request, quantized
from fis_hw.api.report import page_of
from fis_hw.api.train import Trained, take_reading, train, train_and_score
from fis_hw.api.verify import checked_bulk
from fis_hw.core_folder.names import REPORT, SCORES, SIMULATIONS
from fis_hw.core_folder.read import CoreFolder
from fis_hw.errors import InputError
from fis_hw.files.atomic import explained
from fis_hw.files.documents import is_document
from fis_hw.files.ledger import check_writable, claimed
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.loading import ModelSource, float_model, resolve
from fis_hw.fixedpoint.lowering.whole import has_hardware
from fis_hw.model.exchange.formats import FORMATS
from fis_hw.model.model import Model
from fis_hw.reports.evidence import Dated, saved_scores
from fis_hw.scoring.backtest import Backtest, read_backtest
from fis_hw.scoring.forecast import read_for, warn_of_clipped_samples
from fis_hw.scoring.saved import packed
from fis_hw.scoring.scores import Evaluation
from fis_hw.series.cells.options import Reading
from fis_hw.series.reading import Data
from fis_hw.support.arguments import checked_arguments
from fis_hw.support.options import DEFAULT_HOLDOUT, HDL
from fis_hw.support.progress import collecting
from fis_hw.train.methods import METHODS, choose_method
from fis_hw.verification.bulk import check_bulk
from fis_hw.verification.folder import verify_folder
from fis_hw.verification.results import Verification
from fis_hw.verification.saved import keep_simulations
from fis_hw.verification.simulators import requested


@dataclass(frozen=True)
class Outcome:
    """What `run` made and found. `report` is None where the page could not be written.

    `evaluation_core` scores the core, and `evaluation` the float model, if there are rows to score.
    """

    fixed: FixedModel
    core: Generated
    verification: Verification
    report: Path | None
    evaluation_core: Evaluation | None
    _trained: Trained | None = field(repr=False)
    _clips: bool = field(repr=False)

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
        scores = self.evaluation_core and self.evaluation_core.to_dict()
        return {
            "passed": self.passed,
            "train": self._trained.to_dict() if self._trained else None,
            "quantize": Quantized(self.fixed).to_dict(),
            "evaluation_core": scores,
            "evaluation_clipped": scores if self._clips else None,
            "generate": self.core.to_dict(),
            "verify": self.verification.to_dict(),
            "report": str(self.report) if self.report else None,
        }

    def __str__(self) -> str:
        page = f"Wrote {self.report}." if self.report else None
        trained = self._trained and replace(self._trained, evaluation=None)
        scores = self.evaluation_core and self.evaluation_core.text("core", self.evaluation)
        stages = (trained, Quantized(self.fixed), scores, self.core, self.verification, page)
        return "\n\n".join(str(stage) for stage in stages if stage)


@checked_arguments(train)
def run(
    source: Data | ModelSource,
    output: str | os.PathLike[str],
    *,
    tolerance: float | None = None,
    max_loss: float | None = None,
    input_bits: int | None = None,
    input_range: InputRange | None = None,
    output_bits: int | None = None,
    output_range: OutputRange | None = None,
    name: str | None = None,
    hdl: str | Sequence[str] = HDL.names,
    cycles: int | None = None,
    rate: float | str | None = None,
    clock: float | None = None,
    device: str | None = None,
    reloadable: bool = False,
    dma: int | None = None,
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
    request = checked_request(tolerance, *formats, reloadable, max_loss, output_range)
    target = checked_target(cycles, device, reloadable, rate, clock, dma)
    with claimed(output, fills=True):
        order = checked_order(output, name, hdl, target, trains=not _is_model(source))
        requested(sim, order.languages)
        check_writable(output, [REPORT, SCORES, SIMULATIONS])
        training = {option: value for option, value in training.items() if value is not None}
        bulk = checked_bulk(samples, exhaustive)
        reading = take_reading(dict(training))
        if isinstance(data, str | os.PathLike) and data != "-":
            with explained("read", data):
                Path(data).stat()
        check_bulk(bulk, order.languages)
        trained = None
        if _is_model(source):
            if unused := [key for key in training if data is None or key not in reading]:
                flag = "--" + unused[0].replace("_", "-")
                raise InputError(f"{flag} is for training, and this is a model.\nLeave it out.")
            given = resolve(source)
        else:
            if not has_hardware(family := METHODS[choose_method(training.get("method"))].family):
                raise InputError(
                    f"{family} models have no hardware, so use train and report, not run."
                )
            if "test" not in training:
                training.setdefault("holdout", DEFAULT_HOLDOUT)
            trained = train_and_score(cast(Data, source), **training)
            given = trained.model
        values = trained.values if trained else None
        if data is not None:
            values = read_for(float_model(given), data, reading).values
        asked = tolerance, max_loss, output_range, *formats
        if isinstance(given, FixedModel) and all(each is None for each in asked):
            fixed = given
        else:
            known = trained.known if trained else None
            if max_loss and data is not None and not known:
                known = read_backtest(float_model(given), data, None, reading).series
            fixed = quantized(given, request, known)
        core = fulfil(order, fixed)
        folder, scores = CoreFolder.load(output), None
        backtest = trained.backtest if trained else _backtest_of(fixed, data, reading)
        evaluation = backtest.score(fixed) if backtest else None
        if backtest and evaluation:
            scores = Dated(packed(fixed, evaluation, backtest), current=True)
            folder.keep(SCORES, scores.result.to_json())
        rows = trained.backtest.scored_values if trained and trained.backtest else values
        clips = rows is not None and warn_of_clipped_samples(fixed, rows[:, -len(fixed.inputs) :])
        if trained and trained.backtest and data is not None and values is not None:
            warn_of_clipped_samples(fixed, values)
        scores = scores or saved_scores(folder)
        verification = verify_folder(
            folder, sim=sim, waves=waves, values=values, every_row=data is not None, bulk=bulk
        )
        keep_simulations(folder, (*verification.runs, *verification.checks))
        written = folder.keep(REPORT, page_of(fixed, scores, folder).html())
        page = folder.path / REPORT if written else None
        return Outcome(fixed, core, verification, page, evaluation, trained, clips)


def _backtest_of(fixed: FixedModel, data: Data | None, reading: Reading) -> Backtest | None:
    """Data for the simulation scores a forecaster too, if it has the rows and columns for that."""
    if data is not None and not fixed.model.maps_rows:
        with suppress(InputError), collecting():
            backtest = read_backtest(fixed.model, data, None, reading)
            backtest.score(fixed.model)
            return backtest
    return None


def _is_model(source: object) -> TypeGuard[ModelSource]:
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, Model | FixedModel)
    path = Path(source)
    readable = path.is_file() and os.access(path, os.R_OK)
    return path.suffix.lower() in (".json", *FORMATS) or (readable and is_document(path))
