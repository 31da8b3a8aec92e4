"""Splits the rows, then trains, quantizes, scores and folds each model of a sweep."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from fis_hw.api.explore.plan import PlannedModel
from fis_hw.api.explore.points import Point, area_of
from fis_hw.api.train import held_back_test
from fis_hw.devices.catalogue import Device
from fis_hw.errors import CheckError, InputError
from fis_hw.fixedpoint.quantizer import Request, quantize
from fis_hw.fixedpoint.search.examples import Examples
from fis_hw.fixedpoint.search.max_loss import quantize_within
from fis_hw.model.model import Model
from fis_hw.rtl.sizing import options
from fis_hw.scoring.backtest import Backtest
from fis_hw.scoring.scores import rmse_of
from fis_hw.series.series import Series
from fis_hw.series.windows import held_back_rows
from fis_hw.support.options import DEFAULT_TOLERANCE
from fis_hw.support.progress import Notice, collecting, log
from fis_hw.support.threads import serial_blas
from fis_hw.train.fitting import fit_model
from fis_hw.train.problem import Problem
from fis_hw.train.settings import Settings

# What data can do to a method. ValueError covers InputError and NumPy's LinAlgError.
_FAILURES = (ValueError, ArithmeticError, CheckError)
# Rounding that adds less than this share to the float model's error isn't worth more bits.
_NEGLIGIBLE = 0.002
POINTS = "points"


@dataclass(frozen=True)
class Skipped:
    design: str
    reason: str


@dataclass
class Sweep:
    """Collects `points`, and what had to be `skipped`. It is given no held-back row.

    `requests` go from the loosest to the tightest. If `thrifty`, a model gets the next
    one only while that could put it on the front.
    """

    fitting: Series
    validation: Backtest
    requests: Sequence[Request]
    device: Device
    thrifty: bool
    points: list[Point] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    _models: list[Model] = field(default_factory=list)

    def run(self, trainings: Sequence[PlannedModel]) -> None:
        problem = Problem(self.fitting, trainings[0].settings)
        warned: set[Notice] = set()
        for number, training in enumerate(trainings, 1):
            log.info("Model %d of %d: %s", number, len(trainings), training)
            with serial_blas, collecting() as notices, self._attempt(str(training)):
                model = fit_model(problem, self.fitting, training.method, training.settings)
                attainable = rmse_of(self.validation.score(model))
                if all(model.parts != other.parts for other in self._models):
                    self._models.append(model)
                    self._add_tolerances(training, model, attainable)
            # Every model would warn of the same gaps again.
            for each in notices:
                if each.level >= logging.WARNING and each not in warned:
                    warned.add(each)
                    log.warning("%s", each.text)

    def _add_tolerances(self, training: PlannedModel, model: Model, attainable: float) -> None:
        for request in self.requests:
            added = []
            with self._attempt(f"{training}, at {_aim(request, ' ')}"):
                try:
                    added = list(self._foldings(model, request))
                except CheckError:
                    if not self.thrifty:
                        raise
                    # No loss is in reach if the model is almost exact, or the ports are coarse.
                    plain = replace(request, max_loss=None, tolerance=DEFAULT_TOLERANCE)
                    self.points += list(self._foldings(model, plain))
                    return
            self.points += added
            if self.thrifty and not any(self._could_gain(each, attainable) for each in added):
                return

    def _could_gain(self, point: Point, attainable: float) -> bool:
        """More bits cost area, and bring the error no further than to the float model's."""
        return point.rmse > (1 + _NEGLIGIBLE) * attainable and not any(
            other.rmse <= attainable and other.area <= point.area and other.cycles <= point.cycles
            for other in self.points
        )

    def _foldings(self, model: Model, request: Request) -> Iterator[Point]:
        if request.max_loss:
            fixed = quantize_within(model, request, Examples.of(model, self.fitting))
        else:
            fixed = quantize(model, request)
        rmse = rmse_of(self.validation.score(fixed))
        rules = max(part.rule_count for part in model.parts)
        file = self._free_name(
            f"{model.method}_{rules}_{_aim(request, '').removeprefix('tolerance')}"
        )
        offered = options(fixed, "forecaster", self.device, reloadable=request.reloadable)
        for number, option in enumerate(offered, len(self.points) + 1):
            size = option.size(self.device)
            yield Point(
                number=number,
                method=model.method,
                rules=rules,
                tolerance=fixed.tolerance,
                max_loss=fixed.max_loss,
                cycles=option.period,
                rmse=rmse,
                area=area_of(size, self.device),
                estimate=size,
                file=file,
                fixed=fixed,
            )

    def _free_name(self, stem: str) -> str:
        """Two trainings can end with the same number of rules."""
        while (name := f"{POINTS}/{stem}.json") in {point.file for point in self.points}:
            stem += "b"
        return name

    @contextmanager
    def _attempt(self, design: str) -> Iterator[None]:
        """Note a failure, and go on."""
        try:
            yield
        except _FAILURES as error:
            reason = str(error).partition("\n")[0] or type(error).__name__
            self.skipped.append(Skipped(design, reason))
            log.warning("skipped %s: %s", design, reason)


def _aim(request: Request, space: str) -> str:
    name = "loss" if request.max_loss else "tolerance"
    return f"{name}{space}{request.max_loss or request.tolerance:g}"


@dataclass(frozen=True)
class Split:
    """The rows of a sweep, by their use. Neither `fitting` nor `validation` holds a held-back row,
    or a value drawn from one.
    """

    fitting: Series
    validation: Backtest
    held_back: Backtest | None


def split(
    series: Series,
    settings: Settings,
    *,
    validation: float,
    holdout: float | None,
    test: Series | None,
) -> Split:
    """`validation` is a fraction of the rows that aren't held back, or a number of them."""
    known = series.head(len(series) - held_back_rows(series, holdout))
    held_back = held_back_test(series, len(known), test, settings)
    if not validation:
        raise InputError("--validation 0 leaves no rows to compare designs on.\nTry 0.25.")
    try:
        compared = Backtest(known, len(known) - held_back_rows(known, validation))
        compared.origins(settings.history, settings.horizons)
    except InputError as error:
        # The same checks as for the held-back rows, with another option to mend them.
        raise InputError(str(error).replace("--holdout", "--validation")) from error
    return Split(known.head(compared.first_row), compared, held_back)
