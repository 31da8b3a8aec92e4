"""Trains a model that loads into an existing core: `train --core`."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fis_hw.api.monitoring import with_monitor
from fis_hw.core_folder.read import reloadable_core
from fis_hw.errors import CheckError, InputError
from fis_hw.files.atomic import PathLike
from fis_hw.fixedpoint.lowering.family import MisfitError
from fis_hw.fixedpoint.lowering.whole import family_of
from fis_hw.fixedpoint.refit import refit, shape_of
from fis_hw.model.model import Model
from fis_hw.model.part import Tap
from fis_hw.scoring.forecast import warn_of_clipped_samples
from fis_hw.series.series import Series
from fis_hw.support.progress import log
from fis_hw.support.text import percent, printable
from fis_hw.train.fitting import fit_model
from fis_hw.train.methods import METHODS
from fis_hw.train.problem import Problem
from fis_hw.train.settings import Settings

# Noise on the inputs, as a share of their range, flattens any method's model as a ridge does.
_NOISES = (0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3)
_SHAPING = (
    "exog",
    "targets",
    "method",
    "max_lag",
    "lags",
    "horizon",
    "horizons",
    "strategy",
    "rules",
    "max_rules",
)


class Retraining:
    def __init__(self, folder: PathLike) -> None:
        self.core, _ = reloadable_core(folder)
        self.shape = shape_of(self.core)
        if not self.shape.training or self.shape.method not in METHODS:
            raise InputError(
                f"the core in {folder} holds an imported model, which can't be trained."
            )

    def options(self, given: dict[str, Any]) -> dict[str, Any]:
        """The options of training that the core settles. None of them may be `given`."""
        for name in _SHAPING:
            if given.get(name) is not None:
                flag = name.replace("_", "-")
                raise InputError(f"--core settles --{flag}.\nLeave one of them out.")
        shape = self.shape
        rules = max(part.rule_count for part in shape.parts)
        exact = family_of(shape.parts[0]).needs_every_rule
        monitor = shape.monitor
        for name, own in (
            ("interval", monitor and monitor.interval),
            ("alarm", monitor and monitor.alarm),
        ):
            if not own and (given.get(name) or (name == "alarm" and given.get("false_alarms"))):
                raise InputError(
                    f"the core has no {name}.\nGenerate a new one, or leave out --core."
                )
        if monitor and monitor.interval and given.get("interval") is None:
            given = given | {"interval": monitor.interval.coverage}
        if monitor and monitor.alarm:
            rate = given.get("false_alarms")
            given = given | {
                "alarm": True,
                "false_alarms": monitor.alarm.rate if rate is None else rate,
            }
        return given | {
            "method": shape.method,
            "lags": sorted({tap.lag for part in shape.parts for tap in part.taps}),
            "horizons": [output.horizon for output in shape.outputs],
            "strategy": shape.strategy,
            "rules" if exact else "max_rules": rules,
        }

    def fit(self, series: Series, method: str, settings: Settings) -> Model:
        """`series` has the core's `scored_columns`."""
        shape, core = self.shape, self.core
        warn_of_clipped_samples(core, series.values[:, -len(core.inputs) :])
        offset = len(series.names) - len(core.inputs)
        ends = np.array([*[(-np.inf, np.inf)] * offset, *(port.ends for port in core.inputs)])
        values, targets = np.clip(series.values, *ends.T), len(shape.targets)
        for name, given, kept in zip(series.names, series.values.T, values.T, strict=True):
            if np.nanmin(kept) == np.nanmax(kept) and np.nanmin(given) < np.nanmax(given):
                raise InputError(
                    f"column {printable(name)} of {series.source} lies outside the core's port.\n"
                    "Give data in the core's units."
                )
        targets *= shape.outputs[0].column is not None
        series = replace(series, names=shape.scored_columns, values=values, targets=targets)
        taps = {Tap(column + offset, lag) for part in shape.parts for column, lag in part.taps}
        ranges = [*shape.outputs[:offset], *shape.columns]
        settings = replace(settings, like=shape)

        def fit(noise: float, rows: Series) -> Model:
            problem = Problem(rows, settings, least_ranges=ranges, taps=sorted(taps), noise=noise)
            return fit_model(problem, rows, method, settings)

        for noise in _NOISES:
            model = with_monitor(partial(fit, noise), series, settings)
            try:
                refit(core, model, core.tolerance)
            except MisfitError as error:
                cause = error
                continue
            if noise:
                log.warning(
                    "the best model didn't fit the core: %s. This one is smoother, from inputs "
                    "with noise of %s of their range.",
                    *(cause, percent(noise)),
                )
            return model
        raise CheckError(
            f"no model of this data fits the core: {cause}.\n"
            "Build a new core from this data, with run --reloadable."
        )
