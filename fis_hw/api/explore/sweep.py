"""Trains, quantizes, scores and folds each model of a sweep."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from fis_hw.api.explore.plan import Training
from fis_hw.api.explore.points import Point, area_of, rmse_of
from fis_hw.errors import CheckError
from fis_hw.files.destinations import POINTS
from fis_hw.fixedpoint.quantizer import Request, quantize
from fis_hw.model.model import Model
from fis_hw.rtl.devices import Device
from fis_hw.rtl.netlist.estimate import estimate
from fis_hw.rtl.sizing import options
from fis_hw.scoring.backtest import Backtest
from fis_hw.series.series import Series
from fis_hw.support.progress import log
from fis_hw.support.threads import serial_blas
from fis_hw.train.methods import fit_model
from fis_hw.train.problem import Problem

# What data can do to a method. ValueError covers InputError and NumPy's LinAlgError.
_FAILURES = (ValueError, ArithmeticError, CheckError)
# Rounding that adds less than this share to the float model's error isn't worth more bits.
_NEGLIGIBLE = 0.002


@dataclass(frozen=True)
class Skipped:
    design: str
    reason: str


class Sweep:
    """Collects `points`, and what had to be `skipped`. It is given no held-back row.

    `requests` go from the loosest tolerance to the tightest. If `thrifty`, a model gets the next
    one only while that could put it on the front.
    """

    def __init__(
        self,
        fitting: Series,
        validation: Backtest,
        requests: Sequence[Request],
        device: Device,
        *,
        thrifty: bool,
    ) -> None:
        self._fitting, self._validation = fitting, validation
        self._requests, self._device, self._thrifty = requests, device, thrifty
        self._models: list[Model] = []
        self.points: list[Point] = []
        self.skipped: list[Skipped] = []

    def run(self, trainings: Sequence[Training]) -> None:
        problem = Problem(self._fitting, trainings[0].settings)
        warned: set[str] = set()
        for number, training in enumerate(trainings, 1):
            log.info("Model %d of %d: %s", number, len(trainings), training)
            with serial_blas, _only_new_warnings(warned), self._attempt(str(training)):
                model = fit_model(problem, self._fitting, training.method, training.settings)
                attainable = rmse_of(self._validation.score(model))
                if all(model.parts != other.parts for other in self._models):
                    self._models.append(model)
                    self._add_tolerances(training, model, attainable)

    def _add_tolerances(self, training: Training, model: Model, attainable: float) -> None:
        for request in self._requests:
            added = []
            with self._attempt(f"{training}, at tolerance {request.tolerance:g}"):
                added = list(self._foldings(model, request))
            self.points += added
            if self._thrifty and not any(self._could_gain(each, attainable) for each in added):
                return

    def _could_gain(self, point: Point, attainable: float) -> bool:
        """More bits cost area, and bring the error no further than to the float model's."""
        return point.rmse > (1 + _NEGLIGIBLE) * attainable and not any(
            other.rmse <= attainable and other.area <= point.area and other.cycles <= point.cycles
            for other in self.points
        )

    def _foldings(self, model: Model, request: Request) -> Iterator[Point]:
        fixed = quantize(model, request)
        rmse = rmse_of(self._validation.score(fixed))
        rules = max(part.rule_count for part in model.parts)
        file = self._free_name(f"{model.method}_{rules}_{request.tolerance:g}")
        offered = options(fixed, "forecaster", self._device, reloadable=request.reloadable)
        for number, option in enumerate(offered, len(self.points) + 1):
            size = estimate(option.core().netlist, self._device.family)
            yield Point(
                number=number,
                method=model.method,
                rules=rules,
                tolerance=request.tolerance,
                cycles=option.period,
                rmse=rmse,
                area=area_of(size, self._device),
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


@contextmanager
def _only_new_warnings(seen: set[str]) -> Iterator[None]:
    """Hide the progress of each step, and what every model would warn of again."""

    def is_new(record: logging.LogRecord) -> bool:
        known = record.getMessage() in seen
        seen.add(record.getMessage())
        return not known

    level = log.level
    log.setLevel(max(log.getEffectiveLevel(), logging.WARNING))
    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)
        log.setLevel(level)
