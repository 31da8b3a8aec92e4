"""What became of each of many series, and how that reads."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from fis_hw.api.many.tasks import FORECASTERS, ForecasterName
from fis_hw.files.ledger import INDEX
from fis_hw.support.text import counted, format_table, printable

Status = Literal["trained", "resumed", "failed"]

_MOST_ROWS = 40


@dataclass(frozen=True)
class SeriesOutcome:
    """What became of one series. `model` is the file, and None after an `error`. `rules` is the
    most of any horizon.

    `nmse` has the means over the horizons, for "model", "persistence", "linear" and "filter", if
    rows were held back. `series` is its label in a long table.
    """

    source: str
    column: str | None
    status: Status
    model: Path | None = None
    rules: int | None = None
    nmse: dict[ForecasterName, float] | None = None
    error: str | None = None
    series: str | None = None

    @property
    def title(self) -> str:
        column = "" if self.column is None else f", column {printable(self.column)}"
        series = "" if self.series is None else f", series {printable(self.series)}"
        return printable(Path(self.source).name) + (series or column)


@dataclass(frozen=True)
class Batch:
    """The result of `train_many`. The `series` are in the order of the data."""

    folder: Path
    series: tuple[SeriesOutcome, ...]

    @property
    def passed(self) -> bool:
        """Whether every series has its model."""
        return all(each.model for each in self.series)

    def to_dict(self) -> dict[str, Any]:
        counts = Counter(each.status for each in self.series)
        return {
            "passed": self.passed,
            "trained": counts["trained"],
            "resumed": counts["resumed"],
            "failed": counts["failed"],
            "series": [
                vars(each) | {"model": each.model and str(each.model)} for each in self.series
            ],
        }

    def __str__(self) -> str:
        total = (
            "{count:,} series: {trained:,} trained, {resumed:,} kept from an earlier run, "
            "{failed:,} failed."
        ).format(count=len(self.series), **self.to_dict())
        return "\n\n".join(filter(None, [self._models(), self._failures(), total]))

    def _models(self) -> str:
        made = [(each.model.name, each) for each in self.series if each.model]
        if not made:
            return ""
        scored = [each.nmse for _, each in made if each.nmse]
        names = FORECASTERS if scored else ()
        rows = [["file", "rules", *(f"{name} NMSE" for name in names)]]
        for file, each in made[:_MOST_ROWS]:
            errors = (f"{each.nmse[name]:#.4g}" if each.nmse else "-" for name in names)
            rows.append([file, str(each.rules), *errors])
        lines = [f"Models in {self.folder}:", format_table(rows, "<>" + ">" * len(names))]
        if len(made) > _MOST_ROWS:
            rest = counted(len(made) - _MOST_ROWS, "more model")
            lines.append(f"and {rest}: see {self.folder / INDEX}.")
        if scored:
            wins = sum(all(e["model"] < e[n] for n in e if n != "model") for e in scored)
            lines.append(f"The model beats every baseline on {wins:,} of {len(scored):,} series.")
        return "\n".join(lines)

    def _failures(self) -> str:
        lines = [
            f"  {each.title}: {' '.join(each.error.splitlines())}"
            for each in self.series
            if each.error
        ]
        return "\n".join(["Failed:", *lines]) if lines else ""
