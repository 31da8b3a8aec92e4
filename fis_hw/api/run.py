"""The whole path from data to a verified core: `run`."""

import os
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeGuard, cast

from fis_hw.api.generate import Generated, checked_folder, written
from fis_hw.api.quantize import Quantized, quantized
from fis_hw.api.report import page_of
from fis_hw.api.train import Trained, train_and_score
from fis_hw.core_folder.names import REPORT, SCORES, SIMULATIONS
from fis_hw.core_folder.read import CoreFolder
from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike, explained
from fis_hw.files.documents import is_document
from fis_hw.files.ledger import check_writable, claimed
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.loading import ModelSource, float_model, resolve
from fis_hw.fixedpoint.lowering.whole import has_hardware
from fis_hw.fixedpoint.quantizer import Request
from fis_hw.model.exchange.formats import FORMATS
from fis_hw.model.model import Model
from fis_hw.reports.evidence import Dated, saved_scores
from fis_hw.rtl.options import CoreOptions, FolderOptions
from fis_hw.rtl.sizing import sized_core
from fis_hw.scoring.backtest import Backtest, read_backtest
from fis_hw.scoring.forecast import read_for, warn_of_clipped_samples
from fis_hw.scoring.saved import packed
from fis_hw.scoring.scores import Evaluation
from fis_hw.series.cells.options import Reading, take_reading
from fis_hw.series.reading import Data
from fis_hw.support.arguments import checked_arguments
from fis_hw.support.options import DEFAULT_HOLDOUT
from fis_hw.support.progress import collecting
from fis_hw.support.records import flag_of
from fis_hw.train.methods import METHODS, choose_method
from fis_hw.train.options import TrainOptions
from fis_hw.verification.bulk import check_bulk
from fis_hw.verification.folder import verify_folder
from fis_hw.verification.options import VerifyOptions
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


@checked_arguments(TrainOptions, Reading, Request, FolderOptions, CoreOptions, VerifyOptions)
def run(
    source: Data | ModelSource,
    output: str | os.PathLike[str],
    *,
    data: Data | None = None,
    test: Data | None = None,
    core: PathLike | None = None,
    **options: Any,
) -> Outcome:
    """Train, quantize, generate and verify, with the options of those four functions, and report.

    `source` is data, or a model, which skips training. The last 20% of the data is held back for
    the scores unless `holdout` or `test` says otherwise. A failed verification raises nothing: see
    `.passed`.
    """
    options = {
        name: v for name, v in (options | {"test": test, "core": core}).items() if v is not None
    }
    request, target, checks = (
        Request.of(options),
        CoreOptions.of(options),
        VerifyOptions.of(options),
    )
    stages = (Request, FolderOptions, CoreOptions, VerifyOptions)
    training = {n: v for n, v in options.items() if not any(n in s.declared() for s in stages)}
    reading = take_reading(dict(training))
    with claimed(output, fills=True):
        files = checked_folder(Path(output), options, target, trains=not _is_model(source))
        requested(checks.sim, files.hdl)
        check_writable(output, [REPORT, SCORES, SIMULATIONS])
        if isinstance(data, str | os.PathLike) and data != "-":
            with explained("read", data):
                Path(data).stat()
        check_bulk(checks, files.hdl)
        trained = None
        if _is_model(source):
            if unused := [key for key in training if data is None or key not in reading]:
                flag = flag_of(unused[0])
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
        if isinstance(given, FixedModel) and request == Request(reloadable=request.reloadable):
            fixed = given
        else:
            known = trained.known if trained else None
            if request.max_loss and data is not None and not known:
                known = read_backtest(float_model(given), data, None, reading).series
            fixed = quantized(given, request, known)
        built = sized_core(fixed, str(files.name), target)
        generated = written(built, Path(output), files, target)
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
        verification = verify_folder(folder, checks, values=values, every_row=data is not None)
        keep_simulations(folder, (*verification.runs, *verification.checks))
        is_kept = folder.keep(REPORT, page_of(fixed, scores, folder, built.netlist).html())
        page = folder.path / REPORT if is_kept else None
        return Outcome(fixed, generated, verification, page, evaluation, trained, clips)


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
