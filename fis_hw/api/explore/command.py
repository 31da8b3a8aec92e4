"""Trades forecast error against area: `explore`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from fis_hw.api.explore.choice import Choice, missing_tool
from fis_hw.api.explore.choice import route as route_point
from fis_hw.api.explore.plan import checked_goal, each_of, planned_trainings
from fis_hw.api.explore.result import PLOT, Exploration
from fis_hw.api.explore.sweep import POINTS, Sweep, split
from fis_hw.errors import CheckError, InputError
from fis_hw.files.atomic import PathLike
from fis_hw.files.destinations import check_folder, check_not_input
from fis_hw.files.ledger import TABLE, check_purpose, check_writable, claimed, write_folder
from fis_hw.fixedpoint.options import QuantizeOptions
from fis_hw.fixedpoint.quantizer import Request
from fis_hw.reports.front import Mark, front_png
from fis_hw.scoring.backtest import refuse_both
from fis_hw.scoring.scores import rmse_of
from fis_hw.series.cells.options import Reading, take_reading
from fis_hw.series.reading import Data, read_like, read_series
from fis_hw.support.arguments import checked_arguments
from fis_hw.support.options import DEFAULT_HOLDOUT, DEFAULT_VALIDATION, EXPLORED_LOSSES
from fis_hw.support.progress import log
from fis_hw.support.text import printable
from fis_hw.train.options import TrainOptions


@checked_arguments(QuantizeOptions, TrainOptions, Reading)
def explore(
    data: Data,
    output: PathLike,
    *,
    method: str | Iterable[str] | None = None,
    rules: str | int | Iterable[int] | None = None,
    max_loss: str | float | Iterable[float] | None = None,
    tolerance: str | float | Iterable[float] | None = None,
    max_rmse: float | None = None,
    device: str | None = None,
    rate: float | str | None = None,
    clock: float | None = None,
    cycles: int | None = None,
    route: int | None = None,
    validation: float = DEFAULT_VALIDATION,
    holdout: float | None = None,
    test: Data | None = None,
    exog: str | Sequence[str | int] | None = None,
    **training: Any,
) -> Exploration:
    """Sweep `method`, `rules`, `max_loss` or `tolerance`, and folding. Save all under `output`.

    The last 20% of the data is held back, unless `holdout` or `test` says otherwise. Designs are
    compared on the last `validation` of the rest, and fitted to what comes before. With a
    `device`, at most `route` of them are routed. With a `rate` too, in samples a second, or with
    `max_rmse`, one is recommended and scored on the held-back rows. `clock` fixes the clock, in
    MHz, and `cycles` limits the clocks a sample. Other keywords are those of `train` and
    `quantize`.

    If no design meets the goal, nothing is raised: see `.problem`.
    """
    training = {option: value for option, value in training.items() if value is not None}
    reading = take_reading(training)
    formats = {name: training.pop(name) for name in QuantizeOptions.declared() if name in training}
    reloadable = bool(formats.get("reloadable"))
    if "targets" in training:
        raise InputError(
            "explore compares the errors of one column.\nGive --column, not --targets."
        )
    if any(training.get(option) for option in ("interval", "alarm", "false_alarms")):
        raise InputError(
            "explore compares forecasts alone.\n"
            "Give --interval or --alarm to run, with the options that explore chose."
        )
    trainings = planned_trainings(method, rules, training)
    is_open = tolerance is None and max_loss is None
    tolerances = [] if tolerance is None else each_of("--tolerance", tolerance, float, "0.01,0.001")
    losses = [] if max_loss is None else each_of("--max-loss", max_loss, float, "0.1,0.01")
    requests = [Request.of(formats | {"tolerance": each}) for each in tolerances]
    for each in EXPLORED_LOSSES if is_open else losses:
        requests.append(Request.of(formats | {"max_loss": each}))
    requests.sort(key=lambda request: (-(request.tolerance or 0), -(request.max_loss or 0)))
    goal = checked_goal(device, rate, clock, cycles, route, max_rmse)
    refuse_both(holdout, test)
    folder = Path(output)
    with claimed(folder, fills=True):
        _check_folder(folder, data, test)
        if goal.routes and (missing := missing_tool(goal.device)):
            log.warning("nothing will be routed: %s", missing)
            goal = replace(goal, routes=0)

        series = read_series(data, exog=exog, **reading)
        rows = split(
            series,
            trainings[0].settings,
            validation=validation,
            holdout=DEFAULT_HOLDOUT if holdout is None and test is None else holdout,
            test=None if test is None else read_like(series, test, reading),
        )
        sweep = Sweep(rows.fitting, rows.validation, requests, goal.device, thrifty=is_open)
        sweep.run(trainings)
        if not sweep.points:
            reasons = "".join(f"\n  {each.design}: {each.reason}" for each in sweep.skipped)
            raise CheckError(f"no design could be made.{reasons}\nTry another --method or --rules.")

        choice = Choice(sweep.points, goal)
        choice.measure(partial(route_point, device=goal.device, reloadable=reloadable))
        best, held_back = choice.recommended, rows.held_back
        scores = rows.validation.score(sweep.points[0].fixed)
        found = Exploration(
            folder=folder,
            rows={
                "fitting": len(rows.fitting),
                "validation": len(rows.validation.rows),
                "held_back": len(held_back.rows) if held_back else 0,
            },
            baselines={name: rmse_of(scores, name) for name in ("linear", "persistence", "filter")},
            skipped=tuple(sweep.skipped),
            evaluation=held_back.score(best.fixed) if best and held_back else None,
            _choice=choice,
            _reloadable=reloadable,
        )
        models = {point.file: point.fixed for point in found.points}
        files: dict[str, str | bytes] = {name: fixed.to_json() for name, fixed in models.items()}
        files |= {TABLE: found.to_csv(), PLOT: _plot(choice, found.baselines, series.names[0])}
        write_folder(folder, files, stale=lambda name: name.startswith(f"{POINTS}/"))
        return found


def _check_folder(folder: Path, *inputs: object) -> None:
    check_writable(folder, [TABLE, PLOT])
    check_purpose(folder, TABLE)
    check_folder(folder / POINTS, folder / POINTS)
    check_not_input(folder / TABLE, *inputs)


def _plot(choice: Choice, baselines: dict[str, float], target: str) -> bytes:
    front, best = choice.front, choice.recommended
    marks = [
        Mark(
            number=point.number,
            method=point.method,
            area=point.area,
            error=point.rmse,
            allowed=not choice.obstacle(point),
            on_front=point in front,
            recommended=point == best,
        )
        for point in choice.points
    ]
    return front_png(marks, baselines, target=printable(target), device=choice.goal.device.name)
