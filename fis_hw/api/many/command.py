"""Trains a model for each column or file: `train_many`."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any

from joblib import cpu_count

from fis_hw.api.many.cluster import connected, on_cluster
from fis_hw.api.many.folder import ModelFolder
from fis_hw.api.many.processes import in_processes
from fis_hw.api.many.results import Batch, SeriesOutcome, Status
from fis_hw.api.many.sources import Exog, Found, find_series
from fis_hw.api.many.tasks import Figures, Made, Task
from fis_hw.api.train import TrainingPlan
from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike
from fis_hw.files.ledger import claimed
from fis_hw.series.cells.options import Reading, take_reading
from fis_hw.series.reading import Data
from fis_hw.support.arguments import checked_arguments
from fis_hw.support.options import EACH
from fis_hw.support.progress import log, progress
from fis_hw.train.options import TrainOptions
from fis_hw.train.settings import check_inputs


@checked_arguments(TrainOptions, Reading, column=Exog)
def train_many(
    data: Data | Sequence[PathLike],
    output: PathLike,
    *,
    each: str = EACH.default,
    scheduler: str | None = None,
    exog: Exog = None,
    test: Data | None = None,
    **options: Any,
) -> Batch:
    """Train a model for `each` "column", "file" or "series" of `data`, into the folder `output`.

    `data` is a table, a file or a list of files. Other keywords are those of `train`, but `column`
    may list several, and `jobs` is the number of series trained at once: in processes here, or on
    the Dask cluster at `scheduler`. The files are the same for any number of workers.

    A series that fails raises nothing: see `.passed` and `.series`. Models in `output` that were
    made from the same data and options are kept, so a second call resumes the first.
    """
    reading = take_reading(options)
    if options.pop("targets", None) is not None:
        raise InputError("--targets makes one model of several columns.\nLeave out --each.")
    plan = TrainingPlan.checked(options, test)
    check_inputs(plan.settings, has_exog=bool(exog))
    with claimed(output, fills=True), ExitStack() as stack:
        jobs, folder = plan.settings.jobs, ModelFolder(output)
        found, count = find_series(data, each, exog, test, reading)
        client = None if scheduler is None else stack.enter_context(connected(scheduler))
        if count is None:
            log.info("Training a model for each %s of each file", each)
            outcomes = _Outcomes(folder, lambda: None)
        else:
            advance = stack.enter_context(progress(f"Training {count:,} series", count))
            outcomes = _Outcomes(folder, advance)
        tasks = outcomes.tasks_left(found, plan)
        results = (
            in_processes(tasks, jobs or cpu_count())
            if client is None
            else on_cluster(tasks, client, jobs)
        )
        stack.enter_context(closing(results))
        stack.callback(folder.write)
        for made in results:
            outcomes.record(made)
    return Batch(folder.path, tuple(outcomes.outcomes.values()))


class _Outcomes:
    """Keeps account of each series, from its reading to its model."""

    def __init__(self, folder: ModelFolder, advance: Callable[[], None]) -> None:
        self._folder, self._advance = folder, advance
        self._fingerprints: dict[str, str] = {}
        self.outcomes: dict[str, SeriesOutcome] = {}

    def tasks_left(self, found: Iterable[Found], plan: TrainingPlan) -> Iterator[Task]:
        for each in found:
            # It counts as failed until it has a model.
            self.outcomes[each.file] = SeriesOutcome(
                each.source, each.column, "failed", series=each.label
            )
            if each.series is None:
                self._fail(each.file, each.error)
                continue
            task = Task(each.file, plan, each.series, each.test)
            try:
                figures = self._folder.finished(task.file, task.fingerprint)
                if figures is None:
                    self._folder.check_free(task.file)
            except InputError as error:
                self._fail(task.file, str(error))
                continue
            if figures:
                self._succeed(task.file, "resumed", figures)
            else:
                self._fingerprints[task.file] = task.fingerprint
                yield task

    def record(self, made: Made) -> None:
        outcome, fingerprint = self.outcomes[made.file], self._fingerprints.pop(made.file)
        for level, text in dict.fromkeys(made.notices):
            log.log(level, "%s: %s", outcome.title, text)
        if made.model is None or made.figures is None:
            self._fail(made.file, made.error)
            return
        self._folder.add(
            made.file,
            made.model,
            made.figures,
            source=outcome.source,
            column=outcome.column or "",
            fingerprint=fingerprint,
        )
        self._succeed(made.file, "trained", made.figures)

    def _succeed(self, file: str, status: Status, figures: Figures) -> None:
        self.outcomes[file] = replace(
            self.outcomes[file],
            status=status,
            model=self._folder.path / file,
            rules=figures.rules,
            nmse=figures.nmse,
        )
        self._advance()

    def _fail(self, file: str, error: str | None) -> None:
        if self._folder.holds_earlier(file):
            error = f"{error}\n{self._folder.path / file} is from an earlier run."
        self.outcomes[file] = outcome = replace(self.outcomes[file], error=error)
        log.warning("no model for %s: %s", outcome.title, str(error).partition("\n")[0])
        self._advance()
